// The radio in IEEE 802.15.4 mode, as struct recorp_port describes it. It needs the fast crystal while it is on.
#ifndef RECORP_RADIO_H
#define RECORP_RADIO_H

#include "recorp.h"

// Frames go to the node.
void radio_start(struct recorp_node *node);
void radio_interrupt(void);

recorp_time radio_listen(uint8_t channel, recorp_time from);
bool radio_send(const uint8_t *frame, size_t size, uint8_t channel, recorp_time at, bool check);
bool radio_busy(void);
bool radio_is_off(void);
void radio_off(void);

// Erratum 153: the strength that the radio measures moves with its temperature.
void radio_set_temperature(int32_t celsius);

#endif
