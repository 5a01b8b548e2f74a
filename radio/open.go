package radio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

const (
	// minAPIVersion is the first whose transmit request has today's layout.
	minAPIVersion = 4
	// resetAttempts share answerTimeout. A dongle that is still booting, or has
	// only just seen DTR, misses the first.
	resetAttempts = 4
)

var (
	errSilent  = errors.New("no answer")
	errRefused = errors.New("the firmware refused")
)

// Info identifies a co-processor.
type Info struct {
	// Firmware is its version string, with anything but printable ASCII replaced by "?".
	Firmware string
	// APIVersion is the version of OpenThread's RCP interface.
	APIVersion int
	// EUI64 is its factory address, most significant byte first.
	EUI64 [8]byte
	// Caveat, unless empty, says why the firmware may prove unfit, and what to do then.
	Caveat string
}

// Info returns what the co-processor said of itself when it was opened.
func (r *RCP) Info() Info { return r.info }

// Open resets the co-processor on port and brings it up as a promiscuous raw
// radio, listening on channel 11. It gives up after 2 s of silence on the
// port's clock. The caller still owns the port, and closes it after Quiet.
func Open(port Port) (*RCP, error) {
	r := &RCP{line: line{port: port}, tuned: firstChannel}
	s := setup{line: &r.line}
	s.reset()
	r.info = s.identify()
	r.skew = skewOf(r.info.Firmware)
	r.stamps.exempt = hasNoAirTime(r.info.Firmware)
	if r.info.Caveat = caveatOf(r.info.Firmware); r.info.Caveat != "" {
		r.stamps.byteTime = s.byteTime()
	}
	s.set("switch the radio on", spinel.PropPHYEnabled, 1)
	s.set("set the channel", spinel.PropPHYChannel, byte(firstChannel))
	s.set("set promiscuous mode", spinel.PropPromiscuousMode, spinel.PromiscuousFull)
	if s.err != nil {
		return nil, s.err
	}
	if s.set("start the receiver", spinel.PropRawStreamEnabled, 1); s.err != nil {
		_ = r.Quiet() // the receiver may have started all the same
		return nil, s.err
	}
	return r, nil
}

// setup asks a co-processor one thing at a time. After its first error it does
// nothing more.
type setup struct {
	line *line
	tid  spinel.TID
	err  error
}

func (s *setup) reset() {
	for range resetAttempts {
		if s.err = s.tryReset(); !errors.Is(s.err, errSilent) {
			return
		}
	}
	advice := "check the device path, the baud rate and flow control, and that it runs OpenThread RCP firmware"
	if s.line.arrived != 0 {
		advice = "it sends something else, so the baud rate is wrong or the firmware is not OpenThread RCP"
	}
	s.err = fmt.Errorf("the radio did not answer a reset within %v: %s", answerTimeout, advice)
}

// tryReset waits for a reset notice, and then for the answer to a request sent
// after it. The notice alone proves nothing, since it may date from power-on.
func (s *setup) tryReset() error {
	w := wait{deadline: s.line.port.Now().Add(answerTimeout / resetAttempts)}
	err := s.line.send(spinel.Frame{TID: s.nextTID(), Command: spinel.CmdReset, Value: []byte{spinel.ResetStack}})
	for asked := false; err == nil; {
		var f spinel.Frame
		if f, err = s.receive(&w); err != nil {
			break
		}
		if _, ok := resetCause(f); ok && !asked {
			asked = true
			err = s.line.send(spinel.Frame{TID: s.nextTID(), Command: spinel.CmdGet, Property: spinel.PropProtocolVersion})
		} else if asked && s.answers(f, spinel.PropProtocolVersion) {
			return checkProtocol(spinel.NewReader(f.Value))
		}
	}
	return err
}

func checkProtocol(v spinel.Reader) error {
	if major := v.Packed(); major != spinel.ProtocolMajor {
		return fmt.Errorf("the radio speaks Spinel %d, not %d: flash OpenThread RCP firmware", major, spinel.ProtocolMajor)
	}
	return nil
}

func (s *setup) identify() Info {
	var info Info
	var caps []uint32
	var radioCaps uint32
	s.get("read the firmware version", spinel.PropNCPVersion, func(v *spinel.Reader) {
		info.Firmware = strings.Map(printable, v.Text())
	})
	s.get("read the capabilities", spinel.PropCaps, func(v *spinel.Reader) {
		for v.Len() > 0 {
			caps = append(caps, v.Packed())
		}
	})
	s.require(info, slices.Contains(caps, spinel.CapRawMAC), "offers no raw radio: flash an RCP image, not an NCP one")
	if slices.Contains(caps, spinel.CapAPIVersion) {
		s.get("read the RCP API version", spinel.PropAPIVersion, func(v *spinel.Reader) { info.APIVersion = int(v.Packed()) })
	}
	s.require(info, info.APIVersion >= minAPIVersion, "is older than RCP API 4 (August 2021): flash a newer image")
	s.get("read the radio capabilities", spinel.PropRadioCaps, func(v *spinel.Reader) { radioCaps = v.Packed() })
	s.require(info, radioCaps&spinel.RadioCapTimedTransmit != 0, "has no timed transmit: flash an image built for Thread 1.2 or later")
	s.get("read the EUI-64", spinel.PropHardwareAddress, func(v *spinel.Reader) { copy(info.EUI64[:], v.Bytes(len(info.EUI64))) })
	return info
}

func printable(c rune) rune {
	if c < ' ' || c > '~' {
		return '?'
	}
	return c
}

func (s *setup) require(info Info, ok bool, fault string) {
	if s.err == nil && !ok {
		s.err = fmt.Errorf("the radio's firmware %q %s", info.Firmware, fault)
	}
}

func (s *setup) get(what string, p spinel.Property, read func(*spinel.Reader)) {
	s.do(what, spinel.Frame{Command: spinel.CmdGet, Property: p}, read)
}

func (s *setup) set(what string, p spinel.Property, value byte) {
	s.do(what, spinel.Frame{Command: spinel.CmdSet, Property: p, Value: []byte{value}}, func(*spinel.Reader) {})
}

func (s *setup) do(what string, request spinel.Frame, read func(*spinel.Reader)) {
	if s.err != nil {
		return
	}
	value, err := s.call(request)
	if err == nil {
		v := spinel.NewReader(value)
		read(&v)
		err = v.Err()
	}
	if err != nil {
		s.err = fmt.Errorf("bringing up the radio: cannot %s: %w", what, err)
	}
}

// call returns the value with which the co-processor answers a request.
func (s *setup) call(request spinel.Frame) ([]byte, error) {
	request.TID = s.nextTID()
	if err := s.line.send(request); err != nil {
		return nil, err
	}
	w := wait{deadline: s.line.port.Now().Add(answerTimeout)}
	for {
		f, err := s.receive(&w)
		status, isStatus := f.Status()
		switch {
		case err != nil:
			return nil, err
		case isStatus && status.IsReset():
			return nil, resetError(status)
		case isStatus && f.TID == s.tid:
			return nil, fmt.Errorf("%w (%v)", errRefused, status)
		case s.answers(f, request.Property):
			return f.Value, nil
		}
	}
}

func (s *setup) receive(w *wait) (spinel.Frame, error) {
	f, ok, err := s.line.receive(w)
	if !ok && err == nil {
		err = errSilent
	}
	return f, err
}

func (s *setup) answers(f spinel.Frame, p spinel.Property) bool {
	return f.TID == s.tid && f.Command == spinel.CmdValueIs && f.Property == p
}

func (s *setup) nextTID() spinel.TID {
	s.tid = s.tid%spinel.MaxTID + 1
	return s.tid
}
