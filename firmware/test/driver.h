// Drives one node by hand, in virtual time. Its cipher gives only zeros, which makes every
// key stream and MIC zero and lets made-up frames through.
#ifndef RECORP_DRIVER_H
#define RECORP_DRIVER_H

#include "parts.h"
#include "recorp.h"

extern struct recorp_node *node;
// How many it has sent.
extern uint32_t replies;

// Makes a new node, and has it join as address 1 of a mesh whose active version is 1.
void start_member(bool battery, uint8_t protocol);
// Does the background's jobs.
void work(void);
// Runs the node until it has listened so many times, or for a few hundred steps.
void await_listening(uint32_t times);

// These are heard in the node's last step, so much later than a frame's time.
void hear(const uint8_t *bytes, size_t size, recorp_time late);
void hear_message(uint8_t kind, uint16_t from, struct rc_reader message, recorp_time late);
// It puts the epoch and the time right.
void hear_beacon(struct rc_reader given);

// Gives the node a message with a share of up to 255 bytes, and leaves the job undone.
void offer_share(struct rc_reader share, uint16_t version);

#endif
