package compat

import (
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
						planAndVerify(t, released, current, path, "--planner", planner, control)
						planAndVerify(t, current, released, path, "--planner", planner, control)
					})
				}
			}
		}
	})
}

func planAndVerify(t *testing.T, writer, reader version, network string, flags ...string) {
	s := site{t, t.TempDir()}
	s.run(writer, append([]string{"synth", network, "-o", "policy.json"}, flags...)...)
	verdict, err := output(s.dir, reader.binary, "verify", network, "policy.json", "--json")
	if err != nil || !decode[struct{ Sound bool }](t, verdict).Sound {
		t.Errorf("%s does not accept the policy of %s: %v", reader.name, writer.name, err)
	}
}
