package nats

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/recorp-net/recorp/internal/bus"
)

// retryEvery is the pause before another try at the plant.
const retryEvery = 500 * time.Millisecond

func loginOptions(l bus.Login) []nats.Option {
	if l.Token != "" {
		return []nats.Option{nats.Token(l.Token)}
	}
	return []nats.Option{nats.UserInfo(l.User, l.Password)}
}

// readSeed returns the NKey seed in a seed file or a credentials file.
func readSeed(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	pair, err := nkeys.ParseDecoratedUserNKey(data)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	seed, err := pair.Seed()
	return string(seed), err
}

// dial returns a connection that tries the plant for ever, and tells why of each failure.
func dial(s bus.Settings, job string, why *fault) (*nats.Conn, error) {
	note := func(_ *nats.Conn, err error) {
		if err != nil {
			why.set(err)
		}
	}
	opts := append(loginOptions(s.Login), nats.Name("recorp "+job),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(), nats.ReconnectWait(retryEvery),
		nats.PingInterval(pingInterval), nats.MaxPingsOutstanding(maxPingsOut), nats.FlusherTimeout(writeDeadline),
		nats.ReconnectOnFlusherError(),
		nats.ReconnectBufSize(-1), // a live value that waited is no longer live
		nats.DisconnectErrHandler(note), nats.ReconnectErrHandler(note),
		nats.ErrorHandler(func(c *nats.Conn, _ *nats.Subscription, err error) { note(c, err) }))
	secure, err := loadTLS(s.TLS)
	if err != nil {
		return nil, err
	}
	if secure != nil {
		opts = append(opts, nats.Secure(secure))
	}
	switch {
	case s.CredentialsFile != "":
		if _, err := readSeed(s.CredentialsFile); err != nil {
			return nil, fmt.Errorf("credentials_file: %w", err)
		}
		opts = append(opts, nats.UserCredentials(s.CredentialsFile))
	case s.NKeyFile != "":
		nkey, err := nats.NkeyOptionFromSeed(s.NKeyFile)
		if err != nil {
			return nil, fmt.Errorf("nkey_file %s: %w", s.NKeyFile, err)
		}
		opts = append(opts, nkey)
	}
	return nats.Connect(strings.Join(s.URLs, ","), opts...)
}

func leafRemote(s bus.Settings) (r *server.RemoteLeafOpts, err error) {
	private := []string{storeRoot + ".>"}
	r = &server.RemoteLeafOpts{Credentials: s.CredentialsFile, DenyExports: private, DenyImports: private, TLSTimeout: 5}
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
