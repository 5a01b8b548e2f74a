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
