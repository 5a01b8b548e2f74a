package nats

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startOnSoundStore starts the server. If the directory holds a stream that
// does not open, it moves the directory aside and starts afresh. It says what damage it found.
func startOnSoundStore(c Config) (s *embedded, damage string, err error) {
	if c.Dir == "" {
		s, err = startServer(c)
		return s, "", err
	}
	had := hasStream(c.Dir)
	if s, err = startServer(c); err != nil || !had {
		return s, "", err
	}
	if state := streamState(s); state != nil {
		if state.Lost != nil {
			damage = fmt.Sprintf("the store in %s had %d bytes that could not be read, as after a power cut; the rest is in use", c.Dir, state.Lost.Bytes)
		}
		return s, damage, nil
	}
	s.close()
	aside := c.Dir + ".damaged-" + time.Now().UTC().Format("20060102T150405.000Z")
	if err := os.Rename(c.Dir, aside); err != nil {
		return nil, "", fmt.Errorf("the store is damaged and cannot be moved aside: %w", err)
	}
	s, err = startServer(c)
	return s, "the store was damaged and is kept as " + aside + "; a new one is in use", err
}

// hasStream reports whether dir holds any of the stream's messages.
func hasStream(dir string) bool {
	blocks, _ := os.ReadDir(filepath.Join(dir, server.JetStreamStoreDir, server.DEFAULT_GLOBAL_ACCOUNT, "streams", storeStream, "msgs"))
	for _, block := range blocks {
		if info, err := block.Info(); err != nil || info.Size() > 0 {
			return true
		}
	}
	return false
}

// streamState returns nil if the stream is not open.
func streamState(s *embedded) *server.StreamState {
	info, err := s.Jsz(&server.JSzOptions{Accounts: true, Streams: true})
	if err != nil {
		return nil
	}
	for _, account := range info.AccountDetails {
		for _, stream := range account.Streams {
			if stream.Name == storeStream {
				return &stream.State
			}
		}
	}
	return nil
}
