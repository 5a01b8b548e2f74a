// Pins, analog inputs, the thermometer and PWM. A pin is 32 x its port, plus its number.
// Call these from an interrupt, or with interrupts masked.
#ifndef RECORP_PINS_H
#define RECORP_PINS_H

#include <stdbool.h>
#include <stdint.h>

enum pull { PULL_NONE = 0, PULL_DOWN = 1, PULL_UP = 3 };

void pin_make_input(uint8_t pin, enum pull pull);
void pin_make_output(uint8_t pin, bool high);
bool pin_read(uint8_t pin);
void pin_write(uint8_t pin, bool high);

enum { ANALOG_SUPPLY = 8 };

// Each takes under 50 us, and returns false if the chip does not finish. An input is AIN0 to AIN7, or the supply.
bool analog_read(uint8_t input, float *volts);
// It gives quarters of a degree Celsius, which are accurate only while the fast crystal runs.
bool temperature_read(int32_t *quarters);

enum { PWM_CHANNELS = 4, PWM_STEPS = 1000 };

// Connect every channel before the first write. The pin is high for so many steps of each millisecond.
void pwm_connect(uint8_t channel, uint8_t pin, uint16_t steps);
void pwm_write(uint8_t channel, uint16_t steps);

#endif
