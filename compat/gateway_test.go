package compat

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
)

// keptNetwork sets much that has a default, so that a lost setting shows.
const keptNetwork = `
name: works
gateway: gw
slot: 80ms
channels: [15, 20]
min_link_quality: 65%
nodes: [{name: pump, eui64: "00:12:4b:00:1c:aa:01:01"}, {name: valve}]
links: [{a: gw, b: pump, quality: 90%}, {a: gw, b: valve}]
flows:
  - {name: level, from: pump, to: gw, period: 4s, reliability: 98%, fields: [{name: depth, type: uint8, unit: m}]}
`

// runReleasedGateway leaves the state directory of a mesh that has carried samples, and plant.backup.
func runReleasedGateway(t *testing.T, released version) site {
	// A node that is then removed leaves a gap in the addresses, which a fresh start would close.
	s, radios := newSite(t, strings.Replace(keptNetwork, "nodes: [", "nodes: [{name: gone}, ", 1)), radiosInARow(t, 3)
	s.startAgent(released, noRadio)()
	s.write("plant.yaml", keptNetwork)
	s.startNode(released, "pump", radios[0])
	s.startNode(released, "valve", radios[2])
	stop := s.startAgent(released, radios[1])
	s.awaitFlows()
	stop()

	addLearnedLink(s)
	stop = s.startAgent(released, noRadio)
	_, err := s.ctl(released, "backup", "-o", "plant.backup")
	check(t, err)
	stop()
	for _, m := range []keptMesh{dataOf[kept](s, "plant.backup").Mesh, dataOf[keptMesh](s, "state/mesh.json")} {
		if len(m.Learned) == 0 || !slices.Equal(m.Addresses, []string{"gw", "", "pump", "valve"}) {
			t.Fatalf("the release kept too little to test: the addresses %q and the links %v", m.Addresses, m.Learned)
		}
	}
	return s
}

// addLearnedLink saves the minutes that learning one takes. The release then
// reads the link and writes it again in its own way.
func addLearnedLink(s site) {
	const file = "state/mesh.json"
	text, was := s.read(file), string(dataOf[json.RawMessage](s, file))
	is := strings.Replace(was, `"learned_links":null`, `"learned_links":[{"a":"pump","b":"valve","quality":0.875}]`, 1)
	checksum := func(data string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(data))) }
	s.write(file, strings.NewReplacer(was, is, checksum(was), checksum(is)).Replace(text))
}

// copyOf returns a new site with the state directory of one whose agent has stopped.
func copyOf(t *testing.T, old site) site {
	s := newSite(t, keptNetwork)
	_, err := output(s.dir, "cp", "-a", old.path("state"), "state")
	check(t, err)
	return s
}
