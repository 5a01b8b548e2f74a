package synth

// auditedRoom is the bytes of a bundle, as the protocol has it.
const auditedRoom = 74

// auditedBundle is the hops that share one exchange in each of their trips.
type auditedBundle struct {
	// first is the flow that named it first, at this hop.
	first *auditedFlow
	hop   int
	bytes int
	// coordinator is set once an entry has named it.
	coordinator string
}

// numberHops gives each hop of a well formed flow its place in audit.hops. The hops of a bundle have one place.
func (a *audit) numberHops(f *auditedFlow, used int64) (nowUsed int64) {
	at := f.at()
	if f.Bundles != nil && len(f.Bundles) != len(f.floors) {
		a.fault(at, "it has %d hops, and bundles for %d", len(f.floors), len(f.Bundles))
	}
	f.bases, f.bundles = make([]int, len(f.floors)), make([]*auditedBundle, len(f.floors))
	for h := range f.floors {
		if h < len(f.Bundles) && f.Bundles[h] != 0 {
			f.bundles[h] = a.joinBundle(f, h)
		}
		if b := f.bundles[h]; b != nil && b.first != f {
			f.bases[h] = b.first.bases[b.hop]
		} else {
			f.bases[h], used = int(used), used+int64(f.trips())
		}
	}
	return used
}

// joinBundle returns nil if the hop may not be in its bundle.
func (a *audit) joinBundle(f *auditedFlow, h int) *auditedBundle {
	at, number := f.at(), f.Bundles[h]
	b := a.bundles[number]
	switch {
	case a.policy.Format == PolicyFormat && !f.backup:
		a.fault(at, "hop %d is in a bundle, and a policy of format %d has only backups in them", h, PolicyFormat)
	case a.network.Bundling == BundlingOff:
		a.fault(at, "hop %d is in a bundle, and the network has bundling off", h)
	case number < 0 || f.Control:
		a.fault(at, "hop %d is in bundle %d: bundles count from 1, and hold no report flow", h, number)
	case b == nil:
		a.bundles[number] = &auditedBundle{first: f, hop: h, bytes: 1 + f.payload}
		return a.bundles[number]
	case b.first.Path[b.hop] != f.Path[h] || b.first.Path[b.hop+1] != f.Path[h+1]:
		a.fault(at, "hop %d is in bundle %d, which goes from %q to %q", h, number, b.first.Path[b.hop], b.first.Path[b.hop+1])
	case b.first == f || b.first.backup != f.backup || b.first.trip != f.trip:
		a.fault(at, "hop %d is in bundle %d with %.128q: they must be two flows, or two backups, with the same trips", h, number, b.first.Name)
	case b.first.patience(b.hop) != f.patience(h):
		a.fault(at, "hop %d is in bundle %d with %.128q, whose patience is another", h, number, b.first.Name)
	default:
		if b.bytes += 1 + f.payload; b.bytes > auditedRoom {
			a.fault(at, "with its hop %d, bundle %d takes %d bytes, and an exchange has %d", h, number, b.bytes, auditedRoom)
		}
		return b
	}
	return nil
}

// coordinator returns where a hop's coordinator is noted.
func (f *auditedFlow) coordinator(hop int) *string {
	if b := f.bundles[hop]; b != nil {
		return &b.coordinator
	}
	return &f.coordinators[hop]
}
