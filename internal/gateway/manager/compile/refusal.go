package compile

import (
	"fmt"

	"github.com/recorp-net/recorp/synth"
)

// Refusal is a misfit whose cause is not that a flow misses its deadline. It
// unwraps to a *synth.Unschedulable, whose RemedyFor can be asked.
type Refusal struct {
	cause string
	// need is the memory that Node needs for the least policy that was found, or 0.
	need int
	synth.Unschedulable
}

func refusal(format string, args ...any) *Refusal {
	return &Refusal{cause: fmt.Sprintf(format, args...)}
}

// Error gives the cause.
func (r *Refusal) Error() string { return "unschedulable: " + r.cause }

// Unwrap makes it a misfit.
func (r *Refusal) Unwrap() error { return &r.Unschedulable }
