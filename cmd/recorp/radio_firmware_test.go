package main

import (
	"bytes"
	"errors"
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

// rawPTY returns both ends of a pty that, like a serial line, echoes nothing.
func rawPTY(t *testing.T) (far, near *os.File) {
	far, near, err := pty.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = errors.Join(near.Close(), far.Close()) })
	if err := unix.IoctlSetTermios(int(near.Fd()), unix.TCSETS, &unix.Termios{Cflag: unix.CS8 | unix.CREAD | unix.B9600}); err != nil {
		t.Fatal(err)
	}
	return far, near
}

// dongle is a device whose UART minds the settings of the pty that it is behind.
type dongle struct {
	// speed is a termios constant, or 0 if any will do.
	speed uint32
	// noCTS stops the host's bytes while it has flow control on.
	noCTS    bool
	firmware func(in []byte) (out []byte)
}

func (d dongle) plugIn(t *testing.T) string {
	far, near := rawPTY(t)
	fd := int(near.Fd())
	go func() {
		for buf := make([]byte, 1024); ; {
			n, err := far.Read(buf)
			line, lineErr := unix.IoctlGetTermios(fd, unix.TCGETS)
			switch {
			case err != nil || lineErr != nil:
				return
			case d.noCTS && line.Cflag&unix.CRTSCTS != 0:
			case d.speed != 0 && line.Cflag&unix.CBAUD != d.speed:
				_, _ = far.Write([]byte{0x00, 0x7e, 0xfe, 0x80, 0x7e})
			default:
				_, _ = far.Write(d.firmware(buf[:n]))
			}
		}
	}()
	return near.Name()
}

func cliFirmware(in []byte) []byte {
	return bytes.ReplaceAll(in, []byte("\r\n"), []byte("\r\nError 35: InvalidCommand\r\n> "))
}

// rcpFirmware answers Spinel. Without noise, which gives a channel's energy in
// dBm, it refuses to scan.
func rcpFirmware(radioCaps uint32, noise func(channel byte) int8) func([]byte) []byte {
	values := map[spinel.Property][]byte{
		spinel.PropProtocolVersion: {spinel.ProtocolMajor, spinel.ProtocolMinor},
		spinel.PropNCPVersion:      []byte("TEST/1\x1b[2J\x00"),
		spinel.PropCaps:            spinel.AppendPacked(nil, spinel.CapRawMAC, spinel.CapAPIVersion),
		spinel.PropAPIVersion:      {11},
		spinel.PropRadioCaps:       spinel.AppendPacked(nil, radioCaps),
		spinel.PropHardwareAddress: {1, 2, 3, 4, 5, 6, 7, 8},
		spinel.PropTimestamp:       make([]byte, 8),
	}
	var decoder hdlc.Decoder
	return func(in []byte) (out []byte) {
		say := func(tid spinel.TID, p spinel.Property, value ...byte) {
			out = hdlc.Append(out, spinel.Frame{TID: tid, Command: spinel.CmdValueIs, Property: p, Value: value}.Append(nil))
		}
		for len(in) > 0 {
			var payload []byte
			payload, in, _ = decoder.Decode(in)
			switch f, err := spinel.Parse(payload); {
			case err != nil:
			case f.Command == spinel.CmdReset:
				say(0, spinel.PropLastStatus, byte(spinel.StatusPowerOn))
			case f.Property == spinel.PropScanState && noise == nil:
				say(f.TID, spinel.PropLastStatus, byte(spinel.StatusUnimplemented))
			case f.Property == spinel.PropScanState:
				channel := values[spinel.PropScanMask][0]
				say(f.TID, f.Property, f.Value...)
				say(0, spinel.PropEnergyScanResult, channel, byte(noise(channel)))
				say(0, f.Property, 0)
			case f.Command == spinel.CmdSet:
				values[f.Property] = bytes.Clone(f.Value)
				fallthrough
			default:
				say(f.TID, f.Property, values[f.Property]...)
			}
		}
		return out
	}
}
