package telemetry

import (
	"encoding/json"
	"fmt"
	"time"
)

// Value is the next value of a flow that starts at the gateway.
type Value struct {
	Payload []byte `json:"payload,omitempty"`
	// Values stands in for Payload on a flow that declares fields.
	Values Numbers `json:"values,omitempty"`
	// Expires, if set, is the time after which the value must not be sent.
	Expires time.Time `json:"expires,omitzero"`
	// Whole refuses a Payload that does not cover the flow's declared fields.
	Whole bool `json:"whole,omitempty"`
}

// Numbers are values by the names of a flow's fields, in the fields' units.
type Numbers map[string]float64

// UnmarshalJSON refuses a null, which would otherwise reach an actuator as 0.
func (n *Numbers) UnmarshalJSON(data []byte) error {
	var given map[string]*float64
	if err := json.Unmarshal(data, &given); err != nil {
		return fmt.Errorf("values must be numbers by name: %w", err)
	}
	*n = make(Numbers, len(given))
	for name, v := range given {
		if v == nil {
			return fmt.Errorf("values must be numbers by name, and %.64q is null", name)
		}
		(*n)[name] = *v
	}
	return nil
}
