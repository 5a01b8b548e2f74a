package demo

import (
	"encoding/csv"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/internal/sim"
)

// Help lists the commands that a running plant takes.
const Help = `break link A B [Q]  cut a link, or lower its quality to Q
mend link A B       put it back as it was
break node N        switch a node off; of the gateway, only its dongle
mend node N         switch it on
restart [D]         in a demo, stop the agent and start it after D`

// maxAway is the longest restart that may be typed.
const maxAway = 24 * time.Hour

type verb uint8

const (
	help verb = iota
	breakLink
	mendLink
	breakNode
	mendNode
	restart
)

// command is something that a user asks of a running plant.
type command struct {
	verb       verb
	node, peer string
	quality    float64
	away       time.Duration
}

// Words splits a typed line at its spaces, except those within double quotes.
func Words(line string) (words []string, _ error) {
	if line = strings.TrimSpace(strings.ReplaceAll(line, "\t", " ")); line == "" {
		return nil, nil
	}
	r := csv.NewReader(strings.NewReader(line))
	r.Comma, r.TrimLeadingSpace = ' ', true
	words, err := r.Read()
	if err != nil {
		return nil, errors.New(`a quote is out of place; put a name that has spaces in double quotes, as in "pump 1"`)
	}
	return words, nil
}

func parseCommand(words []string) (command, error) {
	if len(words) == 0 {
		return command{verb: help}, nil
	}
	switch first, rest := words[0], words[1:]; first {
	case "help", "?":
		return command{verb: help}, nil
	case "restart":
		return parseRestart(rest)
	case "break":
		return parseFault(rest, breakLink, breakNode, "break link A B [Q], or break node N")
	case "mend":
		return parseFault(rest, mendLink, mendNode, "mend link A B, or mend node N")
	}
	return command{}, fmt.Errorf("unknown command %.40q; the commands are break, mend, restart and help", words[0])
}

func parseFault(words []string, ofLink, ofNode verb, usage string) (command, error) {
	switch {
	case len(words) == 2 && words[0] == "node":
		return command{verb: ofNode, node: textfile.Name(words[1])}, nil
	case (len(words) == 3 || len(words) == 4 && ofLink == breakLink) && words[0] == "link":
		return parseLink(ofLink, words[1:])
	}
	return command{}, errors.New("write " + usage)
}

func parseLink(v verb, words []string) (command, error) {
	c := command{verb: v, node: textfile.Name(words[0]), peer: textfile.Name(words[1])}
	if c.node == c.peer {
		return c, fmt.Errorf("a link joins two nodes, and this names %.40q twice", c.node)
	}
	if len(words) == 2 {
		return c, nil
	}
	quality, ok := textfile.Share(words[2])
	if inRange := quality >= 0 && quality <= 1; !ok || !inRange {
		return c, fmt.Errorf("%.40q is no quality: want a chance from 0 to 1, such as 0.3 or 30%%", words[2])
	}
	c.quality = quality
	return c, nil
}

func parseRestart(words []string) (c command, err error) {
	if c.verb = restart; len(words) == 1 {
		c.away, err = time.ParseDuration(words[0])
	}
	if err != nil || len(words) > 1 || c.away < 0 || c.away > maxAway {
		return c, fmt.Errorf("write restart, or restart D with a time such as 3s, up to %.0fh", maxAway.Hours())
	}
	return c, nil
}

// apply carries the command out, and says what it did.
func (c command) apply(p *sim.Plant) (string, error) {
	switch c.verb {
	case breakLink:
		return fmt.Sprintf("link %s - %s goes to quality %g", c.node, c.peer, c.quality), p.BreakLink(c.node, c.peer, c.quality)
	case mendLink:
		return fmt.Sprintf("link %s - %s is mended", c.node, c.peer), p.MendLink(c.node, c.peer)
	case breakNode:
		return c.node + " is switched off", p.Switch(c.node, false)
	case mendNode:
		return c.node + " is switched on", p.Switch(c.node, true)
	case restart:
		return restartText(c.away), p.Schedule(sim.Event{At: p.Queue.Now(), Kind: sim.Restart, Away: c.away})
	default:
		return Help, nil
	}
}

func restartText(away time.Duration) string {
	return fmt.Sprintf("the agent stops, and starts again after %v", away)
}
