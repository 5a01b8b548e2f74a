// Package capture writes frames as pcapng with IEEE 802.15.4 TAP headers, so
// that Wireshark shows each one's channel, strength and slot, and can decrypt
// it. It knows nothing of what the frames say.
package capture

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const linkTypeTAP layers.LinkType = 283

// The TAP header's fields.
const (
	fieldFCSType = 0
	fieldRSS     = 1
	fieldChannel = 3
	fieldASN     = 7
)

// Frame is a frame without its FCS, and where it was.
type Frame struct {
	PSDU    []byte
	Time    time.Time
	ASN     slotclock.ASN
	Channel radio.Channel
	// RSSI is 0 for a frame that was seen at its sender.
	RSSI int8
}

// Writer writes one capture. It buffers until Flush.
type Writer struct {
	ng  *pcapgo.NgWriter
	buf []byte
}

// NewWriter starts a capture on w.
func NewWriter(w io.Writer) (*Writer, error) {
	ng, err := pcapgo.NewNgWriterInterface(w, pcapgo.NgInterface{Name: "recorp", LinkType: linkTypeTAP, TimestampResolution: 9},
		pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "recorp"}})
	return &Writer{ng: ng}, err
}

// Write adds a frame.
func (w *Writer) Write(f Frame) error {
	le := binary.LittleEndian
	b := field(append(w.buf[:0], 0, 0, 0, 0), fieldFCSType, []byte{0})
	b = field(b, fieldChannel, []byte{byte(f.Channel), 0, 0})
	b = field(b, fieldASN, le.AppendUint64(nil, uint64(f.ASN)))
	if f.RSSI != 0 {
		b = field(b, fieldRSS, le.AppendUint32(nil, math.Float32bits(float32(f.RSSI))))
	}
	le.PutUint16(b[2:], uint16(len(b)))
	b = append(b, f.PSDU...)
	w.buf = b
	return w.ng.WritePacket(gopacket.CaptureInfo{Timestamp: f.Time, CaptureLength: len(w.buf), Length: len(w.buf)}, w.buf)
}

func field(b []byte, kind uint16, value []byte) []byte {
	b = binary.LittleEndian.AppendUint16(binary.LittleEndian.AppendUint16(b, kind), uint16(len(value)))
	return append(append(b, value...), make([]byte, -len(value)&3)...)
}

// Flush writes out what is buffered.
func (w *Writer) Flush() error { return w.ng.Flush() }

// KeyOption returns the argument of tshark's -o that gives it a network key.
func KeyOption(key [16]byte, index uint8) string {
	return fmt.Sprintf(`uat:ieee802154_keys:"%x","%d","No hash"`, key, index)
}
