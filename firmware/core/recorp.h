// A Recorp field node, in freestanding C99. All its state is in one struct recorp_node,
// whose fields are private.
//
// No two calls may overlap, except that any other may interrupt recorp_work.
#ifndef RECORP_H
#define RECORP_H

#include "node.h"

// Starts a cold node. The port and the application must outlast it.
void recorp_start(struct recorp_node *n, const struct recorp_config *config, const struct recorp_port *port,
                  const struct recorp_app *app);

// The port calls these three from its interrupt. The frame has no FCS, and is overwritten.
void recorp_wake(struct recorp_node *n);
void recorp_receive(struct recorp_node *n, uint8_t *frame, size_t size, int8_t rssi, recorp_time at);
void recorp_unsent(struct recorp_node *n);

// Policies are decoded in the background. When there is work, call recorp_work with the
// interrupt enabled, and then recorp_worked with it masked.
bool recorp_has_work(const struct recorp_node *n);
void recorp_work(struct recorp_node *n);
void recorp_worked(struct recorp_node *n);

// These return false for more than 32 bytes, or if too many are waiting.
bool recorp_alarm(struct recorp_node *n, const uint8_t *data, size_t size);
bool recorp_message(struct recorp_node *n, const uint8_t *data, size_t size);

// Tells the gateway that the node is about to stop. Call it until it returns false: then the word has gone on.
bool recorp_leave(struct recorp_node *n);

enum recorp_state { RECORP_SEARCHING, RECORP_JOINED, RECORP_RUNNING };

enum recorp_state recorp_state(const struct recorp_node *n);
bool recorp_runs_protocol_1(const struct recorp_node *n);
// Returns 0xfffe until the node has joined.
uint16_t recorp_address(const struct recorp_node *n);
// Counts the frames that the node was too late to send or to listen for.
uint32_t recorp_missed(const struct recorp_node *n);

#endif
