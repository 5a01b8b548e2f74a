package builder

const (
	nobody Node = -1
	// shorterLayer stands for the coordinator of an entry below.
	shorterLayer Node = -2
)

// slot keeps the hops chosen for one slot free of conflict: each node takes
// part in at most one entry.
type slot struct {
	serviceList int
	// engaged gives, for each node, the coordinator of the entry that it is in.
	engaged []Node
	// members are the nodes that are engaged.
	members []Node
	// coordinators are in the order of their first hops.
	coordinators []Node
	// lists gives each node's service list.
	lists [][]*job
	// room is how many more hops each coordinator's list can take.
	room []int
}

func newSlot(w *Workload) slot {
	s := slot{serviceList: w.ServiceList, engaged: make([]Node, w.Nodes), lists: make([][]*job, w.Nodes), room: make([]int, w.Nodes)}
	for i := range s.engaged {
		s.engaged[i] = nobody
	}
	return s
}

func (s *slot) clear() {
	for _, n := range s.members {
		s.engaged[n] = nobody
		s.lists[n] = s.lists[n][:0]
	}
	s.members, s.coordinators = s.members[:0], s.coordinators[:0]
}

// block keeps nodes out of this slot's entries.
func (s *slot) block(nodes []Node) {
	for _, n := range nodes {
		s.engaged[n] = shorterLayer
	}
	s.members = append(s.members, nodes...)
}

func (s *slot) coordinates(n Node) bool { return s.engaged[n] == n }

func (s *slot) fits(h *Hop) bool {
	c := h.Coordinator
	return (s.engaged[c] == nobody || s.engaged[c] == c && s.room[c] > 0 && !h.Alone) &&
		(s.engaged[h.Peer] == nobody || s.engaged[h.Peer] == c)
}

func (s *slot) add(j *job, h *Hop) {
	c := h.Coordinator
	if !s.coordinates(c) {
		s.coordinators = append(s.coordinators, c)
		s.room[c] = s.serviceList
	}
	if s.room[c]--; h.Alone {
		s.room[c] = 0
	}
	s.engaged[c], s.engaged[h.Peer] = c, c
	s.members = append(s.members, c, h.Peer)
	s.lists[c] = append(s.lists[c], j)
}
