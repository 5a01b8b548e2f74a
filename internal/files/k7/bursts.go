package k7

import (
	"cmp"
	"slices"
	"time"
)

// burstGap is the longest pause between two rows of one burst. Receivers stamp
// their own rows, and in public traces they differ by up to 15 s.
const burstGap = 30 * time.Second

// burst is one measurement of a sender on a channel, or one row that holds for
// every channel.
type burst struct {
	rows []row
	// replaces is the previous such measurement, or nil for the first.
	replaces []row
}

// bursts cuts the trace into bursts, in order of time. At one instant, those
// for every channel come first, so that those for one channel refine them.
func (t *Trace) bursts() []burst {
	var bursts []burst
	for rows := t.rows; len(rows) > 0; {
		n := runLength(rows, func(r row) bool { return r.from == rows[0].from && r.channel == rows[0].channel })
		if rows[0].channel == everyChannel {
			bursts = appendSingles(bursts, rows[:n])
		} else {
			bursts = appendBursts(bursts, rows[:n])
		}
		rows = rows[n:]
	}
	slices.SortStableFunc(bursts, func(a, b burst) int {
		return cmp.Or(cmp.Compare(a.rows[0].at, b.rows[0].at), cmp.Compare(b.rows[0].channel, a.rows[0].channel))
	})
	return bursts
}

// appendSingles takes one sender's rows for every channel.
func appendSingles(bursts []burst, rows []row) []burst {
	latest := make(map[node][]row)
	for i, r := range rows {
		bursts = append(bursts, burst{rows: rows[i : i+1], replaces: latest[r.to]})
		latest[r.to] = rows[i : i+1]
	}
	return bursts
}

// appendBursts takes one sender's rows on one channel.
func appendBursts(bursts []burst, rows []row) []burst {
	for previous := []row(nil); len(rows) > 0; {
		n := burstLength(rows)
		bursts = append(bursts, burst{rows: rows[:n], replaces: previous})
		previous, rows = rows[:n], rows[n:]
	}
	return bursts
}

// burstLength counts the rows before a long pause, or before the instant at
// which some receiver reports again.
func burstLength(rows []row) int {
	var reported [maxNodes]bool
	n := 0
	for n < len(rows) && (n == 0 || rows[n].at-rows[n-1].at <= burstGap) {
		instant := rows[n : n+runLength(rows[n:], func(r row) bool { return r.at == rows[n].at })]
		if slices.ContainsFunc(instant, func(r row) bool { return reported[r.to] }) {
			break
		}
		for _, r := range instant {
			reported[r.to] = true
		}
		n += len(instant)
	}
	return n
}

// runLength counts the leading rows that belong together.
func runLength(rows []row, belongs func(row) bool) int {
	n := 0
	for n < len(rows) && belongs(rows[n]) {
		n++
	}
	return n
}
