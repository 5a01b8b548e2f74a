package synth

// FloodMode says how the relays of a flood share the air.
type FloodMode uint8

const (
	// Staggered gives relays that could collide different steps or channels.
	// It suits any radio.
	Staggered FloodMode = iota
	// Concurrent has all relays of a step send the same frame at once, as
	// Glossy does. It needs nodes that align within 0.5 µs.
	Concurrent
)
