package compile

import (
	"bytes"
	"math"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/share"
)

// Transfer prepares the flood that takes a node from base to p, under protocol 1.
// With a nil base it sends all of p.
func Transfer(p, base *policy.Policy) (*fountain.Encoder, error) {
	message, err := policy.Encode(p, base)
	if err != nil {
		return nil, err
	}
	return fountain.NewEncoder(message)
}

func transferOf(d *Draft, base *policy.Policy) (*fountain.Encoder, error) {
	numbered := *d.Wire
	numbered.Version = 1
	return Transfer(&numbered, base)
}

// checkWhole refuses a draft that is too big to flood.
func checkWhole(d *Draft) error {
	if _, err := transferOf(d, nil); err != nil {
		return refusal("under protocol 1 the whole policy goes to every node: %v", err)
	}
	return nil
}

// mailPerFlood is about how many bytes of shares go out between two floods, at full load.
const mailPerFlood = 1024

// Floods is about how many floods pass while the mesh is taken from a draft, which may be nil, to another.
func Floods(d, old *Draft) int {
	if old == nil {
		old = &Draft{}
	}
	if d.Shares == nil {
		t, err := transferOf(d, old.Wire)
		if err != nil {
			return math.MaxInt32
		}
		return t.Blocks()
	}
	size := 0
	for addr, s := range d.Shares {
		if !bytes.Equal(s, old.Shares[addr]) {
			size += len(share.Message(1, s, old.Shares[addr]))
		}
	}
	return 1 + size/mailPerFlood
}
