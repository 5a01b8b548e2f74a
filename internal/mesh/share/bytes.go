package share

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
)

const format = 2

// MaxSize is the longest share, in bytes.
const MaxSize = 60_000

// The flags of a visit. Those of its second hop follow those of its first.
const (
	flagPushed = 1 << 0
	flagUplink = 1 << 2
	flagStarts = 1 << 4
	flagEnds   = 1 << 5
	flagReport = 1 << 6
	flagTrip   = 1 << 7
	// flagFromGateway shares a byte with the first hop's number.
	flagFromGateway = 1 << 7
	// rideBits lie below the payload, one for each hop.
	rideBits = 2
)

// ErrMalformed is the error for bytes that are no share, or one that no node could run.
var ErrMalformed = errors.New("malformed share")

func put(b []byte, numbers ...int) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, uint64(n))
	}
	return b
}

func flag(set bool, value byte) byte {
	if set {
		return value
	}
	return 0
}

// Encode returns the share's bytes.
func (s *Share) Encode() []byte {
	l := s.Layout
	b := put([]byte{format}, int(l.Cycle), int(l.Rounds))
	b = append(b, l.FloodSlots, l.JoinSlots, l.ContentionSlots, l.Stride, s.Sharing.Wake, s.Sharing.Inboxes)
	b = binary.LittleEndian.AppendUint32(b, s.Sharing.Spare)
	b = appendChannels(b, s.Channels)
	b = put(b, s.Addresses, s.Pace)
	for _, n := range []policy.Node{s.Self, s.Parent, s.Backup} {
		b = append(put(b, int(n.Addr)), n.Lane|flag(n.Sleeps, 0x80), n.First, n.Steps)
	}
	b = appendRoutes(b, s.Routes)
	for i := range s.Visits {
		b = s.Visits[i].append(b)
	}
	return b
}

// appendRoutes lists each child, and then the nodes behind it by the differences of their addresses.
func appendRoutes(b []byte, routes []Route) []byte {
	behind := map[frame.Addr][]frame.Addr{}
	for _, r := range routes {
		behind[r.Via] = append(behind[r.Via], r.To)
	}
	b = put(b, len(behind))
	for _, child := range slices.Sorted(maps.Keys(behind)) {
		rest := slices.DeleteFunc(behind[child], func(a frame.Addr) bool { return a == child })
		b = put(b, int(child), len(rest))
		var last frame.Addr
		for _, to := range rest {
			b, last = put(b, int(to-last)), to
		}
	}
	return b
}

// appendChannels gives only the ends of a sequence that counts up by ones, as most do.
func appendChannels(b, channels []byte) []byte {
	for i, c := range channels {
		if c != channels[0]+byte(i) {
			return append(append(b, byte(len(channels))), channels...)
		}
	}
	return append(b, 0x80|byte(len(channels)), channels[0])
}

func (v *Visit) append(b []byte) []byte {
	flags := byte(v.Pushed)*flagPushed | v.Uplinks*flagUplink | flag(v.Place == 0, flagStarts) | flag(v.Arrives(), flagEnds) |
		flag(v.Tag == policy.Report, flagReport) | flag(v.Trip != policy.Trip{}, flagTrip)
	b = append(put(b, int(v.ID)), flags, v.LegID(0).Hop|flag(v.FromGateway, flagFromGateway))
	for place, addr := range v.Path {
		if place != v.Place {
			b = put(b, int(addr))
		}
	}
	if len(v.Path) == 2 && v.Tag != policy.Report {
		b = binary.LittleEndian.AppendUint32(b, uint32(v.Tag))
	}
	size := int(v.Payload) << rideBits
	for hop, h := range v.Hops {
		size |= int(flag(h.Rides, 1<<hop))
	}
	b = put(b, int(v.Period), int(v.Phase), size)
	if flags&flagTrip != 0 {
		b = put(b, int(v.Trip.Cycle), int(v.Trip.Period), int(v.Trip.Phase))
	}
	for hop := range len(v.Path) - 1 {
		if h := v.Hop(hop); h.Rides {
			b = append(put(b, int(h.Lead.Flow)), h.Lead.Hop)
		} else if v.orders(hop) {
			b = put(b, int(h.Patience))
		}
	}
	return append(put(b, len(v.Runs)), v.Runs...)
}

// Decode undoes Encode. The share refers to the bytes.
func Decode(b []byte) (*Share, error) {
	r, s := reader{rest: b}, new(Share)
	r.require(r.byte() == format && len(b) <= MaxSize)
	s.Layout = policy.Layout{Cycle: r.slots(), Rounds: r.slots(), FloodSlots: r.byte(), JoinSlots: r.byte(), ContentionSlots: r.byte(), Stride: r.byte()}
	s.Sharing = policy.Sharing{Wake: r.byte(), Inboxes: r.byte(), Spare: r.word()}
	s.Channels = r.channels()
	s.Addresses, s.Pace = r.number(int(frame.MaxAddr)+1), r.number(math.MaxUint16)
	s.Self, s.Parent, s.Backup = r.node(), r.node(), r.node()
	r.require(s.Layout.Valid() && s.Sharing.Shared() && policy.MaskOf(s.Channels) != 0 && s.Addresses > 0 && s.Pace > 0)
	s.Routes = r.routes()
	for len(r.rest) > 0 && !r.failed {
		v := r.visit(s.Self.Addr)
		if n := len(s.Visits); n > 0 {
			before := &s.Visits[n-1]
			r.require(before.LegID(len(before.Path)-2).Compare(v.LegID(0)) < 0)
			r.require(before.ID != v.ID || before.Period == v.Period && before.Phase == v.Phase && before.Payload == v.Payload && before.Trip == v.Trip)
		}
		_, err := v.DecodeRuns(s.Layout.Cycle)
		r.require(err == nil && v.lastHop() < policy.MaxHops)
		s.Visits = append(s.Visits, v)
	}
	if r.failed || !s.SoundBundles() {
		return nil, ErrMalformed
	}
	return s, nil
}

func (v *Visit) lastHop() int { return int(v.FirstHop) + len(v.Path) - 2 }

func (r *reader) channels() (channels []byte) {
	count := r.byte()
	if count < 0x80 {
		return r.bytes(int(count))
	}
	for first, i := r.byte(), byte(0); i < count&^0x80; i++ {
		channels = append(channels, first+i)
	}
	return channels
}

func (r *reader) routes() (routes []Route) {
	for range r.number(len(r.rest) / 2) {
		child := r.addr()
		routes = append(routes, Route{To: child, Via: child})
		var to frame.Addr
		for range r.number(len(r.rest)) {
			to += r.addr()
			r.require(to <= frame.MaxAddr)
			routes = append(routes, Route{To: to, Via: child})
		}
		if r.failed {
			return nil
		}
	}
	slices.SortFunc(routes, func(a, b Route) int { return int(a.To) - int(b.To) })
	for i, route := range routes {
		r.require(route.To != frame.Gateway && (i == 0 || route.To != routes[i-1].To))
	}
	return routes
}

func (r *reader) node() policy.Node {
	n := policy.Node{Addr: r.addr(), Lane: r.byte(), First: r.byte(), Steps: r.byte()}
	n.Lane, n.Sleeps = n.Lane&^0x80, n.Lane&0x80 != 0
	return n
}

func (r *reader) visit(self frame.Addr) (v Visit) {
	v.ID = frame.FlowID(r.number(math.MaxUint16))
	flags, hop := r.byte(), r.byte()
	v.Pushed, v.Uplinks = uint64(flags/flagPushed%4), flags/flagUplink%4
	v.FirstHop, v.Backup, v.FromGateway = hop%policy.BackupHop, hop&policy.BackupHop != 0, hop&flagFromGateway != 0
	if flags&flagStarts == 0 {
		v.Path, v.Place = append(v.Path, r.addr()), 1
	}
	if v.Path = append(v.Path, self); flags&flagEnds == 0 {
		v.Path = append(v.Path, r.addr())
	}
	switch {
	case flags&flagReport != 0:
	case len(v.Path) == 2:
		v.Tag = policy.Tag(r.word())
	default:
		v.Tag = relayed
	}
	v.Period, v.Phase = r.slots(), r.slots()
	size := r.number(math.MaxUint16)
	if v.Payload = uint16(size >> rideBits); flags&flagTrip != 0 {
		v.Trip = policy.Trip{Cycle: r.slots(), Period: r.slots(), Phase: r.slots()}
	}
	v.Hops = make([]policy.Hop, len(v.Path)-1)
	for hop := range v.Hops {
		if h := &v.Hops[hop]; size>>hop&1 == 1 {
			h.Rides, h.Lead = true, policy.HopID{Flow: frame.FlowID(r.number(math.MaxUint16)), Hop: r.byte()}
		} else if v.orders(hop) {
			h.Patience = r.slots()
		}
	}
	v.Runs = r.bytes(r.number(MaxSize))
	return v
}
