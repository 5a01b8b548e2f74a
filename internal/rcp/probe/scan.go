package probe

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/recorp-net/recorp/radio"
)

const (
	firstChannel, channelCount = 11, 16

	dwell = 10 * time.Millisecond
	// BusyDBm is the standard's highest threshold for a clear channel at 2.4 GHz.
	BusyDBm = -75
	// A channel is quiet if it is busy in at most maxBusy of its readings, and
	// its median is within maxExcess dB of the lowest.
	maxBusy, maxExcess = 0.1, 10
	// minChannels leaves a mesh something to hop over.
	minChannels = 4
)

// Noise sums up one channel's readings, each the peak of 10 ms.
type Noise struct {
	Channel   int `json:"channel"`
	Readings  int `json:"readings"`
	MedianDBm int `json:"median_dbm"`
	PeakDBm   int `json:"peak_dbm"`
	// Busy is the share of the readings above BusyDBm.
	Busy  float64 `json:"busy"`
	Quiet bool    `json:"quiet"`
}

// Survey is the noise on every channel, and the channels to use.
type Survey struct {
	Channels  []Noise `json:"channels"`
	Suggested []int   `json:"suggested"`
}

// Scan finds the radio's line settings and sweeps the channels for the given
// time, finishing the last sweep. It resets the radio before and after.
func Scan(ctx context.Context, device string, duration time.Duration) (Survey, error) {
	c, err := find(ctx, device)
	if err != nil {
		return Survey{}, err
	}
	var readings [channelCount][]int
	err = withPort(ctx, c, func(port radio.Port) error {
		return withRadio(port, func(rcp *radio.RCP) error {
			for n, end := 0, port.Now().Add(duration); n == 0 || n%channelCount != 0 || port.Now() < end; n++ {
				i := n % channelCount
				dBm, ok, err := rcp.Energy(radio.Channel(firstChannel+i), dwell)
				if err != nil {
					return err
				}
				if ok {
					readings[i] = append(readings[i], int(dBm))
				}
			}
			return nil
		})
	})
	if err != nil {
		return Survey{}, err
	}
	return survey(readings)
}

// survey leaves out a channel with no reading.
func survey(readings [channelCount][]int) (Survey, error) {
	var s Survey
	for i, values := range readings {
		if n := len(values); n > 0 {
			slices.Sort(values)
			idle, _ := slices.BinarySearch(values, BusyDBm+1)
			s.Channels = append(s.Channels, Noise{
				Channel: firstChannel + i, Readings: n, MedianDBm: values[n/2], PeakDBm: values[n-1], Busy: float64(n-idle) / float64(n),
			})
		}
	}
	if len(s.Channels) == 0 {
		return s, fmt.Errorf("the radio took no reading on any of its %d channels: its firmware cannot measure energy", channelCount)
	}
	floor := slices.MinFunc(s.Channels, func(a, b Noise) int { return a.MedianDBm - b.MedianDBm }).MedianDBm
	var others []Noise
	for i := range s.Channels {
		c := &s.Channels[i]
		if c.Quiet = c.Busy <= maxBusy && c.MedianDBm <= floor+maxExcess; c.Quiet {
			s.Suggested = append(s.Suggested, c.Channel)
		} else {
			others = append(others, *c)
		}
	}
	slices.SortStableFunc(others, func(a, b Noise) int { return cmp.Or(cmp.Compare(a.Busy, b.Busy), a.MedianDBm-b.MedianDBm) })
	for _, c := range others {
		if len(s.Suggested) < minChannels {
			s.Suggested = append(s.Suggested, c.Channel)
		}
	}
	slices.Sort(s.Suggested)
	return s, nil
}
