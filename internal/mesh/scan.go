package mesh

import "github.com/recorp-net/recorp/radio"

const (
	// scanDwell is how many steps a cold node listens on one channel.
	scanDwell = 32
	// narrowDwells is how many of those it spends before it tries the whole band.
	narrowDwells = 64
)

// scan picks a cold node's next channel. It begins with the channels that it was
// given and those of the last beacon. If the network is not there, every other
// pick is from the whole band.
func (f *FieldNode) scan() radio.Channel {
	f.dwells++
	var among channelSet
	switch {
	case f.dwells > narrowDwells && f.dwells%2 == 0:
		among = channelSet(f.cfg.Band)
	case f.beacon.Channels != 0 && f.cfg.Rand.IntN(2) == 0:
		among = channelSet(f.beacon.Channels)
	default:
		return f.cfg.Scan[f.cfg.Rand.IntN(len(f.cfg.Scan))]
	}
	return among.nth(f.cfg.Rand.IntN(among.len()))
}
