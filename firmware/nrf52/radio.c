#include "radio.h"

#include "clock.h"
#include "registers.h"

// In microseconds.
enum {
	RAMP_UP = 40,
	// From the task that enables the transmitter to a frame's time.
	SEND_LEAD = RAMP_UP + RC_PREAMBLE + 1,
	// From the receiver's, where the channel is checked for 128 and the radio then turns round in 20.
	CHECK_LEAD = SEND_LEAD + 128 + 20,
	// From a frame's last bit to the event that says that it has ended.
	END_DELAY = 23,
};

enum { LONGEST = 127 };

enum state { OFF, LISTENING, SENDING };

static struct {
	struct recorp_node *node;
	enum state state;
	uint8_t channel, filling;
	int8_t strength_error;
	// Each is a length and a frame. The radio fills one of in while the node reads the other.
	uint8_t in[2][1 + LONGEST], out[1 + LONGEST];
} radio;

void radio_start(struct recorp_node *node) {
	radio.node = node;
	// 250 kbit/s O-QPSK, with a length byte that counts the standard's FCS.
	RADIO_MODE = 15;
	RADIO_PCNF0 = 0x06000008;
	RADIO_PCNF1 = LONGEST;
	RADIO_CRCCNF = 0x202;
	RADIO_CRCPOLY = 0x11021;
	RADIO_CRCINIT = 0;
	// Fast ramp-up, and 0 dBm.
	RADIO_MODECNF0 = 0x201;
	RADIO_TXPOWER = 0;
	radio_set_temperature(20);

	PPI_EVENT(PPI_RADIO) = ADDRESS_OF(TIMER_COMPARE(TIMER_RADIO));
	PPI_EVENT(PPI_FRAME) = ADDRESS_OF(RADIO_END);
	PPI_TASK(PPI_FRAME) = ADDRESS_OF(TIMER_CAPTURE(TIMER_FRAME));
	PPI_CHENSET = BIT(PPI_FRAME);
	NVIC_ENABLE = BIT(RADIO_IRQ);
}

void radio_set_temperature(int32_t celsius) {
	// It is 0 from 10 to 30 degrees, and a decibel more or less for each 20 beyond.
	int32_t band = (RC_MIN(RC_MAX(celsius, -30), 71) + 49) / 20;
	radio.strength_error = (int8_t)(3 - band);
	// The channel is busy from -75 dBm, on a scale that counts up from -92.
	RADIO_CCACTRL = (uint32_t)(92 - 75 + radio.strength_error) << 8;
}

void radio_off(void) {
	PPI_CHENCLR = BIT(PPI_RADIO);
	RADIO_INTENCLR = UINT32_MAX;
	RADIO_SHORTS = 0;
	if (RADIO_STATE != 0) {
		RADIO_CCASTOP = 1;
		RADIO_DISABLE = 1;
	}
	while (RADIO_STATE != 0) {
	}
	RADIO_END = RADIO_FRAMESTART = RADIO_CCABUSY = 0;
	clear_event(&RADIO_DISABLED);
	radio.state = OFF;
}

static void tune(enum state state, uint8_t channel, const uint8_t *buffer) {
	radio_off();
	radio.state = state;
	radio.channel = channel;
	RADIO_FREQUENCY = 5U * (channel - 10U);
	barrier();
	RADIO_PACKETPTR = ADDRESS_OF(*buffer);
}

// Has the timer set off a task, and reports whether it was in time for that.
static bool trigger_at(const volatile uint32_t *task, recorp_time at) {
	uint32_t count = timer_count_at(at);
	TIMER_CC(TIMER_RADIO) = count;
	PPI_TASK(PPI_RADIO) = ADDRESS_OF(*task);
	PPI_CHENSET = BIT(PPI_RADIO);
	return (int32_t)(count - timer_now()) > 0;
}

recorp_time radio_listen(uint8_t channel, recorp_time from) {
	if (radio.state == LISTENING && radio.channel == channel) {
		return from;
	}
	tune(LISTENING, channel, radio.in[radio.filling]);
	RADIO_SHORTS = SHORT_RXREADY_START | SHORT_ADDRESS_RSSISTART;
	RADIO_INTENSET = RADIO_END_INTERRUPT;
	recorp_time now = clock_now();
	if (from - RAMP_UP > now && trigger_at(&RADIO_RXEN, from - RAMP_UP)) {
		return from;
	}
	PPI_CHENCLR = BIT(PPI_RADIO);
	if (RADIO_STATE == 0) {
		RADIO_RXEN = 1;
	}
	return now + RAMP_UP;
}

bool radio_send(const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check) {
	tune(SENDING, channel, radio.out);
	radio.out[0] = (uint8_t)(size + RC_FCS);
	memcpy(radio.out + 1, frame, size);
	barrier();
	// A transmission ends at PHYEND, since END comes before its last bit.
	RADIO_SHORTS = SHORT_TXREADY_START | SHORT_PHYEND_DISABLE |
	               (check ? SHORT_RXREADY_CCASTART | SHORT_CCAIDLE_TXEN | SHORT_CCABUSY_DISABLE : 0);
	RADIO_INTENSET = RADIO_DISABLED_INTERRUPT;
	if (check ? trigger_at(&RADIO_RXEN, at - CHECK_LEAD) : trigger_at(&RADIO_TXEN, at - SEND_LEAD)) {
		return true;
	}
	radio_off();
	return false;
}

bool radio_busy(void) { return radio.state == SENDING || (radio.state == LISTENING && RADIO_FRAMESTART != 0); }
bool radio_is_off(void) { return radio.state == OFF; }

// A frame's time is worked out from its end, since chips and models differ on when they announce its start.
static void take_frame(void) {
	uint8_t *buffer = radio.in[radio.filling];
	bool intact = RADIO_CRCSTATUS != 0;
	int32_t strength = (int32_t)RADIO_RSSISAMPLE + radio.strength_error;
	recorp_time end = timer_time_of(TIMER_CC(TIMER_FRAME)) - END_DELAY;
	RADIO_FRAMESTART = 0;
	clear_event(&RADIO_END);
	radio.filling ^= 1;
	RADIO_PACKETPTR = ADDRESS_OF(radio.in[radio.filling]);
	RADIO_START = 1;
	barrier();
	uint8_t length = buffer[0];
	if (intact && length > RC_FCS && length <= LONGEST) {
		recorp_time at = end - (recorp_time)(1 + length) * RC_BYTE_TIME;
		recorp_receive(radio.node, buffer + 1, length - (size_t)RC_FCS, (int8_t)-RC_MIN(strength, INT8_MAX), at);
	}
}

void radio_interrupt(void) {
	if (radio.state == LISTENING && RADIO_END != 0) {
		take_frame();
	} else if (radio.state == SENDING && RADIO_DISABLED != 0 && RADIO_CCABUSY != 0) {
		radio_off();
		recorp_unsent(radio.node);
	} else if (radio.state == SENDING && RADIO_DISABLED != 0) {
		radio_listen(radio.channel, 0);
	}
}
