#include "clock.h"

#include "bytes.h"
#include "registers.h"

enum {
	// The RTC's last compare register has the timer capture a tick.
	TIE = 2,
	// The two crystals part by up to 2 us in so many ticks, and are then tied again.
	TIE_EVERY = 1024,
	// A compare that is nearer may be missed, and one that is further could be taken for the past.
	NEAREST = 3,
	FURTHEST = 1 << 23,
	COUNTER_BITS = 24,
	// That takes at least a millisecond.
	LOOKS_FOR_A_STOP = 20000,
};

static struct {
	uint32_t overflows;
	bool crystal;
	// The tick that the timer is to capture next, and the time and count of the last that it has.
	int64_t coming_tick;
	recorp_time tied_at;
	uint32_t tied_count;
} clock;

static recorp_time time_of(int64_t tick) { return (recorp_time)((uint64_t)tick * 15625 / 512); }

static int64_t ticks(void) {
	uint32_t counter = RTC_COUNTER;
	uint32_t overflows = clock.overflows + (RTC_OVRFLW != 0 && counter < FURTHEST ? 1 : 0);
	return (int64_t)((uint64_t)overflows << COUNTER_BITS | counter);
}

// The processor sleeps meanwhile. The clock's interrupt is never enabled, but its becoming pending is an event.
static void start_source(volatile uint32_t *task, volatile uint32_t *started, uint32_t interrupt) {
	clear_event(started);
	NVIC_UNPEND = BIT(CLOCK_IRQ);
	CLOCK_INTENSET = interrupt;
	*task = 1;
	while (*started == 0) {
		await_event();
	}
	CLOCK_INTENCLR = interrupt;
}

void clock_start(void) {
	// A bootloader may have left USB's interrupts on. They share the clock's, and would hide its becoming pending.
	CLOCK_INTENCLR = UINT32_MAX;
	// It may have left the slow clock running from another source too. A watchdog that has outlived a restart keeps that on.
	CLOCK_LFCLKSTOP = 1;
	for (int look = 0; look < LOOKS_FOR_A_STOP && (CLOCK_LFCLKSTAT & CLOCK_RUNNING) != 0; look++) {
	}
	CLOCK_LFCLKSRC = LFCLKSRC_CRYSTAL;
	start_source(&CLOCK_LFCLKSTART, &CLOCK_LFCLKSTARTED, BIT(1));

	// 32 bits, at 1 MHz.
	TIMER_BITMODE = 3;
	TIMER_PRESCALER = 4;
	PPI_EVENT(PPI_TICK) = ADDRESS_OF(RTC_COMPARE(TIE));
	PPI_TASK(PPI_TICK) = ADDRESS_OF(TIMER_CAPTURE(TIMER_TICK));
	PPI_CHENSET = BIT(PPI_TICK);
	RTC_EVTENSET = RTC_COMPARE_BIT(TIE);
	RTC_INTENSET = RTC_OVRFLW_BIT | RTC_COMPARE_BIT(SLOT_ALARM) | RTC_COMPARE_BIT(BACKGROUND_ALARM);
	RTC_START = 1;
	NVIC_ENABLE = BIT(RTC0_IRQ);
}

uint32_t timer_now(void) {
	TIMER_CAPTURE(TIMER_NOW) = 1;
	return TIMER_CC(TIMER_NOW);
}

uint32_t timer_count_at(recorp_time at) { return clock.tied_count + (uint32_t)(at - clock.tied_at); }
recorp_time timer_time_of(uint32_t count) { return clock.tied_at + (int32_t)(count - clock.tied_count); }

recorp_time clock_now(void) { return clock.crystal ? timer_time_of(timer_now()) : time_of(ticks()); }

// Returns the tick that it was set to.
static int64_t set_compare(uint32_t which, int64_t tick) {
	int64_t now = ticks();
	tick = RC_MIN(RC_MAX(tick, now + NEAREST), now + FURTHEST);
	RTC_CC(which) = (uint32_t)tick % BIT(COUNTER_BITS);
	return tick;
}

void clock_set_alarm(enum clock_alarm alarm, recorp_time at) {
	uint64_t bounded = (uint64_t)RC_MIN(RC_MAX(at, 0), INT64_MAX / 1024);
	// The timer may be a little behind the RTC, and an alarm that is early would be set again for three ticks on.
	set_compare(alarm, (int64_t)(((bounded + 4) * 512 + 15624) / 15625));
}

static void tie(void) {
	clear_event(&RTC_COMPARE(TIE));
	clock.tied_at = time_of(clock.coming_tick);
	clock.tied_count = TIMER_CC(TIMER_TICK);
	clock.coming_tick = set_compare(TIE, clock.coming_tick + TIE_EVERY);
}

recorp_time clock_start_crystal(void) {
	if (clock.crystal) {
		return 0;
	}
	recorp_time began = clock_now();
	// A compare that is changed just before its tick may still fire, so this one is first moved well out of the way.
	set_compare(TIE, INT64_MAX);
	start_source(&CLOCK_HFCLKSTART, &CLOCK_HFCLKSTARTED, BIT(0));
	TIMER_START = 1;
	clock.coming_tick = set_compare(TIE, 0);
	clear_event(&RTC_COMPARE(TIE));
	while (RTC_COMPARE(TIE) == 0) {
	}
	tie();
	RTC_INTENSET = RTC_COMPARE_BIT(TIE);
	clock.crystal = true;
	return clock_now() - began;
}

void clock_stop_crystal(void) {
	if (!clock.crystal) {
		return;
	}
	RTC_INTENCLR = RTC_COMPARE_BIT(TIE);
	// Erratum 78: a timer that is only stopped goes on drawing current.
	TIMER_SHUTDOWN = 1;
	CLOCK_HFCLKSTOP = 1;
	clock.crystal = false;
}

void clock_interrupt(void) {
	if (RTC_OVRFLW != 0) {
		clear_event(&RTC_OVRFLW);
		clock.overflows++;
	}
	if (clock.crystal && RTC_COMPARE(TIE) != 0) {
		tie();
	}
	for (enum clock_alarm alarm = SLOT_ALARM; alarm <= BACKGROUND_ALARM; alarm++) {
		if (RTC_COMPARE(alarm) != 0) {
			clear_event(&RTC_COMPARE(alarm));
			clock_rang(alarm);
		}
	}
}
