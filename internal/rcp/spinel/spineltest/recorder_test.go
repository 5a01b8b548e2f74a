package spineltest

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/rcp/otlab"
)

const (
	// patience is how long an expected frame may take.
	patience = 5 * time.Second
	// silence is how long no other frame may come after the expected ones.
	silence = 20 * time.Millisecond
)

// recorder writes down what passes between a host and its co-processors.
type recorder struct {
	t      *testing.T
	lab    *otlab.Lab
	radios []*rcp
	text   strings.Builder
	// now is the last reading of a clock.
	now uint32
}

// rcp is the host's end of one co-processor.
type rcp struct {
	*recorder
	name   string
	line   *os.File
	frames chan []byte
	tid    byte
}

// start powers on a co-processor.
func (r *recorder) start(name string, options ...string) *rcp {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		r.t.Fatal(err)
	}
	far, near := os.NewFile(uintptr(fds[0]), name), os.NewFile(uintptr(fds[1]), name)
	r.t.Cleanup(func() { _, _ = far.Close(), near.Close() })
	r.lab.StartRCP(r.t, far, options...)
	c := &rcp{recorder: r, name: name, line: near, frames: make(chan []byte, 64)}
	r.radios = append(r.radios, c)
	go c.read()
	c.expect("(112)")
	return c
}

// read passes on the co-processor's frames, with their flags.
func (c *rcp) read() {
	in := bufio.NewReader(c.line)
	for {
		opening, _ := in.ReadBytes(0x7e)
		rest, err := in.ReadBytes(0x7e)
		if err != nil {
			return
		}
		c.frames <- append(opening, rest...)
	}
}

// section ends one part of the recording and gives the next a heading.
func (r *recorder) section(heading string) {
	r.quiet(silence)
	fmt.Fprintf(&r.text, "\n# %s\n", heading)
}

// quiet fails if a co-processor has said more than was expected, or soon does.
func (r *recorder) quiet(d time.Duration) {
	r.t.Helper()
	time.Sleep(d)
	for _, c := range r.radios {
		if len(c.frames) > 0 {
			r.t.Fatalf("%s\n%s also said %s", &r.text, c.name, describe(unframe(<-c.frames)))
		}
	}
}

// expect records the next frame, whose note must contain want, and returns its payload.
func (c *rcp) expect(want string) []byte {
	c.t.Helper()
	select {
	case wire := <-c.frames:
		payload := unframe(wire)
		note := describe(payload)
		fmt.Fprintf(&c.text, "host<-%s % x\n  %s\n", c.name, wire, note)
		if strings.Contains(note, want) {
			return payload
		}
	case <-time.After(patience):
	}
	c.t.Fatalf("%s\n%s did not say %q", &c.text, c.name, want)
	return nil
}

func (c *rcp) write(wire []byte, note string) {
	fmt.Fprintf(&c.text, "host->%s % x\n  %s\n", c.name, wire, note)
	if _, err := c.line.Write(wire); err != nil {
		c.t.Fatal(err)
	}
}

func (c *rcp) request(tid byte, v verb, value []byte, note string) {
	payload := append(append([]byte{0x80 | tid}, v.code...), value...)
	c.write(frame(payload), strings.TrimSpace(fmt.Sprintf("tid=%d %s %s", tid, v.name, note)))
}

func (c *rcp) nextTID() byte {
	c.tid = c.tid%15 + 1
	return c.tid
}

// ask sends a request, and expects the answer.
func (c *rcp) ask(v verb, want string, value ...byte) []byte {
	c.t.Helper()
	c.request(c.nextTID(), v, value, fmt.Sprintf("%x", value))
	return c.expect(want)
}

// set sets a property, and expects to be told the same value.
func (c *rcp) set(property string, value ...byte) {
	c.t.Helper()
	c.ask(set(property), fmt.Sprintf("IS %s %x", property, value), value...)
}

// clock returns the low 32 bits of the co-processor's time.
func (c *rcp) clock() uint32 {
	c.now = le.Uint32(c.ask(get("RCP_TIMESTAMP"), "IS RCP_TIMESTAMP")[4:])
	return c.now
}

// hand gives the co-processor a frame to send, and does not wait.
func (c *rcp) hand(x transmit) {
	value, note := x.encode()
	c.request(c.nextTID(), set("STREAM_RAW"), value, note)
}

// hear expects the co-processor to pass on a frame. It refuses a timed one that
// a busy machine has held up, as the tests of the transcript would.
func (c *rcp) hear(x transmit) {
	c.t.Helper()
	payload := c.expect(fmt.Sprintf("IS STREAM_RAW psdu=%x", x.psdu))
	stamp := le.Uint32(payload[len(x.psdu)+15:])
	wait := max(0, int32(x.base+x.delay-c.now))
	if off := int32(stamp-c.now) - wait; x.delay != 0 && max(off, -off) > int32(x.delay/10) {
		c.t.Fatalf("%q arrived %d microseconds from its time: record again when the machine is less busy", x.psdu, off)
	}
}

// send transmits a frame, and expects it to end with a status and each hearer to pass it on.
func (c *rcp) send(x transmit, status string, hearers ...*rcp) {
	c.t.Helper()
	c.hand(x)
	c.expect(fmt.Sprintf("tid=%d IS LAST_STATUS %s", c.tid, status))
	for _, h := range hearers {
		h.hear(x)
	}
	c.quiet(silence)
}
