package demo

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/synth"
)

func parseLine(line string) (command, error) {
	words, err := Words(line)
	if err != nil {
		return command{}, err
	}
	return parseCommand(words)
}

var commandLines = []struct {
	line    string
	want    command
	refusal string
}{
	{line: "break link a b", want: command{verb: breakLink, node: "a", peer: "b"}},
	{line: " break\tlink  a \"b 2\" 30% ", want: command{verb: breakLink, node: "a", peer: "b 2", quality: 0.3}},
	{line: "mend link a b", want: command{verb: mendLink, node: "a", peer: "b"}},
	{line: "break node a", want: command{verb: breakNode, node: "a"}},
	{line: "mend node a\r", want: command{verb: mendNode, node: "a"}},
	{line: "restart", want: command{verb: restart}},
	{line: "restart 3s", want: command{verb: restart, away: 3 * time.Second}},
	{line: "help", want: command{verb: help}},
	{line: "smash a", refusal: `unknown command "smash"`},
	{line: "break", refusal: "write break link A B [Q], or break node N"},
	{line: "break a b", refusal: "write break link"},
	{line: "mend link a b 1", refusal: "write mend link A B"},
	{line: "break link a a", refusal: `names "a" twice`},
	{line: "break link a b 30", refusal: "from 0 to 1"},
	{line: "break link a b NaN", refusal: "from 0 to 1"},
	{line: `break node "a`, refusal: "quote"},
	{line: "restart 3", refusal: "such as 3s"},
	{line: "restart -1s", refusal: "such as 3s"},
}

func TestCommands(t *testing.T) {
	for _, c := range commandLines {
		got, err := parseLine(c.line)
		if c.refusal == "" && (err != nil || got != c.want) || c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%q: got %+v and %v, want %+v and %q", c.line, got, err, c.want, c.refusal)
		}
	}
}

// FuzzCommand checks that a line is refused, or is in range and can be put to a plant.
func FuzzCommand(f *testing.F) {
	for _, c := range commandLines {
		f.Add(c.line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		c, err := parseLine(line)
		if err != nil {
			return
		}
		plant := must(sim.NewPlant(sim.Config{Network: synth.Network{Gateway: "a", Links: []synth.Link{{A: "a", B: "b"}}}}))
		done, _ := c.apply(plant)
		plant.Queue.RunUntil(time.Millisecond)
		if inRange := c.quality >= 0 && c.quality <= 1 && c.away >= 0 && c.away <= maxAway; !inRange || done == "" {
			t.Errorf("%+v did %q", c, done)
		}
	})
}
