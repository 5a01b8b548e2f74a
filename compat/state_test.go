package compat

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/slotclock"
)

// kept is the content of a released backup. It is spelt out here so that it
// does not follow a change to this tree's types.
type kept struct {
	ASN  slotclock.ASN `json:"asn"`
	Keys map[string]struct {
		Key    string    `json:"key"`
		Issued time.Time `json:"issued"`
	} `json:"join_keys"`
	Mesh keptMesh `json:"mesh"`
}

type keptMesh struct {
	Network   json.RawMessage `json:"network"`
	Policy    json.RawMessage `json:"policy"`
	Addresses []string        `json:"addresses"`
	Learned   []struct {
		A       string  `json:"a"`
		B       string  `json:"b"`
		Quality float64 `json:"quality"`
	} `json:"learned_links"`
}

// dataOf returns what a released state file or backup holds.
func dataOf[T any](s site, file string) T { return decode[struct{ Data T }](s.t, s.read(file)).Data }

func TestReleasedStateOpensWhole(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		old := runReleasedGateway(t, released)
		backup := dataOf[kept](old, "plant.backup")
		if len(backup.Keys) != 2 {
			t.Fatalf("the backup has %d join keys", len(backup.Keys))
		}

		t.Run("directory", func(t *testing.T) {
			s := copyOf(t, old)
			want := kept{ASN: dataOf[kept](s, "state/asn.json").ASN, Keys: backup.Keys, Mesh: dataOf[keptMesh](s, "state/mesh.json")}
			if want.ASN <= backup.ASN {
				t.Fatalf("the release stopped with the ASN %d, after %d", want.ASN, backup.ASN)
			}
			s.write("policy.json", string(want.Mesh.Policy))
			s.run(current, "verify", "plant.yaml", "policy.json")
			store, err := state.Open(s.path("state"))
			check(t, err)
			opened, err := json.Marshal(store.Mesh.Policy)
			check(t, err, store.Close())
			for _, loss := range lost("policy", want.Mesh.Policy, opened, sameValue) {
				t.Error(loss)
			}
			// With the file spoilt, the network can come only from the state.
			s.write("plant.yaml", "gateway: [")
			s.startAgent(current, noRadio)
			checkKept(s, current, want)
		})
		t.Run("backup", func(t *testing.T) {
			s := newSite(t, "")
			s.run(current, "restore", old.path("plant.backup"), "--state-dir", "state", "-o", "plant.yaml")
			s.startAgent(current, noRadio)
			// The old gateway ran on after the backup.
			want := backup
			want.ASN = dataOf[kept](old, "state/asn.json").ASN
			checkKept(s, current, want)
		})
		t.Run("messages", func(t *testing.T) { checkStore(t, old, released, current) })
	})
}

// checkKept compares what the running agent holds, as its own backup tells it, with what the release held.
func checkKept(s site, current version, want kept) {
	t := s.t
	checkUndamaged(s)
	if asn := s.status().ASN; asn < want.ASN {
		t.Errorf("the ASN went back from %d to %d", want.ASN, asn)
	}
	_, err := s.ctl(current, "backup", "-o", "current.backup")
	check(t, err)
	got, err := state.ReadBackup(s.path("current.backup"))
	check(t, err)

	if names := slices.Sorted(maps.Keys(got.Keys)); !slices.Equal(names, slices.Sorted(maps.Keys(want.Keys))) {
		t.Errorf("there are join keys for %q", names)
	}
	for name, w := range want.Keys {
		if g := got.Keys[name]; fmt.Sprintf("%x", g.Key[:]) != w.Key || !g.Issued.Equal(w.Issued) {
			t.Errorf("the join key of %s is %+v, and was %+v", name, g, w)
		}
	}
	if !slices.Equal(got.Mesh.Addresses, want.Mesh.Addresses) {
		t.Errorf("the addresses are %q, and were %q", got.Mesh.Addresses, want.Mesh.Addresses)
	}
	for _, w := range want.Mesh.Learned {
		if !slices.Contains(got.Mesh.Learned, state.Link{A: w.A, B: w.B, Quality: w.Quality}) {
			t.Errorf("the learned link %+v is not in %+v", w, got.Mesh.Learned)
		}
	}
	for _, loss := range lost("network", want.Mesh.Network, got.Mesh.Network, sameValue) {
		t.Error(loss)
	}
}

func checkUndamaged(s site) {
	for _, w := range s.status().Warnings {
		if strings.HasPrefix(w.Kind, "state_") || strings.HasPrefix(w.Kind, "store_") {
			s.t.Errorf("the agent warns %+v", w)
		}
	}
	entries, err := os.ReadDir(s.path("state"))
	check(s.t, err)
	for _, e := range entries {
		if strings.Contains(e.Name(), ".damaged") {
			s.t.Errorf("the agent set aside %s", e.Name())
		}
	}
}
