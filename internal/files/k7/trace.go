// Package k7 reads K7 connectivity traces, and gives one as a network or as a
// series of measurements. It knows nothing of slots, policies or the network
// file's syntax.
//
// A row with a channel is one receiver's count of a sender's burst, and a
// receiver with no row for a burst lost all of it. A row with no channel holds
// for every channel until that link's next row.
//
// A link listed in one direction only was, in a survey, lost in the other, and
// carries no exchange. But a trace that lists most of its links that way is the
// log of a running network, where the other direction went unrecorded; there
// it is taken to equal the listed one.
package k7

import (
	"cmp"
	"slices"
	"time"

	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/radio"
)

// Trace is the content of a K7 file. It does not change once read.
type Trace struct {
	name     string
	location string
	// nodes is in natural order. A node is an index into it.
	nodes    []string
	channels []radio.Channel
	// rows is sorted by sender, channel and time, and has no repeats.
	rows []row
	// mirrored holds the listed directions that also stand for their reverse.
	mirrored map[direction]bool
}

type node uint16

type direction struct{ from, to node }

func (d direction) reverse() direction { return direction{d.to, d.from} }

// row is one measurement, in 16 bytes.
type row struct {
	// at counts from 1970 while reading, and from the earliest row afterwards.
	at time.Duration
	direction
	// pdr is in units of 1/pdrScale.
	pdr     uint16
	channel radio.Channel
	// rssi is 0 if unknown.
	rssi int8
}

const (
	// pdrScale keeps four decimal places exact.
	pdrScale   = 50_000
	maxChannel = 26
	// everyChannel is the channel of a row that names none.
	everyChannel radio.Channel = maxChannel + 1
)

// Lacks returns those of the given nodes that the trace does not mention.
func (t *Trace) Lacks(nodes []string) []string {
	var lacking []string
	for _, name := range nodes {
		if _, ok := t.find(name); !ok {
			lacking = append(lacking, name)
		}
	}
	return lacking
}

// Mirrored returns how many links are listed in one direction only and assumed
// to be as good in the other. It is 0 for a survey.
func (t *Trace) Mirrored() int { return len(t.mirrored) }

func (t *Trace) find(name string) (node, bool) {
	i, ok := slices.BinarySearchFunc(t.nodes, textfile.Name(name), compareNames)
	return node(i), ok
}

// arrange puts nodes and rows in order, so that the file's order has no effect.
func (t *Trace) arrange() {
	asRead := slices.Clone(t.nodes)
	slices.SortFunc(t.nodes, compareNames)
	renumber := make([]node, len(asRead))
	for i, name := range asRead {
		renumber[i], _ = t.find(name)
	}
	start := t.rows[0].at
	for _, r := range t.rows {
		start = min(start, r.at)
	}
	for i := range t.rows {
		r := &t.rows[i]
		r.at, r.from, r.to = r.at-start, renumber[r.from], renumber[r.to]
	}
	slices.SortFunc(t.rows, compareRows)
	t.rows = slices.Clone(slices.Compact(t.rows))
	t.mirrored = mirrors(t.rows)
}

func compareRows(a, b row) int {
	switch {
	case a.from != b.from:
		return cmp.Compare(a.from, b.from)
	case a.channel != b.channel:
		return cmp.Compare(a.channel, b.channel)
	case a.at != b.at:
		return cmp.Compare(a.at, b.at)
	default:
		return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.pdr, b.pdr), cmp.Compare(a.rssi, b.rssi))
	}
}

// mirrors returns the links listed one way only, if they are most of the links.
func mirrors(rows []row) map[direction]bool {
	listed := make(map[direction]bool)
	for _, r := range rows {
		listed[r.direction] = true
	}
	oneWay := make(map[direction]bool)
	for d := range listed {
		if !listed[d.reverse()] {
			oneWay[d] = true
		}
	}
	if twoWay := (len(listed) - len(oneWay)) / 2; len(oneWay) <= twoWay {
		return nil
	}
	return oneWay
}

// channelsInUse returns the channels that rows name. Rows for every channel add
// the declared ones, or 11 to 26 if the header declares none.
func channelsInUse(rows []row, declared []radio.Channel) []radio.Channel {
	var used [everyChannel + 1]bool
	for _, r := range rows {
		used[r.channel] = true
	}
	var channels []radio.Channel
	for ch := range everyChannel {
		implied := slices.Contains(declared, ch) || len(declared) == 0 && ch >= 11
		if used[ch] || used[everyChannel] && implied {
			channels = append(channels, ch)
		}
	}
	return channels
}
