package policyfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/synth"
)

func FuzzVerify(f *testing.F) {
	network, err := netfile.Load("../../../cmd/recorp/testdata/plant.yaml")
	if err != nil {
		f.Fatal(err)
	}
	// The second policy has layers and trips.
	for _, o := range []synth.Options{{}, {Cycles: []synth.Slots{network.Cycle() / 2, network.Cycle()}}} {
		policy, err := synth.Plan(network, o)
		if err != nil {
			f.Fatal(err)
		}
		sound, err := json.Marshal(policy)
		if err != nil {
			f.Fatal(err)
		}
		if read, fault := parse(sound); !reflect.DeepEqual(read, policy) {
			f.Fatalf("format %d is not read back: %v", policy.Format, fault)
		}
		f.Add(sound)
	}
	f.Add([]byte(`{"format":1,"slots":4,"flows":[{"name":"r","control":true,"path":["gw","pump"],"period_slots":2,"deadline_slots":1}],"entries":[{"service":[{"flow":"r"}]}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		policy, fault := parse(data)
		if policy == nil {
			if fault.Cause == "" {
				t.Fatal("refused without a cause")
			}
			return
		}
		if err := synth.Verify(network, policy); err != nil && !errors.As(err, new(*synth.Unsound)) {
			t.Fatal(err)
		}
	})
}

func TestPolicyFileLimits(t *testing.T) {
	for _, data := range [][]byte{make([]byte, maxBytes+1), bytes.Repeat([]byte("{},"), maxObjects+1)} {
		if _, fault := parse(data); !strings.Contains(fault.Cause, "passes the limit") {
			t.Errorf("%d bytes: got %q", len(data), fault.Cause)
		}
	}
}
