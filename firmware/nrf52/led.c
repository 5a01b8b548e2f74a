#include "led.h"

#include "board.h"
#include "pins.h"

// In microseconds.
enum { PATTERN = 2000000, FLASH_EVERY = 250000, FLASH = 20000, BLINK = 100000 };

static void light(bool on) { pin_make_output(board.led, on == board.led_on_high); }

// There is one flash for searching, two for joined and three for running.
recorp_time led_show_state(enum recorp_state state, recorp_time now) {
	uint32_t into = rc_mod(now, PATTERN);
	uint32_t into_flash = into % FLASH_EVERY;
	bool on = into / FLASH_EVERY <= (uint32_t)state && into_flash < FLASH;
	light(on);
	if (on) {
		return now + (FLASH - into_flash);
	}
	return now + (into / FLASH_EVERY < (uint32_t)state ? FLASH_EVERY - into_flash : PATTERN - into);
}

recorp_time led_show_no_identity(recorp_time now) {
	light(rc_div(now, BLINK) % 2 == 0);
	return now + (BLINK - rc_mod(now, BLINK));
}

void led_off(void) { light(false); }
