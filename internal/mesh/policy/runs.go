package policy

import (
	"encoding/binary"
	"fmt"
	"iter"
	"math/bits"
)

// RunSpan is the most slots that one run can stretch over.
const RunSpan = 64

// A run's second byte holds its channel offset and says whether the next run
// belongs to the same hop.
const (
	runOffset = 0x1f
	runMore   = 0x80
)

// Run is a stretch of entries that list one hop of one instance, on one channel
// offset. A hop takes one run unless its offset changes, it is very long or it
// crosses the cycle's end.
type Run struct {
	// Instance counts the trips from the cycle's start.
	Instance, Hop int
	// First is the first entry's slot. It is past the cycle's end for a run that wraps.
	First int
	// Later has bit i set if slot First+1+i is in the run too.
	Later  uint64
	Offset uint8
	// Rank orders a service list, lowest first.
	Rank int
}

// Last returns the run's last slot.
func (r Run) Last() int { return r.First + bits.Len64(r.Later) }

// Slots yields the run's slots in order.
func (r Run) Slots() iter.Seq[int] {
	return func(yield func(int) bool) {
		if !yield(r.First) {
			return
		}
		for later := r.Later; later != 0; later &= later - 1 {
			if !yield(r.First + 1 + bits.TrailingZeros64(later)) {
				return
			}
		}
	}
}

// EncodeRuns sets f.Runs. The runs are in order of time, and every hop of every
// instance has at least one, unless it rides.
func (f *Flow) EncodeRuns(runs []Run) {
	f.Runs = nil
	free := 0
	for i, r := range runs {
		if i == 0 || r.Instance != runs[i-1].Instance {
			free = f.Trips(0).Start(r.Instance)
		}
		flags := r.Offset
		if i+1 < len(runs) && runs[i+1].Instance == r.Instance && runs[i+1].Hop == r.Hop {
			flags |= runMore
		}
		f.Runs = append(binary.AppendUvarint(f.Runs, uint64(r.First-free)), flags)
		f.Runs = binary.AppendUvarint(f.Runs, uint64(r.Rank))
		f.Runs = binary.AppendUvarint(f.Runs, r.Later)
		free = r.Last() + 1
	}
}

// DecodeRuns reads f.Runs.
func (f *Flow) DecodeRuns(cycle int32) ([]Run, error) {
	if err := f.check(cycle); err != nil {
		return nil, err
	}
	var runs []Run
	d := runDecoder{rest: f.Runs}
	t := f.Trips(cycle)
	for instance := 0; instance < int(t.Cycle/t.Period) && !d.failed; instance++ {
		free := t.Start(instance)
		end := free + int(t.Period)
		for hop := 0; hop < len(f.Path)-1 && !d.failed; {
			if f.Hop(hop).Rides {
				hop++
				continue
			}
			r := Run{Instance: instance, Hop: hop, First: free + int(d.uvarint(maxCycle))}
			flags := d.byte()
			r.Offset, r.Rank, r.Later = flags&runOffset, int(d.uvarint(1<<24)), d.uvarint(1<<(RunSpan-1)-1)
			if flags&runMore == 0 {
				hop++
			}
			free = r.Last() + 1
			d.failed = d.failed || free > end || flags&^(runOffset|runMore) != 0
			runs = append(runs, r)
		}
	}
	if d.failed || len(d.rest) > 0 {
		return nil, fmt.Errorf("flow %d has damaged runs", f.ID)
	}
	return runs, nil
}

type runDecoder struct {
	rest   []byte
	failed bool
}

func (d *runDecoder) uvarint(limit uint64) uint64 {
	v, n := binary.Uvarint(d.rest)
	if n <= 0 || v > limit {
		d.failed = true
		return 0
	}
	d.rest = d.rest[n:]
	return v
}

func (d *runDecoder) byte() byte {
	if len(d.rest) == 0 {
		d.failed = true
		return 0
	}
	b := d.rest[0]
	d.rest = d.rest[1:]
	return b
}
