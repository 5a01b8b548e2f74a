package nats

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/recorp-net/recorp/internal/bus"
)

const firstBlock = "/jetstream/$G/streams/RECORP/msgs/1.blk"

func TestMessagesLostToADamagedBlockAreCounted(t *testing.T) {
	for name, c := range map[string]struct{ stored, damaged int }{"last block": {41, 11}, "whole store": {41, 0}, "earlier block": {400, 11}, "first message": {400, 0}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config, crashed := standalone(t), standalone(t)
			config.StoreBytes, crashed.StoreBytes = 300_000, 300_000 // this makes the blocks small
			g := open(t, config)
			g.publish(c.stored)
			eventually(t, "a mark", func() bool { m := readMark(config.Dir); return m.Last == uint64(c.stored) && m.First == 1 })
			must(t, os.CopyFS(crashed.Dir, os.DirFS(config.Dir)))
			_ = os.Remove(filepath.Dir(crashed.Dir+firstBlock) + "/index.db")
			data, err := os.ReadFile(crashed.Dir + firstBlock)
			must(t, err)
			data[bytes.Index(data, fmt.Appendf(nil, `"instance":%d,`, c.damaged))] ^= 1
			must(t, os.WriteFile(crashed.Dir+firstBlock, data, 0o600))
			g = open(t, crashed)
			left := int(g.server.streams()[storeStream].Msgs)
			if left == c.stored {
				t.Fatal("nothing was lost")
			}
			g.warned(warnDamage, fmt.Sprint(c.stored-left, " messages"))
			g.stop()
			if text := open(t, crashed).damageText(); text != "" {
				t.Errorf("the next start says %s", text)
			}
		})
	}
}

func FuzzMark(f *testing.F) {
	f.Add(mark{First: 1, Last: 9, Corrected: clockWrong}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if m := parseMark(data); m != (mark{}) && !bytes.Equal(m.encode(), data) {
			t.Errorf("%x gave %+v", data, m)
		}
	})
}

func held(g *gateway) uint64 { return g.server.streams()[storeStream].Msgs }

// tendAt runs a keeper of its own, with a clock that it has not seen jump.
func tendAt(g *gateway, ahead *atomic.Int64, by time.Duration) {
	ahead.Store(int64(by))
	(&keeper{store: g.store, forwarder: g.forwarder}).tend(g.t.Context())
}

func withClock(c *Config) (ahead *atomic.Int64) {
	ahead = new(atomic.Int64)
	c.now = func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) }
	return ahead
}

func TestOnlyWhatThePlantHasExpires(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	c := p.config(bus.External)
	c.StoreAge = time.Second
	g := open(t, c)
	g.publish(10)
	g.settle()
	p.stop()
	want := g.publish(5)
	g.stored(15)
	eventually(t, "the sent messages gone", func() bool { return held(g) <= 5 })
	g.stop()
	p.opts.StoreDir = t.TempDir()
	c.StoreAge = time.Hour
	ahead := withClock(&c)
	g = open(t, c)
	tendAt(g, ahead, 1000*time.Hour)
	p.start()
	g.settle()
	wantHistory(t, p.ClientURL(), "RECORP_plant", want)
}

func TestCorrectingTheClockKeepsTheStoreForItsAge(t *testing.T) {
	for name, wrong := range map[string]time.Duration{"1970": -time.Since(time.Unix(0, 0)), "a month behind": 0} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := standalone(t)
			ahead := withClock(&c)
			ahead.Store(int64(wrong))
			g := open(t, c)
			g.publish(10)
			eventually(t, "a mark", func() bool { return readMark(c.Dir).First == 1 })
			if wrong != 0 {
				g.warned(warnClock, "1970")
			}
			const day = 24 * time.Hour
			ahead.Store(int64(30 * day))
			g.cleared(warnClock)
			eventually(t, "the correction", func() bool { return readMark(c.Dir).Corrected > 0 })
			g.stop()
			ahead.Store(int64(36 * day))
			g = open(t, c)
			if tendAt(g, ahead, 36*day); held(g) != 10 {
				t.Errorf("%d messages are left", held(g))
			}
			g.stop()
			ahead.Store(int64(38 * day))
			g = open(t, c)
			eventually(t, "an empty store", func() bool { return held(g) == 0 })
		})
	}
}

func TestOldMessagesExpireAndNewOnesStay(t *testing.T) {
	t.Parallel()
	c := standalone(t)
	g := open(t, c)
	g.publish(10)
	g.stored(10)
	between := time.Now()
	want := g.publish(5)
	g.stored(15)
	g.stop()
	c.now = func() time.Time { return between.Add(7 * 24 * time.Hour) }
	g = open(t, c)
	eventually(t, "the old messages gone", func() bool { return held(g) <= 5 })
	wantHistory(t, g.URL(), storeStream, want)
	g.stop()
	c.now = func() time.Time { return between.Add(-time.Hour) }
	open(t, c).warned(warnClock, "but a message was stored at")
}

func TestACardThatTakesNoWritesAtTheStartIsSurvived(t *testing.T) {
	if ranApart(t) {
		return
	}
	c := standalone(t)
	g := open(t, c)
	want := g.publish(10)
	g.stop()
	var usual unix.Rlimit
	must(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}))
	defer func() { must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &usual)) }()
	g = open(t, c)
	live := subscribe(t, connect(t, g.URL()), Wildcard("plant"))
	g.publish(1)
	drainTo(t, live, `"instance":0`)
	g.warned(warnStore, "read-only")
	g.warned(warnOverflow, "1 messages")
	must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &usual))
	g.stop()
	wantHistory(t, open(t, c).URL(), storeStream, want)
}

func TestTheStoreOpensLateAndMQTTServesMeanwhile(t *testing.T) {
	t.Parallel()
	p := newPlant(t).start()
	c, port := p.config(bus.Leaf), fmt.Sprint(freePort(t))
	c.MQTTListen = "127.0.0.1:" + port
	must(t, os.WriteFile(c.Dir, nil, 0o600))
	g := open(t, c)
	g.warned(warnStore, "not a directory")
	subscribeMQTT := func() {
		if _, err := exec.LookPath(mqttClient); err == nil {
			must(t, exec.Command(mqttClient, "-h", "127.0.0.1", "-p", port, "-t", "recorp/#", "-E").Run())
		}
	}
	subscribeMQTT()
	must(t, os.Remove(c.Dir))
	want := g.publish(1)
	g.cleared(warnStore)
	g.settle()
	wantHistory(t, p.ClientURL(), "RECORP_plant", want)
	subscribeMQTT()
}

const serviceUser = 54321

func serviceConfig(t *testing.T) Config {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as another user")
	}
	state, err := os.MkdirTemp("", "recorp") // other users cannot reach t.TempDir
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(state)) })
	must(t, os.Chown(state, serviceUser, serviceUser))
	c := standalone(t)
	c.Dir = state + "/nats"
	return c
}

// The effective user is the whole process's, so this test runs alone.
func TestARunAsRootLeavesTheStoreToTheService(t *testing.T) {
	c := serviceConfig(t)
	g := open(t, c)
	want := g.publish(10)
	g.stop()
	must(t, filepath.Walk(c.Dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Sys().(*syscall.Stat_t).Uid != serviceUser {
			t.Errorf("%s is root's", path)
		}
		return err
	}))
	asService := func(check func(*gateway)) {
		must(t, syscall.Seteuid(serviceUser))
		defer func() { must(t, syscall.Seteuid(0)) }()
		g := open(t, c)
		defer g.stop()
		check(g)
	}
	must(t, os.Chown(c.Dir+firstBlock, 0, 0))
	asService(func(g *gateway) { g.warned(warnStore, "chown") })
	if aside, _ := filepath.Glob(c.Dir + ".damaged-*"); len(aside) > 0 {
		t.Errorf("set aside as %v", aside)
	}
	open(t, c).stop()
	asService(func(g *gateway) { wantHistory(t, g.URL(), storeStream, want) })
}
