package nats

import (
	"bufio"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestDamagedStoreIsKeptAndNamed(t *testing.T) {
	c := standalone(t)
	g := open(t, c)
	g.publish(10)
	g.stop()
	const stream = "/jetstream/$G/streams/RECORP/"
	must(t, os.WriteFile(c.Dir+stream+"meta.inf", []byte("junk"), 0o600))
	g = open(t, c)
	kept, _ := filepath.Glob(c.Dir + ".damaged-*")
	if len(kept) != 1 || !hasStream(kept[0]) {
		t.Fatalf("kept %v", kept)
	}
	g.warned(warnDamage, kept[0])
	want := g.publish(3)
	eventually(t, "stored", func() bool { return g.store.last.Load() == 3 })
	wantHistory(t, g.URL(), storeStream, want)
}

// ranApart runs a test in a process of its own, unless this is that process. It is
// for a limit on a file's size, which fails writes as a full disk does, but all of a process's.
func ranApart(t *testing.T) bool {
	const marker = "RECORP_TEST_APART"
	if os.Getenv(marker) != "" {
		return false
	}
	t.Parallel()
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Errorf("%v\n%s", err, out)
	}
	return true
}

func TestFullDiskIsReportedAndSurvived(t *testing.T) {
	if ranApart(t) {
		return
	}
	g := open(t, standalone(t))
	live := subscribe(t, connect(t, g.URL()), Wildcard("plant"))
	var usual unix.Rlimit
	must(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 1 << 20, Max: usual.Max}))
	defer func() { must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &usual)) }()
	for range g.publish(4000) {
		_, err := live.NextMsg(patience)
		must(t, err)
	}
	g.warned(warnStore, "disk full")
	g.warned(warnOverflow, "lost")
	must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &usual))
	eventually(t, "a working store", func() bool { g.publish(1); return g.store.fault.get() == nil })
	g.cleared(warnStore)
	eventually(t, "each message stored or counted", func() bool { return g.store.last.Load()+g.lost() == uint64(g.count) })
}

func TestStalledSubscriberIsDroppedAndReported(t *testing.T) {
	t.Parallel()
	c := standalone(t)
	c.Dir = ""
	g := open(t, c)
	stalled, err := net.Dial("tcp", strings.TrimPrefix(g.URL(), "nats://"))
	must(t, err)
	defer func() { must(t, stalled.Close()) }()
	_, err = io.WriteString(stalled, "CONNECT {\"verbose\":false}\r\nSUB recorp.> 1\r\nPING\r\n")
	must(t, err)
	for lines := bufio.NewScanner(stalled); lines.Scan() && lines.Text() != "PONG"; {
		continue
	}
	healthy := subscribe(t, connect(t, g.URL()), Wildcard("plant"))
	for range 200 {
		must(t, g.Sample(telemetry.Sample{Flow: "big", Payload: make([]byte, 100_000)}))
		_, err := healthy.NextMsg(patience)
		must(t, err)
	}
	g.warned(warnSlow, "1 subscribers")
}

// valve passes bytes until it is shut, and then loses them without a word.
type valve struct {
	io.Writer
	shut *atomic.Bool
}

func (g valve) Write(p []byte) (int, error) {
	if g.shut.Load() {
		return len(p), nil
	}
	return g.Writer.Write(p)
}

// BenchmarkDeadLink times the warning of an uplink that goes silent, and checks that it loses nothing.
func BenchmarkDeadLink(b *testing.B) {
	for name, mode := range map[string]bus.Mode{"leaf": bus.Leaf, "external": bus.External} {
		b.Run(name, func(b *testing.B) {
			p := newPlant(b)
			p.opts.LeafNode.NoAdvertise = true
			c, shut := p.start().config(mode), new(atomic.Bool)
			c.URLs[0] = "nats://" + relay(b, strings.TrimPrefix(c.URLs[0], "nats://"), shut)
			g := open(b, c)
			want := g.publish(10)
			g.settle()
			for b.Loop() {
				shut.Store(true)
				want = append(want, g.publish(10)...)
				g.warned(warnUplink, "out of reach")
				b.StopTimer()
				shut.Store(false)
				g.settle()
				g.cleared(warnUplink)
				b.StartTimer()
			}
			wantHistory(b, p.ClientURL(), "RECORP_plant", want)
		})
	}
}

func relay(t testing.TB, to string, shut *atomic.Bool) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = l.Close() })
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(valve{to, shut}, from)
		_ = to.Close()
	}
	go func() {
		for near, err := l.Accept(); err == nil; near, err = l.Accept() {
			if far, err := net.Dial("tcp", to); err == nil {
				go pass(near, far)
				go pass(far, near)
			}
		}
	}()
	return l.Addr().String()
}

func TestSmallerLimitKeepsTheStore(t *testing.T) {
	c := standalone(t)
	g := open(t, c)
	want := g.publish(10)
	g.stop()
	c.StoreBytes = 1 << 20
	g = open(t, c)
	must(t, g.store.fault.get())
	wantHistory(t, g.URL(), storeStream, want)
}

func TestDamagedMessageCostsOnlyItself(t *testing.T) {
	t.Parallel()
	p := newPlant(t)
	c := p.config(bus.External)
	g := open(t, c)
	want := g.publish(100)
	g.stop()
	block := c.Dir + "/jetstream/$G/streams/RECORP/msgs/1.blk"
	data, err := os.ReadFile(block)
	must(t, err)
	must(t, os.WriteFile(block, []byte(strings.Replace(string(data), `"instance":50,`, `"instance":99,`, 1)), 0o600))
	p.start()
	g = open(t, c)
	want = append(append(want[:50], want[51:]...), g.publish(5)...)
	g.settle()
	g.warned(warnOverflow, "1 messages")
	wantHistory(t, p.ClientURL(), "RECORP_plant", want)
}
