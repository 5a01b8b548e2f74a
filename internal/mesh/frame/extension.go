package frame

// Sizes in bytes.
const (
	extensionSize = 7
	changedSize   = 17
	// MaxExtension is the longest extension, without parcels. It fits behind two accepts.
	MaxExtension = extensionSize + 2 + changedSize
)

// The low bits of an extension's first byte. The high four hold the stride.
const (
	flagRolling = 1 << iota
	flagAwake
	flagChanges
)

// Extension is what protocol 2 adds to a beacon. It goes where protocol 1 reads
// nothing: behind the last whole accept, or in place of no cargo.
type Extension struct {
	// Rolling is set while shares of a policy are on their way. Awake has battery nodes follow every flood.
	Rolling, Awake bool
	// The rest of the active policy's layout, and its Wake and Inboxes, are for nodes that lack it.
	Stride, Wake, Inboxes uint8
	Cycle, Rounds         uint16
	Changes               Changes
	Parcels               []byte
}

// Changes says whose shares differ between Base and the beacon's next policy or,
// if there is none, its active one. The zero value says nothing.
type Changes struct {
	Base  Version
	nodes [changedSize]byte
}

// Add marks a node, and with it those whose addresses share its bit.
func (c *Changes) Add(a Addr) { c.nodes[a/8%changedSize] |= 1 << (a % 8) }

// Has reports whether a node is marked.
func (c *Changes) Has(a Addr) bool { return c.nodes[a/8%changedSize]>>(a%8)&1 == 1 }

// Append adds the extension to b.
func (e Extension) Append(b []byte) []byte {
	flags := bit(e.Rolling, flagRolling) | bit(e.Awake, flagAwake) | bit(e.Changes.Base != 0, flagChanges)
	b = appendUint(appendUint(append(b, e.Stride<<4|flags, e.Wake, e.Inboxes), uint64(e.Cycle), 2), uint64(e.Rounds), 2)
	if e.Changes.Base != 0 {
		b = append(appendUint(b, uint64(e.Changes.Base), 2), e.Changes.nodes[:]...)
	}
	return append(b, e.Parcels...)
}

// Extension reads the beacon's extension, if it has a sound one.
func (m Beacon) Extension() (Extension, bool) {
	r := reader{rest: m.Cargo}
	if m.Kind == CargoAccepts {
		r.bytes(len(m.Cargo) - len(m.Cargo)%AcceptSize)
	}
	flags := uint8(r.uint(1))
	e := Extension{
		Rolling: flags&flagRolling != 0, Awake: flags&flagAwake != 0, Stride: flags >> 4,
		Wake: uint8(r.uint(1)), Inboxes: uint8(r.uint(1)), Cycle: uint16(r.uint(2)), Rounds: uint16(r.uint(2)),
	}
	if flags&flagChanges != 0 {
		e.Changes.Base = Version(r.uint(2))
		copy(e.Changes.nodes[:], r.bytes(changedSize))
	}
	e.Parcels = r.rest
	return e, r.err == nil && m.Kind != CargoFragment && e.Rounds > 0 && e.Rounds <= e.Cycle
}
