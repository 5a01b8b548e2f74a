package compile

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/mesh/fountain"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// Transfer prepares the flood that takes a node from base to p. With a nil
// base it sends all of p.
func Transfer(p, base *policy.Policy) (*fountain.Encoder, error) {
	message, err := policy.Encode(p, base)
	if err != nil {
		return nil, err
	}
	transfer, err := fountain.NewEncoder(message)
	if err != nil {
		return nil, fmt.Errorf("the policy is too big: %w; use fewer flows, or periods with a shorter common multiple", err)
	}
	return transfer, nil
}

// Floods is how many floods take a node from base, which may be nil, to a draft.
// It is 0 if the draft is too big to be sent.
func Floods(d *Draft, base *policy.Policy) int {
	numbered := *d.Wire
	numbered.Version = 1
	t, err := Transfer(&numbered, base)
	if err != nil {
		return 0
	}
	return t.Blocks()
}
