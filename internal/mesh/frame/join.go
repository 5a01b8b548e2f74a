package frame

// AcceptSize is the length of one Accept in a beacon's cargo.
const AcceptSize = 10

// Accept admits a node and gives it its address.
type Accept struct {
	Node EUI64
	Addr Addr
}

// Append adds the accept to b.
func (a Accept) Append(b []byte) []byte {
	return appendUint(appendUint(b, uint64(a.Node), 8), uint64(a.Addr), 2)
}

// FindAccept looks for a node's accept in cargo of kind CargoAccepts.
func FindAccept(cargo []byte, node EUI64) (Accept, bool) {
	for r := (reader{rest: cargo}); len(r.rest) >= AcceptSize; {
		a := Accept{Node: EUI64(r.uint(8)), Addr: Addr(r.uint(2))}
		if a.Node == node && a.Addr != Gateway && a.Addr < Unassigned {
			return a, true
		}
	}
	return Accept{}, false
}
