package nats

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/service/loopback"
)

const (
	startTimeout = 10 * time.Second
	// A subscriber that falls maxPending bytes behind, or takes nothing for
	// writeDeadline, is disconnected, so it cannot hold the agent's memory.
	maxPending    = 8 << 20
	writeDeadline = 2 * time.Second
	maxClients    = 256
	// A silent link is given up after maxPingsOut+1 intervals, and at most one more.
	pingInterval = 5 * time.Second
	maxPingsOut  = 3
	// syncInterval leaves the sync itself 100 ms of the second that a power cut may lose.
	syncInterval = 900 * time.Millisecond
	// diskBytes is beyond any store's own limit. A server allowed less than an
	// older, larger limit would refuse to lower it.
	diskBytes   = 1 << 42
	memoryBytes = 8 << 20
)

var errNoJetStream = errors.New("JetStream did not start")

// embedded is a NATS server inside this process.
type embedded struct {
	*server.Server
	// opts is a copy of what it was started with.
	opts *server.Options
	auth *authenticator
	gate *gate
	// url is empty if it does not listen.
	url string
	log serverLog
	// noStore says why it started without the store. scratch, if set, then holds MQTT's sessions.
	noStore error
	scratch string
}

// startServer keeps JetStream's files in dir, and has no JetStream if that is empty.
func startServer(c Config, auth *authenticator, dir string) (*embedded, error) {
	opts, err := serverOptions(c, dir)
	if err != nil {
		return nil, err
	}
	opts.CustomClientAuthentication = auth
	s := &embedded{auth: auth, opts: opts.Clone()}
	if s.Server, err = server.NewServer(opts); err != nil {
		return nil, err
	}
	s.gate = newGate(c, s)
	if err := s.gate.divert(); err != nil {
		return nil, err
	}
	s.SetLogger(&s.log, false, false)
	s.Start()
	if err := s.log.fatal.get(); err != nil && strings.Contains(err.Error(), "JetStream") {
		s.close()
		return nil, fmt.Errorf("%w: %w", errNoJetStream, err)
	}
	if s.log.fatal.get() != nil || !s.ReadyForConnections(startTimeout) {
		s.close()
		return nil, fmt.Errorf("the server did not start: %w", cmp.Or(s.log.fatal.get(), errors.New("timed out")))
	}
	if !opts.DontListen {
		scheme := "nats://"
		if opts.TLSConfig != nil {
			scheme = "tls://"
		}
		s.url = scheme + net.JoinHostPort(opts.Host, strconv.Itoa(s.Addr().(*net.TCPAddr).Port))
	}
	return s, nil
}

func serverOptions(c Config, dir string) (o *server.Options, err error) {
	o = &server.Options{
		ServerName: "recorp-" + token(c.Network), NoSigs: true, DontListen: c.Mode == bus.External,
		MaxPending: maxPending, WriteDeadline: writeDeadline, MaxConn: maxClients,
		PingInterval: pingInterval, MaxPingsOut: maxPingsOut,
		JetStreamMaxStore: diskBytes, JetStreamMaxMemory: memoryBytes, SyncInterval: syncInterval, DisableJetStreamBanner: true,
		JetStream: dir != "", StoreDir: dir,
	}
	if c.Mode == bus.External {
		return o, nil
	}
	if o.Host, o.Port, err = probe(c.Listen, c.Guarded()); err != nil {
		return nil, fmt.Errorf("listener: %w", err)
	}
	if o.TLSConfig, err = listenerTLS(c.ListenerTLS); err != nil {
		return nil, fmt.Errorf("listener: %w", err)
	}
	o.TLSVerify, o.TLSTimeout, o.AuthTimeout = c.ListenerTLS.CA != "", 5, 6
	if c.MQTTListen != "" {
		if c.Dir == "" {
			return nil, errors.New("mqtt_listen needs a state directory, for MQTT's sessions")
		}
		o.MQTT.TLSConfig = o.TLSConfig
		if o.MQTT.Host, o.MQTT.Port, err = probe(c.MQTTListen, c.Guarded()); err != nil {
			return nil, fmt.Errorf("MQTT listener: %w", err)
		}
	}
	if c.Mode == bus.Leaf {
		remote, err := leafRemote(c)
		if err != nil {
			return nil, err
		}
		o.LeafNode.Remotes, o.LeafNode.ReconnectInterval = []*server.RemoteLeafOpts{remote}, retryEvery
		o.JetStreamDomain = localDomain(c)
		// A hub takes two leaves of one name for the same, and drops each for the other.
		o.ServerName += "-" + rand.Text()[:8]
	}
	return o, nil
}

// localDomain keeps a leaf's JetStream apart from the plant's.
func localDomain(c Config) string {
	if c.Mode != bus.Leaf {
		return ""
	}
	return "recorp-" + token(c.Network)
}

// probe tries the address first, to say plainly why the server could not listen.
func probe(listen string, guarded bool) (host string, port int, err error) {
	at, err := loopback.ParseGuarded(listen, guarded)
	if err != nil {
		return "", 0, err
	}
	l, err := loopback.ListenAt(at)
	if err != nil {
		return "", 0, err
	}
	return at.Addr().String(), cmp.Or(int(at.Port()), server.RANDOM_PORT), l.Close()
}

// connect returns a connection that does not leave the process.
func (s *embedded) connect(job, user, inbox string) (*nats.Conn, error) {
	return nats.Connect("", nats.Token(s.auth.secret+user), nats.InProcessServer(s.Server), nats.Name("recorp "+job), nats.CustomInboxPrefix(inbox),
		nats.MaxReconnects(-1), nats.ReconnectWait(retryEvery), nats.Timeout(startTimeout),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.log.last.set(err) }))
}

func (s *embedded) close() {
	s.Shutdown()
	s.WaitForShutdown()
	_ = os.RemoveAll(s.scratch) // it is temporary
}

// streams returns the states of the open streams, by name.
func (s *embedded) streams() map[string]*server.StreamState {
	states := map[string]*server.StreamState{}
	if info, err := s.Jsz(&server.JSzOptions{Accounts: true, Streams: true}); err == nil {
		for _, account := range info.AccountDetails {
			for _, stream := range account.Streams {
				states[stream.Name] = &stream.State
			}
		}
	}
	return states
}

// serverLog keeps the server's latest complaints, which it tells nobody else.
type serverLog struct {
	last, fatal fault
	// oversize counts the times that the plant dropped the link for a message's size.
	oversize atomic.Uint64
}

func (l *serverLog) Errorf(format string, v ...any) {
	err := fmt.Errorf(format, v...)
	if text := err.Error(); strings.HasSuffix(text, "Leafnode Error 'Maximum Payload Violation'") {
		l.oversize.Add(1)
	} else if strings.Contains(text, " Violation - ") {
		return // a client's trespass says nothing of the uplink
	}
	l.last.set(err)
}

func (l *serverLog) Fatalf(format string, v ...any) { l.fatal.set(fmt.Errorf(format, v...)) }
func (*serverLog) Warnf(string, ...any)             {}
func (*serverLog) Noticef(string, ...any)           {}
func (*serverLog) Debugf(string, ...any)            {}
func (*serverLog) Tracef(string, ...any)            {}
