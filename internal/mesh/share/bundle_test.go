package share

import (
	"bytes"
	"errors"
	"reflect"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

// bundled is the sample with patience for flow 1, and a backup of flow 2 that rides with it from node 2 to the gateway.
func bundled() *policy.Policy {
	p := sample()
	lead := p.Flows[0]
	lead.Hops = []policy.Hop{{Patience: 9}, {Patience: 10}, {Patience: 300}}
	rider := policy.Flow{ID: 2, Tag: 7, Backup: true, Period: 50, Phase: 3, Payload: 56, Path: []frame.Addr{2, 1, 0}}
	rider.Hops = []policy.Hop{{Rides: true, Lead: lead.HopID(1)}, {Rides: true, Lead: lead.HopID(2)}}
	p.Flows = []policy.Flow{lead, rider}
	return p
}

func TestBundlesAndPatienceComeBackFromTheBytes(t *testing.T) {
	shares := cut(t, bundled())
	for addr, want := range shares {
		if got, err := Decode(want.Encode()); err != nil || !bytes.Equal(got.Encode(), want.Encode()) {
			t.Errorf("node %d: got %+v, %v; want %+v", addr, got, err, want)
		}
	}
	if got := shares[1].Visits[0].Hops; !reflect.DeepEqual(got, []policy.Hop{{Patience: 10}, {}}) {
		t.Errorf("the relay is told %+v", got)
	}
}

func TestBundlesThatNoNodeCouldRunAreRefused(t *testing.T) {
	for name, damage := range map[string]func(rider *Visit){
		"no such lead":        func(v *Visit) { v.Hops[0].Lead.Flow = 9 },
		"a lead that rides":   func(v *Visit) { v.Hops[0].Lead = v.LegID(0) },
		"another link":        func(v *Visit) { v.Hops[0].Lead = v.Hops[1].Lead },
		"another coordinator": func(v *Visit) { v.Pushed = 1 },
		"other trips":         func(v *Visit) { v.Phase++ },
		"a byte too many":     func(v *Visit) { v.Payload++ },
	} {
		s := cut(t, bundled())[1]
		damage(&s.Visits[1])
		if _, err := Decode(s.Encode()); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}
