package spinel

import (
	"cmp"
	"encoding/binary"
	"errors"
)

const (
	// MaxPSDU is the longest IEEE 802.15.4 frame, FCS included.
	MaxPSDU = 127
	// FCSLen is the length of the checksum that ends a PSDU.
	FCSLen = 2
)

var errPSDU = errors.New("spinel: PSDU is longer than 127 bytes")

func (r *Reader) psdu() []byte {
	p := r.blob()
	if len(p) > MaxPSDU {
		r.fail(errPSDU)
	}
	return p
}

// Transmit is the value that a host sets PropStreamRaw to, to send a frame.
type Transmit struct {
	// PSDU ends in two bytes that the radio overwrites with the FCS.
	PSDU                    []byte
	Channel                 uint8
	MaxBackoffs, MaxRetries uint8
	CCA                     bool
	// With these three set, no firmware rewrites the frame.
	HeaderUpdated, Retransmission, Secured bool
	// The frame is due at Base + Delay microseconds, or at once if Delay is 0.
	Delay, Base  uint32
	ChannelAfter uint8
}

// Append appends the encoded value to dst.
func (t Transmit) Append(dst []byte) []byte {
	dst = append(appendBlob(dst, t.PSDU), t.Channel, t.MaxBackoffs, t.MaxRetries,
		Bool(t.CCA), Bool(t.HeaderUpdated), Bool(t.Retransmission), Bool(t.Secured))
	dst = binary.LittleEndian.AppendUint32(dst, t.Delay)
	dst = binary.LittleEndian.AppendUint32(dst, t.Base)
	return append(dst, t.ChannelAfter)
}

// ParseTransmit decodes a Transmit. Fields after Channel may be left off, and
// then take the firmware's defaults.
func ParseTransmit(p []byte) (Transmit, error) {
	r := NewReader(p)
	t := Transmit{PSDU: r.psdu(), Channel: r.Uint8(), MaxBackoffs: 4, MaxRetries: 15, CCA: true}
	t.ChannelAfter = t.Channel
	if err := r.Err(); err != nil {
		return Transmit{}, err
	}
	if v := r.Uint8(); r.Err() == nil {
		t.MaxBackoffs = v
	}
	if v := r.Uint8(); r.Err() == nil {
		t.MaxRetries = v
	}
	if v := r.bool(); r.Err() == nil {
		t.CCA = v
	}
	t.HeaderUpdated, t.Retransmission, t.Secured = r.bool(), r.bool(), r.bool()
	t.Delay, t.Base = r.uint32(), r.uint32()
	if v := r.Uint8(); r.Err() == nil {
		t.ChannelAfter = v
	}
	return t, nil
}

// Received is the value of PropStreamRaw with which a co-processor passes on a frame.
type Received struct {
	// PSDU ends in two bytes for the FCS, which not every firmware fills in.
	PSDU         []byte
	RSSI         int8
	Flags        uint16
	Channel, LQI uint8
	// Timestamp is in microseconds. Only its low 32 bits can be relied on.
	Timestamp uint64
}

// Append appends the encoded value to dst.
func (v Received) Append(dst []byte) []byte {
	const unknownNoise = 0x80
	dst = append(appendBlob(dst, v.PSDU), byte(v.RSSI), unknownNoise)
	dst = binary.LittleEndian.AppendUint16(dst, v.Flags)
	phy := [10]byte{v.Channel, v.LQI}
	binary.LittleEndian.PutUint64(phy[2:], v.Timestamp)
	var noError [1]byte
	var noAckKey [5]byte
	return appendBlob(appendBlob(appendBlob(dst, phy[:]), noError[:]), noAckKey[:])
}

// ParseReceived decodes a Received.
func ParseReceived(p []byte) (Received, error) {
	r := NewReader(p)
	v := Received{PSDU: r.psdu(), RSSI: int8(r.Uint8())}
	r.Uint8() // noise floor
	v.Flags = r.uint16()
	phy := NewReader(r.blob())
	v.Channel, v.LQI, v.Timestamp = phy.Uint8(), phy.Uint8(), phy.Uint64()
	return v, cmp.Or(r.Err(), phy.Err())
}

// AppendTransmitDone appends the value of PropLastStatus that ends a
// transmission which got no acknowledgement.
func AppendTransmitDone(dst []byte, status Status, headerUpdated bool) []byte {
	const framePending = 0
	dst = append(AppendPacked(dst, uint32(status)), framePending, Bool(headerUpdated))
	if status != StatusOK {
		return dst
	}
	return Received{}.Append(dst)
}
