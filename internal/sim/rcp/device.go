package rcp

import (
	"github.com/recorp-net/recorp/internal/rcp/hdlc"
	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// outboundBuffer is how many bytes may wait for the line. Like real firmware,
// the device drops without notice what does not fit.
const outboundBuffer = 2048

// Device is a virtual co-processor.
type Device struct {
	// Output is called from the queue with bytes that have just reached the
	// host. They are valid only during the call.
	Output func(p []byte)
	// EUI64 is the factory address that the device reports.
	EUI64 [8]byte

	radio    *air.Radio
	profile  Profile
	down, up *pipe
	decoder  hdlc.Decoder
	powered  bool
	settings settings
	// waiting is the transmit in the buffer, and onAir one that had already
	// begun when that was handed over.
	waiting, onAir transmit
	// dones counts the transmit-dones, lost or not.
	dones int

	// retune makes a change of channel that has waited for a reception.
	retune *vtime.Timer

	hung    bool
	crashes int
	// unread counts the bytes sent since the line has been unattended.
	unattended bool
	unread     int

	psdu, value, payload, wire []byte // reused between messages
}

// New returns a device that has just been powered on. It takes over the
// radio's callbacks.
func New(q *vtime.Queue, r *air.Radio, p Profile) *Device {
	d := &Device{radio: r, profile: p, EUI64: [8]byte{0x02, 7: 0x01}}
	d.down, d.up = newPipe(q, p, d.handle), newPipe(q, p, d.output)
	d.retune = q.NewTimer(d.tune)
	r.OnReceive, r.OnSent = d.received, d.sent
	d.PowerOn()
	return d
}

// PowerOff stops the device and loses whatever is on the serial line.
func (d *Device) PowerOff() {
	d.powered, d.hung, d.unread = false, false, 0
	d.down.cut()
	d.up.cut()
	d.decoder = hdlc.Decoder{}
	d.stop()
}

// PowerOn starts a device that is off, which announces itself to the host. The
// radio's clock has run on meanwhile.
func (d *Device) PowerOn() {
	if !d.powered {
		d.powered = true
		d.reset(spinel.StatusPowerOn)
	}
}

func (d *Device) stop() {
	d.cancel()
	d.retune.Stop()
	d.radio.Off()
	d.settings = settings{channel: defaultChannel}
}

func (d *Device) reset(cause spinel.Status) {
	d.stop()
	d.sendStatus(0, cause)
}

// Input takes bytes that the host has just written.
func (d *Device) Input(p []byte) {
	for d.powered && !d.hung && len(p) > 0 {
		payload, rest, err := d.decoder.Decode(p)
		d.down.occupy(len(p) - len(rest))
		if payload != nil || err != nil {
			d.down.post(payload)
		}
		p = rest
	}
}

// handle acts on a frame that has reached the firmware. A damaged one is empty.
func (d *Device) handle(payload []byte) {
	f, err := spinel.Parse(payload)
	switch {
	case err != nil:
		d.send(0, spinel.PropStreamDebug, []byte("Framing error\n"))
	case f.Command == spinel.CmdNoop:
		d.sendStatus(f.TID, spinel.StatusOK)
	case f.Command == spinel.CmdReset:
		d.resetStack()
	case f.Command == spinel.CmdGet:
		d.get(f)
	case f.Command == spinel.CmdSet && f.Property == spinel.PropStreamRaw:
		d.transmit(f)
	case f.Command == spinel.CmdSet:
		d.set(f)
	default:
		d.sendStatus(f.TID, spinel.StatusInvalidCommand)
	}
}

func (d *Device) sendStatus(tid spinel.TID, s spinel.Status) {
	d.value = spinel.AppendPacked(d.value[:0], uint32(s))
	d.send(tid, spinel.PropLastStatus, d.value)
}

func (d *Device) send(tid spinel.TID, p spinel.Property, value []byte) {
	d.payload = spinel.Frame{TID: tid, Command: spinel.CmdValueIs, Property: p, Value: value}.Append(d.payload[:0])
	d.wire = hdlc.Append(d.wire[:0], d.payload)
	if len(d.up.data)+len(d.wire) <= outboundBuffer {
		d.up.occupy(len(d.wire))
		d.up.post(d.wire)
	}
}

func (d *Device) output(p []byte) {
	if d.Output != nil {
		d.Output(p)
	}
	if d.unattended {
		d.backUp(len(p))
	}
}
