// Shows the node's state.
#ifndef RECORP_LED_H
#define RECORP_LED_H

#include "recorp.h"

// Each lights the LED as it should be now, and returns when that changes.
recorp_time led_show_state(enum recorp_state state, recorp_time now);
recorp_time led_show_no_identity(recorp_time now);
void led_off(void);

#endif
