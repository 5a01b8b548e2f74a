// A fuzz input is a byte of flags, and then moves. Each is its kind, a size, and that many bytes.
#ifndef RECORP_SCRIPT_H
#define RECORP_SCRIPT_H

enum { SCRIPT_BATTERY = 1, SCRIPT_PROTOCOL_1 = 2 };

enum move {
	// Any bytes as a frame.
	MOVE_FRAME,
	// A sender's address in one byte, the dispatch byte and a message, with the right header and MIC.
	MOVE_MESSAGE,
	// A beacon's message, whose epoch and time are made right.
	MOVE_BEACON,
	// A share, and a policy's CBOR, each with the checks that bring it to its parser.
	MOVE_SHARE,
	MOVE_POLICY,
	// An update, in fragments with the right hash.
	MOVE_UPDATE,
	// The node runs until it has listened so many times.
	MOVE_WAIT,
	MOVE_ALARM,
	MOVE_COUNT,
};

#endif
