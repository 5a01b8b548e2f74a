package compat

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
)

// The networks are the release's, since later ones may use keys that it lacks.
var exampleNetworks = []string{"examples/plant.yaml", "examples/spreadsheet/plant.yaml"}

func TestPolicyFilesVerifyBothWays(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		for _, network := range exampleNetworks {
			for _, planner := range []string{"default", "paper", "sched"} {
				for _, control := range []string{"--no-control=false", "--no-control"} {
					path := filepath.Join(released.source, network)
					t.Run(strings.Join([]string{network, planner, control}, " "), func(t *testing.T) {
						flags := []string{"--planner", planner, control}
						expectSound(t, current, path, planned(t, released, path, flags...))
						expectSound(t, released, path, asReleased(t, planned(t, current, path, flags...)))
					})
				}
			}
		}
	})
}

const ringNetwork = `gateway: gw
links: [{a: gw, b: pump}, {a: gw, b: valve}, {a: pump, b: tank}, {a: valve, b: tank}]
flows: [{name: level, from: tank, to: gw, period: 2s}, {name: setpoint, from: gw, to: valve, period: 2s}]
`

func TestAPolicyIsSoundWithoutItsBackups(t *testing.T) {
	forEachRelease(t, func(t *testing.T, released, current version) {
		s := site{t, t.TempDir()}
		s.write("ring.yaml", ringNetwork)
		network := s.path("ring.yaml")
		for _, control := range []string{"--no-control=false", "--no-control"} {
			policy := planned(t, current, network, control)
			for _, key := range []string{"backup", "backup_entries", "surviving_bound"} {
				if !strings.Contains(policy, `"`+key+`":`) {
					t.Errorf("with %s the policy has no %s", control, key)
				}
			}
			expectSound(t, current, network, policy)
			expectSound(t, released, network, asReleased(t, policy))
		}
	})
}

func planned(t *testing.T, writer version, network string, flags ...string) string {
	s := site{t, t.TempDir()}
	s.run(writer, append([]string{"synth", network, "-o", "policy.json"}, flags...)...)
	return s.read("policy.json")
}

type jsonObject = map[string]json.RawMessage

// asReleased strips the keys that format 1 has gained, since a released verifier refuses unknown ones.
func asReleased(t *testing.T, text string) string {
	policy := decode[jsonObject](t, text)
	if format := string(policy["format"]); format != "1" {
		t.Fatalf("the policy has format %s, want 1", format)
	}
	delete(policy, "backup_entries")
	flows := decode[[]jsonObject](t, string(policy["flows"]))
	for _, f := range flows {
		for _, key := range []string{"patience", "backup", "surviving_bound", "single_points_of_failure"} {
			delete(f, key)
		}
	}
	var err error
	policy["flows"], err = json.Marshal(flows)
	check(t, err)
	stripped, err := json.Marshal(policy)
	check(t, err)
	return string(stripped)
}

func expectSound(t *testing.T, reader version, network, policy string) {
	t.Helper()
	s := site{t, t.TempDir()}
	s.write("policy.json", policy)
	verdict, err := output(s.dir, reader.binary, "verify", network, "policy.json", "--json")
	if err != nil || !decode[struct{ Sound bool }](t, verdict).Sound {
		t.Errorf("%s does not accept the policy: %v\n%s", reader.name, err, verdict)
	}
}
