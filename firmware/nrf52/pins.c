#include "pins.h"

#include "registers.h"

// A pin's configuration.
enum { OUTPUT = 1, INPUT_DISCONNECTED = 2, PULL_SHIFT = 2 };

void pin_make_input(uint8_t pin, enum pull pull) { GPIO_PIN_CNF(pin) = (uint32_t)pull << PULL_SHIFT; }

void pin_make_output(uint8_t pin, bool high) {
	pin_write(pin, high);
	GPIO_PIN_CNF(pin) = OUTPUT | INPUT_DISCONNECTED;
}

bool pin_read(uint8_t pin) { return (GPIO_IN(pin) & BIT(pin % 32U)) != 0; }

void pin_write(uint8_t pin, bool high) {
	if (high) {
		GPIO_OUTSET(pin) = BIT(pin % 32U);
	} else {
		GPIO_OUTCLR(pin) = BIT(pin % 32U);
	}
}

// Sets off a task and waits for its event, for several times as long as that should take.
static bool perform(volatile uint32_t *task, volatile uint32_t *event) {
	clear_event(event);
	*task = 1;
	for (int look = 0; look < 2000; look++) {
		if (*event != 0) {
			return true;
		}
	}
	return false;
}

bool analog_read(uint8_t input, float *volts) {
	static volatile int16_t result;
	// 12 bits of 3.6 V, after 20 us in which a source of up to 400 kilohms settles.
	SAADC_PSELP = input + 1U;
	SAADC_CONFIG = 4U << 16;
	SAADC_RESOLUTION = 2;
	SAADC_PTR = ADDRESS_OF(result);
	SAADC_MAXCNT = 1;
	SAADC_ENABLE = 1;
	bool done = perform(&SAADC_START, &SAADC_STARTED) && perform(&SAADC_SAMPLE, &SAADC_END);
	perform(&SAADC_STOP, &SAADC_STOPPED);
	SAADC_ENABLE = 0;
	// Noise can take a reading of 0 V below zero.
	*volts = result < 0 ? 0 : (float)result * (3.6F / 4096);
	return done;
}

bool temperature_read(int32_t *quarters) {
	bool done = perform(&TEMP_START, &TEMP_DATARDY);
	*quarters = (int32_t)TEMP_TEMP;
	TEMP_STOP = 1;
	return done;
}

// The unit reads these itself. With the top bit set, a period begins with the pin high.
enum { BEGINS_HIGH = 0x8000 };
static volatile uint16_t duties[PWM_CHANNELS];

void pwm_connect(uint8_t channel, uint8_t pin, uint16_t steps) {
	duties[channel] = BEGINS_HIGH | steps;
	pin_make_output(pin, steps >= PWM_STEPS / 2);
	PWM_PSEL(channel) = pin;
}

void pwm_write(uint8_t channel, uint16_t steps) {
	duties[channel] = BEGINS_HIGH | steps;
	if (PWM_ENABLE == 0) {
		// 1 MHz, and a value for each channel, which it repeats until it is given others.
		PWM_PRESCALER = 4;
		PWM_COUNTERTOP = PWM_STEPS;
		PWM_DECODER = 2;
		PWM_SEQ_PTR = ADDRESS_OF(duties);
		PWM_SEQ_CNT = PWM_CHANNELS;
		PWM_SEQ_REFRESH = 0;
		PWM_ENABLE = 1;
	}
	PWM_SEQSTART = 1;
}
