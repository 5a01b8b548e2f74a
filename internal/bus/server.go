// Package bus owns the embedded NATS server, the subjects, and the fields that
// every body has. It knows nothing of how the mesh comes by what it publishes.
package bus

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/loopback"
)

const (
	startTimeout = 10 * time.Second
	// A subscriber that falls maxPending bytes behind, or takes nothing for
	// writeDeadline, is disconnected, so it cannot hold the agent's memory.
	maxPending    = 8 << 20
	writeDeadline = 2 * time.Second
	maxClients    = 256
)

// Server is a NATS server inside this process.
type Server struct {
	nats *server.Server
	url  string
}

// Start starts a server on a loopback HOST:PORT. Port 0 picks a free one.
func Start(listen string) (*Server, error) {
	at, err := probe(listen)
	if err != nil {
		return nil, err
	}
	port := int(at.Port())
	if port == 0 {
		port = server.RANDOM_PORT
	}
	ns, err := server.NewServer(&server.Options{
		Host:          at.Addr().String(),
		Port:          port,
		NoSigs:        true,
		NoLog:         true,
		MaxPending:    maxPending,
		WriteDeadline: writeDeadline,
		MaxConn:       maxClients,
	})
	if err != nil {
		return nil, err
	}
	ns.Start()
	s := &Server{nats: ns}
	if !ns.ReadyForConnections(startTimeout) {
		s.Close()
		return nil, fmt.Errorf("the server did not start on %s within %v", at, startTimeout)
	}
	s.url = "nats://" + ns.Addr().String()
	return s, nil
}

// probe tries the address first, because the server tells only its log why it
// cannot listen.
func probe(listen string) (netip.AddrPort, error) {
	at, err := loopback.Parse(listen)
	if err != nil {
		return at, err
	}
	l, err := loopback.Listen(listen)
	if err != nil {
		return at, err
	}
	return at, l.Close()
}

// URL returns the address at which to subscribe.
func (s *Server) URL() string { return s.url }

// Connect returns a connection that does not leave the process.
func (s *Server) Connect() (*nats.Conn, error) {
	return nats.Connect(s.url, nats.InProcessServer(s.nats), nats.Name("recorp agent"), nats.MaxReconnects(-1))
}

// Close stops the server and waits for it.
func (s *Server) Close() {
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}
