package amender

import (
	"math"
	"slices"
)

// leastTurn is the MinChance of a hop that fits no other way, and favour is the part
// of the other hops' budgets that it may then have. How they were chosen is not recorded.
const leastTurn, favour = 0.003, 0.85

// packet is one flow's instance while its hops are being placed.
type packet struct {
	// left are the hops that have no slots yet, which may begin at age.
	left          []*task
	age, deadline int
	// surplus is how many times the chance that their budgets ask for the hops so far have.
	surplus float64
}

// Place gives each hop of some flows the earliest slots that bring it within its
// budget, behind all that is on the board. The flows have one period and phase, and
// share bundles with no other. If a deadline comes first it reports false, and
// leaves the board as it was.
func (b *Board) Place(flows []int, m Method) bool {
	for _, flow := range flows {
		b.open(flow)
	}
	packets := make([]packet, len(flows))
	for instance := range b.Cycle / b.Flows[flows[0]].Period {
		for i, flow := range flows {
			f := &b.Flows[flow]
			packets[i] = packet{left: b.tasks[flow][instance*len(f.Hops):][:len(f.Hops)], deadline: f.Deadline, surplus: 1}
		}
		if !b.placeSomehow(packets, m) {
			for _, flow := range flows {
				b.Remove(flow)
			}
			return false
		}
	}
	return true
}

// placeSomehow tries the hops' own budgets. Unless it is in a hurry, it then takes
// any turn that comes, and gives most of a lone flow's budget to each hop in turn.
func (b *Board) placeSomehow(packets []packet, m Method) bool {
	if ok := b.placePackets(packets, nil, m); ok || m.Spared != nil || m.Hurried {
		return ok
	}
	m.MinChance = leastTurn
	if ok := b.placePackets(packets, nil, m); ok || len(packets) > 1 {
		return ok
	}
	return slices.ContainsFunc(packets[0].left, func(favoured *task) bool { return b.placePackets(packets, favoured, m) })
}

func (b *Board) placePackets(all []packet, favoured *task, m Method) bool {
	packets := slices.Clone(all)
	for {
		t, together := nextTask(packets)
		if t == nil {
			return true
		}
		share := shareOf(t, favoured, all[0].left)
		budget := 1 - math.Exp(share)/together.surplus
		if t.fresh = true; !b.place(t, together.age, together.deadline, budget, m) {
			for _, p := range all {
				for _, t := range p.left {
					b.unlist(t)
				}
			}
			return false
		}
		for i, p := range packets {
			if len(p.left) > 0 && p.left[0] == t {
				packets[i] = packet{p.left[1:], t.lastAge + 1, p.deadline, p.surplus * (1 - t.miss) / math.Exp(share)}
			}
		}
	}
}

// shareOf gives a hop's part of its route's budget as the logarithm of a chance of success, since those add up.
func shareOf(t, favoured *task, route []*task) float64 {
	share := math.Log1p(-t.Budget)
	if favoured == nil {
		return share
	}
	share *= 1 - favour
	if t == favoured {
		for _, other := range route {
			share += float64(favour * math.Log1p(-other.Budget))
		}
	}
	return share
}

// nextTask picks, of the tasks that all their packets have reached, the one that can begin
// first and then the one with the longest way to go. It also gives the worst of its packets.
func nextTask(packets []packet) (next *task, worst packet) {
	for _, p := range packets {
		if len(p.left) == 0 || p.left[0] == next {
			continue
		}
		t, reached := p.left[0], 0
		for _, q := range packets {
			if len(q.left) == 0 || q.left[0] != t {
				continue
			}
			if reached++; len(q.left) > len(p.left) {
				p.left = q.left
			}
			p.age, p.deadline, p.surplus = max(p.age, q.age), min(p.deadline, q.deadline), min(p.surplus, q.surplus)
		}
		if reached == len(t.members) && (next == nil || p.age < worst.age || p.age == worst.age && len(p.left) > len(worst.left)) {
			next, worst = t, p
		}
	}
	return next, worst
}
