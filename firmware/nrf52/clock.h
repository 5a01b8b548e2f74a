// The chip's time. The RTC keeps it, on the slow crystal. While the fast crystal runs, a timer counts
// the microseconds between its ticks. Call all this from an interrupt, or with interrupts masked.
#ifndef RECORP_CLOCK_H
#define RECORP_CLOCK_H

#include "port.h"

// The timer's registers, and the channels that join events to tasks.
enum { TIMER_RADIO, TIMER_FRAME, TIMER_TICK, TIMER_NOW };
enum { PPI_RADIO, PPI_FRAME, PPI_TICK };

void clock_start(void);
void clock_interrupt(void);
recorp_time clock_now(void);

enum clock_alarm { SLOT_ALARM, BACKGROUND_ALARM };
// Has clock_rang called at a time, or up to 100 us later. It may also be called sooner.
void clock_set_alarm(enum clock_alarm alarm, recorp_time at);
void clock_rang(enum clock_alarm alarm);

// Waits until the fast crystal and the timer run, and returns how long that took.
recorp_time clock_start_crystal(void);
void clock_stop_crystal(void);

// These need the fast crystal.
uint32_t timer_now(void);
uint32_t timer_count_at(recorp_time at);
recorp_time timer_time_of(uint32_t count);

#endif
