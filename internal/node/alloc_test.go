package node

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/alloctest"
)

func TestSteadySlotsAllocateOnlyForReports(t *testing.T) {
	alloctest.Record(t)
	s := newSite(t, longSlot, 1)
	s.form()
	s.run(time.Minute)
	formed := alloctest.Within("(*node).use", "turnPort", "mesh/record.", "mesh.(*reporter)")
	s.run(time.Minute)
	if later := alloctest.Within("(*node).use", "turnPort", "mesh/record.", "mesh.(*reporter)"); formed == 0 || later != formed {
		t.Errorf("%d allocations to form, and %d more in a minute", formed, later-formed)
	}
}
