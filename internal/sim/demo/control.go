package demo

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"sync"
	"syscall"
	"time"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/service/sockpath"
)

const (
	maxMessage = 1 << 16
	// controlTime is how long a command may take. It may have to wait for a demo to form.
	controlTime = 2 * time.Minute
)

// Refusal is the error of a command that is wrong, or does not suit the plant.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// answer is what the plant's socket sends back for a request, which is a JSON list of words.
type answer struct {
	Done    string  `json:"done,omitempty"`
	Refusal Refusal `json:"refusal,omitempty"`
}

// agentSocket returns the socket that a config names or implies, or else the demo's.
func agentSocket(cfg agent.Config) string {
	if cfg.StateDir != "" {
		return cmp.Or(cfg.Socket, sockpath.InStateDir(cfg.StateDir))
	}
	return cmp.Or(cfg.Socket, sockpath.Demo())
}

// ControlSocket returns where the plant of an agent with this config takes commands.
func ControlSocket(cfg agent.Config) string { return agentSocket(cfg) + ".plant" }

// serveControl answers one command on each connection until ctx ends, and closes l.
func serveControl(ctx context.Context, l net.Listener, do func(context.Context, []string) (string, error)) {
	var clients sync.WaitGroup
	defer clients.Wait()
	clients.Go(func() {
		<-ctx.Done()
		_ = l.Close() // this ends Accept
	})
	for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
		clients.Go(func() {
			defer bound(ctx, conn)()
			var (
				words []string
				a     answer
			)
			err := json.NewDecoder(io.LimitReader(conn, maxMessage)).Decode(&words)
			if err == nil {
				a.Done, err = do(ctx, words)
			}
			if err != nil {
				a = answer{Refusal: Refusal(err.Error())}
			}
			_ = json.NewEncoder(conn).Encode(a) // a client that has left needs none
		})
	}
}

// bound closes conn when ctx ends, after controlTime, or at a call of what it returns.
func bound(ctx context.Context, conn net.Conn) context.CancelFunc {
	ctx, cancel := context.WithTimeout(ctx, controlTime)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	return cancel
}

// Send gives a command to the plant at a socket, and returns what it did.
func Send(ctx context.Context, socket string, words []string) (string, error) {
	if _, err := parseCommand(words); err != nil {
		return "", Refusal(err.Error())
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return "", fmt.Errorf("no demo or plant is running at %s; give the --control that its banner shows, or its --config", socket)
	} else if err != nil {
		return "", err
	}
	defer bound(ctx, conn)()
	var a answer
	if err = json.NewEncoder(conn).Encode(words); err == nil {
		err = json.NewDecoder(io.LimitReader(conn, maxMessage)).Decode(&a)
	}
	switch {
	case err != nil:
		return "", fmt.Errorf("no plant answered at %s: %w", socket, err)
	case a.Refusal != "":
		return "", a.Refusal
	}
	return a.Done, nil
}
