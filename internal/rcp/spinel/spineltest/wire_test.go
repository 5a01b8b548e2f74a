package spineltest

// The recorder has this codec of its own, so that a mistake in the hdlc or
// spinel package cannot get into the transcript that they are tested against.

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
)

var le = binary.LittleEndian

// verb is a command, or a command and a property, with its bytes on the wire.
type verb struct{ name, code string }

var (
	noop     = verb{"NOOP", "\x00"}
	reset    = verb{"RESET", "\x01"}
	multiSet = verb{"MULTI_SET", "\x16"}
)

// properties has the numbers of OpenThread's spinel.h, and one that it lacks.
var properties = []struct {
	name string
	id   uint64
}{
	{"LAST_STATUS", 0}, {"PROTOCOL_VERSION", 1}, {"NCP_VERSION", 2}, {"INTERFACE_TYPE", 3}, {"CAPS", 5}, {"HWADDR", 8},
	{"PHY_ENABLED", 32}, {"PHY_CHAN", 33}, {"PHY_CHAN_SUPPORTED", 34}, {"PHY_CCA_THRESHOLD", 36}, {"PHY_TX_POWER", 37},
	{"PHY_RSSI", 38}, {"PHY_RX_SENSITIVITY", 39}, {"MAC_SCAN_STATE", 48}, {"MAC_SCAN_MASK", 49}, {"MAC_SCAN_PERIOD", 50},
	{"MAC_15_4_LADDR", 52}, {"MAC_15_4_SADDR", 53}, {"MAC_15_4_PANID", 54}, {"MAC_RAW_STREAM_ENABLED", 55},
	{"MAC_PROMISCUOUS_MODE", 56}, {"MAC_ENERGY_SCAN_RESULT", 57}, {"MAC_RX_AT", 61}, {"STREAM_DEBUG", 112},
	{"STREAM_RAW", 113}, {"RCP_API_VERSION", 176}, {"RCP_MIN_HOST_API_VERSION", 177}, {"RCP_TIMESTAMP", 2050},
	{"RCP_CSL_ACCURACY", 2052}, {"RCP_CSL_UNCERTAINTY", 2053}, {"RADIO_CAPS", 4619}, {"UNKNOWN", 9999},
}

func get(property string) verb { return verb{"GET " + property, "\x02" + packed(property)} }
func set(property string) verb { return verb{"SET " + property, "\x03" + packed(property)} }

func packed(property string) string {
	for _, p := range properties {
		if p.name == property {
			return string(binary.AppendUvarint(nil, p.id))
		}
	}
	panic("no property " + property)
}

// frame returns the HDLC form of a payload.
func frame(payload []byte) []byte {
	crc := uint16(0xffff)
	for _, b := range payload {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ crc&1*0x8408
		}
	}
	wire := []byte{0x7e}
	for _, b := range le.AppendUint16(bytes.Clone(payload), ^crc) {
		if strings.IndexByte(escaped, b) >= 0 {
			wire, b = append(wire, 0x7d), b^0x20
		}
		wire = append(wire, b)
	}
	return append(wire, 0x7e)
}

// escaped has the bytes that HDLC escapes.
const escaped = "\x7e\x7d\x11\x13\xf8"

// unframe returns the payload of an HDLC frame.
func unframe(wire []byte) (payload []byte) {
	for i := 1; i < len(wire)-1; i++ {
		b := wire[i]
		if b == 0x7d {
			i++
			b = wire[i] ^ 0x20
		}
		payload = append(payload, b)
	}
	return payload[:len(payload)-2]
}

// transmit is a frame to send. Its PSDU lacks the two bytes for the FCS.
type transmit struct {
	psdu                                   string
	channel, backoffs, retries, csma       byte
	headerUpdated, retransmission, secured byte
	delay, base                            uint32
	after                                  byte
	// short leaves off every field after the channel.
	short bool
}

func (x transmit) encode() (value []byte, note string) {
	psdu := x.psdu + "\x00\x00"
	value = append(append(le.AppendUint16(nil, uint16(len(psdu))), psdu...), x.channel)
	note = fmt.Sprintf("psdu=%x ch=%d", psdu, x.channel)
	if x.short {
		return value, note
	}
	value = append(value, x.backoffs, x.retries, x.csma, x.headerUpdated, x.retransmission, x.secured)
	value = append(le.AppendUint32(le.AppendUint32(value, x.delay), x.base), x.after)
	return value, note + fmt.Sprintf(" backoffs=%d retries=%d csma=%d hdrUpdated=%d isRetx=%d secDone=%d delay=%d base=%d rxChAfter=%d",
		x.backoffs, x.retries, x.csma, x.headerUpdated, x.retransmission, x.secured, x.delay, x.base, x.after)
}

// describe decodes a payload from a co-processor.
func describe(payload []byte) string {
	id, n := binary.Uvarint(payload[2:])
	for _, p := range properties {
		if p.id == id && payload[1] == 6 {
			return fmt.Sprintf("tid=%d IS %s %s", payload[0]&15, p.name, describeValue(p.name, payload[2+n:]))
		}
	}
	return fmt.Sprintf("unknown %x", payload)
}

func describeValue(property string, v []byte) string {
	switch property {
	case "LAST_STATUS":
		status, n := binary.Uvarint(v)
		note := fmt.Sprintf("(%d)", status)
		if v = v[n:]; len(v) >= 2 {
			note += fmt.Sprintf(" framePending=%d hdrUpdated=%d", v[0], v[1])
		}
		if len(v) > 2 && status == 0 {
			note += " ack: " + describeValue("STREAM_RAW", v[2:])
		}
		return note
	case "STREAM_RAW":
		psdu, v := v[2:2+le.Uint16(v)], v[2+le.Uint16(v):]
		return fmt.Sprintf("psdu=%x rssi=%d noise=%d flags=%d ch=%d lqi=%d ts=%d error=%d",
			psdu, int8(v[0]), int8(v[1]), le.Uint16(v[2:]), v[6], v[7], le.Uint64(v[8:]), v[18])
	case "RCP_TIMESTAMP":
		return fmt.Sprint(le.Uint64(v))
	case "NCP_VERSION", "STREAM_DEBUG":
		return fmt.Sprintf("%q", bytes.TrimSuffix(v, []byte{0}))
	}
	return fmt.Sprintf("%x", v)
}
