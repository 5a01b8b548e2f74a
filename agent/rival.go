package agent

import "time"

const (
	warnRival = "rival_gateway"
	// It takes rivalBeacons to raise the warning, and rivalMemory without one ends it.
	rivalBeacons, rivalMemory = 3, 2 * time.Minute
)

// rivalWatch follows the count of beacons heard from another gateway of this network's name.
type rivalWatch struct {
	// count last grew at heardAt. It was base before the present spell.
	count, base uint64
	heardAt     time.Time
}

// present takes the count, and reports whether there is such a gateway.
func (w *rivalWatch) present(count uint64, now time.Time) bool {
	if now.Sub(w.heardAt) >= rivalMemory {
		w.base = w.count
	}
	if count != w.count {
		w.count, w.heardAt = count, now
	}
	return w.count-w.base >= rivalBeacons
}

// watchRivals is for the reporter goroutine.
func (a *agent) watchRivals() {
	if !a.rivals.present(a.gateway.Rivals(), time.Now()) {
		a.clear(warnRival)
		return
	}
	a.warn(warnRival, "another gateway in radio range runs a network of this name, or of one with the same PAN ID, "+
		"and nodes may follow either: stop one, or give each network a name of its own")
}
