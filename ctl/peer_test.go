package ctl

import "testing"

func TestOnlyRootAndTheAgentsUserAreTrusted(t *testing.T) {
	for _, c := range []struct {
		peer, agent int
		want        bool
	}{{0, 990, true}, {990, 990, true}, {1000, 990, false}, {1000, 0, false}} {
		if got := trusted(c.peer, c.agent); got != c.want {
			t.Errorf("uid %d at an agent of uid %d: %t", c.peer, c.agent, got)
		}
	}
}
