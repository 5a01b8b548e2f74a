package nats

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startOnSoundStore starts the server. If the directory cannot be used, the server has no store for now.
// If it holds a stream that does not open, it is moved aside for a new one. It says what damage it found.
func startOnSoundStore(c Config, auth *authenticator) (s *embedded, damage string, err error) {
	if c.Dir == "" {
		s, err = startServer(c, auth, "")
		return s, "", err
	}
	if why := usable(c.Dir); why != nil {
		s, err = startWithoutStore(c, auth, why)
		return s, "", err
	}
	had := hasStream(c.Dir)
	if s, err = startServer(c, auth, c.Dir); errors.Is(err, errNoJetStream) {
		s, err = startWithoutStore(c, auth, err)
		return s, "", err
	} else if err != nil || !had {
		return s, "", err
	}
	if state := s.streams()[storeStream]; state != nil {
		if state.Lost != nil {
			damage = fmt.Sprintf("the store in %s had %d bytes that could not be read, as after a power cut; the rest is in use", c.Dir, state.Lost.Bytes)
		}
		return s, damage, nil
	}
	s.close()
	held, aside := readMark(c.Dir), c.Dir+".damaged-"+time.Now().UTC().Format("20060102T150405.000Z")
	why := errors.Join(usable(c.Dir), keepOwner(c.Dir))
	if why == nil {
		why = os.Rename(c.Dir, aside)
	}
	if why != nil {
		s, err = startWithoutStore(c, auth, why)
		return s, "", err
	}
	damage = "the store was damaged and is kept as " + aside
	if n := held.missing(server.StreamState{}, false); n > 0 {
		damage += fmt.Sprintf(", with %d messages", n)
	}
	s, _, err = startOnSoundStore(c, auth)
	return s, damage + "; a new one is in use", err
}

// startWithoutStore starts a server that serves live values. MQTT cannot do without
// JetStream, so it gets a temporary directory, and is off if there is none.
func startWithoutStore(c Config, auth *authenticator, why error) (*embedded, error) {
	scratch := ""
	if c.MQTTListen != "" {
		for _, parent := range []string{os.TempDir(), "/dev/shm"} {
			if scratch, _ = os.MkdirTemp(parent, "recorp-mqtt"); scratch != "" {
				break
			}
		}
		if scratch == "" {
			c.MQTTListen, why = "", fmt.Errorf("%w; MQTT is off until a restart", why)
		}
	}
	s, err := startServer(c, auth, scratch)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(scratch))
	}
	s.scratch, s.noStore = scratch, why
	return s, nil
}

// hasStream reports whether dir holds any of the stream's messages.
func hasStream(dir string) bool {
	blocks, _ := os.ReadDir(filepath.Join(dir, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams", storeStream, "msgs"))
	for _, block := range blocks {
		if info, err := block.Info(); err != nil && !errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() > 0 {
			return true
		}
	}
	return false
}

// missing counts the messages that the store held at the mark, and holds no more. The server drops the rest of a
// damaged block without a word, which cuts off the stream's end, leaves a hole in it or, unless it is full, moves its start.
func (m mark) missing(now server.StreamState, full bool) uint64 {
	beyond := func(a, b uint64) uint64 { return a - min(a, b) }
	if now.Msgs == 0 {
		return beyond(beyond(m.Last+1, max(m.First, 1)), m.Holes)
	}
	n := beyond(m.Last, now.LastSeq) + beyond(uint64(now.NumDeleted), m.Holes)
	if !full && m.First > 0 {
		n += beyond(now.FirstSeq, m.First)
	}
	return n
}
