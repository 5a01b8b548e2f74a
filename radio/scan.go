package radio

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

// noReading is what firmware reports when it measured nothing.
const noReading = 127

// Energy waits for dwell, from 1 ms to a minute, and returns the strongest
// signal on a channel in dBm, or false if the radio took no reading. Events
// that come meanwhile are lost, so it is not for a radio that serves slots.
func (r *RCP) Energy(c Channel, dwell time.Duration) (dBm int8, ok bool, err error) {
	if err := c.check(); err != nil {
		return 0, false, err
	}
	if dwell < time.Millisecond || dwell.Milliseconds() > math.MaxUint16 {
		return 0, false, fmt.Errorf("an energy scan cannot last %v: use 1ms to 1m", dwell)
	}
	if dBm, err = scanChannel(&setup{line: &r.line}, c, dwell); err != nil {
		return 0, false, fmt.Errorf("energy scan of channel %d: %w", c, err)
	}
	return dBm, dBm != noReading, nil
}

func scanChannel(s *setup, c Channel, dwell time.Duration) (int8, error) {
	for _, request := range []spinel.Frame{
		{Command: spinel.CmdSet, Property: spinel.PropScanMask, Value: []byte{byte(c)}},
		{Command: spinel.CmdSet, Property: spinel.PropScanPeriod, Value: binary.LittleEndian.AppendUint16(nil, uint16(dwell.Milliseconds()))},
	} {
		if _, err := s.call(request); err != nil {
			return 0, err
		}
	}
	// The result may overtake the answer to this request.
	err := s.line.send(spinel.Frame{TID: s.nextTID(), Command: spinel.CmdSet, Property: spinel.PropScanState, Value: []byte{spinel.ScanEnergy}})
	w := wait{deadline: s.line.port.Now().Add(dwell + answerTimeout)}
	for err == nil {
		var f spinel.Frame
		f, err = s.receive(&w)
		switch status, isStatus := f.Status(); {
		case isStatus && status.IsReset():
			err = resetError(status)
		case isStatus && f.TID == s.tid && status != spinel.StatusOK:
			err = fmt.Errorf("%w (%v)", errRefused, status)
		case f.Property == spinel.PropEnergyScanResult && len(f.Value) >= 2 && Channel(f.Value[0]) == c:
			return int8(f.Value[1]), nil
		}
	}
	return 0, err
}
