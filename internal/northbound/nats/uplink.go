package nats

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/recorp-net/recorp/internal/bus"
)

// retryEvery is the pause before another try at the plant.
const retryEvery = 500 * time.Millisecond

// readPair returns the NKey in a seed file or a credentials file.
func readPair(path string) (nkeys.KeyPair, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	pair, err := nkeys.ParseDecoratedUserNKey(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return pair, nil
}

func readSeed(path string) (string, error) {
	pair, err := readPair(path)
	if err != nil {
		return "", err
	}
	seed, err := pair.Seed()
	return string(seed), err
}

// dial returns a connection that tries the plant for ever, and tells why of each failure.
// Each try uses the login and the files as they are then.
func dial(settings *atomic.Pointer[bus.Settings], job string, why *fault) (*nats.Conn, error) {
	s := settings.Load()
	note := func(_ *nats.Conn, err error) {
		if err != nil {
			why.set(err)
		}
	}
	opts := []nats.Option{nats.Name("recorp " + job), nats.CustomInboxPrefix(ownInbox),
		nats.TokenHandler(func() string { return settings.Load().Login.Token }),
		nats.UserInfoHandler(func() (string, string) { l := settings.Load().Login; return l.User, l.Password }),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(retryEvery),
		nats.PingInterval(pingInterval), nats.MaxPingsOutstanding(maxPingsOut), nats.FlusherTimeout(writeDeadline),
		nats.ReconnectOnFlusherError(),
		nats.ReconnectBufSize(-1), // a live value that waited is no longer live
		nats.DisconnectErrHandler(note), nats.ReconnectErrHandler(note),
		nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) { note(c, err) }),
	}
	if s.TLS != (bus.TLS{}) {
		opts = append(opts, renewedTLS(s.TLS))
	}
	var dialled atomic.Pointer[nats.Conn]
	switch {
	case s.CredentialsFile != "":
		if _, err := readSeed(s.CredentialsFile); err != nil {
			return nil, fmt.Errorf("credentials_file: %w", err)
		}
		opts = append(opts, nats.UserCredentials(s.CredentialsFile))
	case s.NKeyFile != "":
		pair, err := readPair(s.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("nkey_file: %w", err)
		}
		public, _ := pair.PublicKey() // it has a seed
		opts = append(opts, nats.Nkey(public, func(nonce []byte) ([]byte, error) {
			pair, err := readPair(s.NKeyFile)
			if err != nil {
				return nil, err
			}
			// The client holds its lock here, and has read the public key already. So a new one is in the next try.
			if conn := dialled.Load(); conn != nil {
				conn.Opts.Nkey, _ = pair.PublicKey()
			}
			return pair.Sign(nonce)
		}))
	}
	conn, err := nats.Connect(strings.Join(s.URLs, ","), opts...)
	dialled.Store(conn)
	return conn, err
}

// renewedTLS reads the files for each handshake.
func renewedTLS(t bus.TLS) nats.Option {
	var cert nats.TLSCertHandler
	var roots nats.RootCAsHandler
	if t.Cert != "" {
		cert = func() (tls.Certificate, error) {
			c, err := loadTLS(bus.TLS{Cert: t.Cert, Key: t.Key})
			if err != nil {
				return tls.Certificate{}, err
			}
			return c.Certificates[0], nil
		}
	}
	if t.CA != "" {
		roots = func() (*x509.CertPool, error) {
			c, err := loadTLS(bus.TLS{CA: t.CA})
			if err != nil {
				return nil, err
			}
			return c.RootCAs, nil
		}
	}
	return nats.ClientTLSConfig(cert, roots)
}

func leafRemote(c Config) (r *server.RemoteLeafOpts, err error) {
	s := c.Settings
	r = &server.RemoteLeafOpts{
		Credentials: s.CredentialsFile, TLSTimeout: 5,
		DenyExports: []string{storeRoot + ".>", privateRoot + ".>", gateRoot + ".>"}, DenyImports: notFromPlant(c),
	}
	// Compression would hold megabytes of buffers.
	r.Compression.Mode = server.CompressionOff
	if r.URLs, err = bus.ParseURLs(s.URLs); err != nil {
		return nil, err
	}
	if r.TLSConfig, err = loadTLS(s.TLS); err != nil {
		return nil, err
	}
	for _, u := range r.URLs {
		r.TLS = r.TLS || r.TLSConfig != nil || u.Scheme == "tls"
		if s.Login.Token != "" {
			u.User = url.User(s.Login.Token)
		} else if s.Login.User != "" {
			u.User = url.UserPassword(s.Login.User, s.Login.Password)
		}
	}
	switch {
	case s.CredentialsFile != "":
		if _, err := readSeed(s.CredentialsFile); err != nil {
			return nil, fmt.Errorf("credentials_file: %w", err)
		}
	case s.NKeyFile != "":
		if r.Nkey, err = readSeed(s.NKeyFile); err != nil {
			return nil, fmt.Errorf("nkey_file: %w", err)
		}
	}
	return r, nil
}
