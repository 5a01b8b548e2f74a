package synth

// Layerings suggests values for Options.Cycles, in the order in which to try them.
// The first cycle of each has at least least slots. It has more than most only
// where one cycle holds every period.
func (n Network) Layerings(least, most Slots) [][]Slots {
	cycle := n.Cycle()
	return [][]Slots{{cycle * ((least + cycle - 1) / cycle)}}
}
