#include "start.h"

#include "board.h"
#include "bytes.h"
#include "clock.h"
#include "radio.h"
#include "registers.h"

// The linker gives these.
extern uint8_t stack_top[], data_start[], data_end[], bss_start[], bss_end[];
extern const uint8_t data_source[];

// An interrupt that has no handler is never enabled. Every fault ends as a hard one, and restarts the chip.
__attribute__((section(".vectors"), used)) static const struct {
	const void *stack;
	void (*reset)(void);
	void (*nmi)(void);
	void (*hard_fault)(void);
	void (*other_exceptions[12])(void);
	void (*interrupts[IRQ_COUNT])(void);
} vectors = {stack_top, reset, restart, restart, {0}, {[RADIO_IRQ] = radio_interrupt, [RTC0_IRQ] = clock_interrupt}};

void restart(void) {
	__asm__ volatile("dsb" ::: "memory");
	SCB_AIRCR = AIRCR_RESET;
	for (;;) {
		await_interrupt();
	}
}

// The numbers are those of Nordic's list. The clock and the radio see to 78 and 153.
static void work_round_errata(void) {
	// 36: these are not reset.
	CLOCK_DONE = 0;
	CLOCK_CTTO = 0;
	CLOCK_CTIV = 0;
	// 66: the thermometer does not load its own calibration.
	for (uint32_t i = 0; i < TEMP_TRIMS; i++) {
		TEMP_TRIM(i) = FICR_TEMP(i);
	}
	// 136: a reset by the pin sets other reasons too.
	if ((POWER_RESETREAS & 1) != 0) {
		POWER_RESETREAS = ~1U;
	}
	// 249: later chips lock their debug port unless the firmware agrees with the UICR to open it.
	if (FICR_FAMILY == 8 && FICR_REVISION >= 5) {
		APPROTECT_DISABLE = UICR_APPROTECT;
	}
}

static void set_flash_mode(uint32_t mode) {
	while (NVMC_READY == 0) {
	}
	NVMC_CONFIG = mode;
}

// This is the only write to flash, and happens once in a board's life.
static void raise_pin_voltage(void) {
	enum { VOLTAGE = 7, THREE_VOLTS = 4, READ = 0, WRITE = 1 };
	if ((POWER_MAINREGSTATUS & 1) == 0 || (UICR_REGOUT0 & VOLTAGE) != VOLTAGE) {
		return;
	}
	set_flash_mode(WRITE);
	UICR_REGOUT0 = (UICR_REGOUT0 & ~(uint32_t)VOLTAGE) | THREE_VOLTS;
	set_flash_mode(READ);
	restart();
}

void reset(void) {
	// A bootloader may have left interrupts on.
	mask_interrupts();
	NVIC_DISABLE(0) = UINT32_MAX;
	NVIC_DISABLE(1) = UINT32_MAX;
	SCB_VTOR = ADDRESS_OF(vectors);
	SCB_SCR = SCR_SEVONPEND;
	memcpy(data_start, data_source, ADDRESS_OF(data_end) - ADDRESS_OF(data_start));
	memset(bss_start, 0, ADDRESS_OF(bss_end) - ADDRESS_OF(bss_start));
	work_round_errata();
	if (board.sets_regulator) {
		raise_pin_voltage();
	}
	NVMC_ICACHECNF = 1;
	POWER_DCDCEN = 1;
	run_device();
}
