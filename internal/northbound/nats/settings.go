package nats

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/recorp-net/recorp/internal/bus"
)

func withDefaults(s bus.Settings, network string) bus.Settings {
	s.Stream = cmp.Or(s.Stream, "RECORP_"+token(network))
	s.StoreBytes, s.StoreAge = cmp.Or(s.StoreBytes, 512<<20), cmp.Or(s.StoreAge, 7*24*time.Hour)
	return s
}

// listenerTLS returns a config that reads the files for each handshake. While they cannot
// be used, as between the renewal of a certificate and of its key, the last good ones serve.
func listenerTLS(t bus.TLS) (*tls.Config, error) {
	first, err := loadTLS(t)
	if first == nil {
		return nil, err
	}
	var good atomic.Pointer[tls.Config]
	good.Store(first.Clone())
	first.GetConfigForClient = func(*tls.ClientHelloInfo) (*tls.Config, error) {
		if c, err := loadTLS(t); err == nil {
			good.Store(c)
		}
		return good.Load(), nil
	}
	return first, nil
}

// loadTLS returns a config for either end, or nil if no file is named.
func loadTLS(t bus.TLS) (*tls.Config, error) {
	if t == (bus.TLS{}) {
		return nil, nil
	}
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.Cert != "" {
		pair, err := tls.LoadX509KeyPair(t.Cert, t.Key)
		if err != nil {
			return nil, fmt.Errorf("TLS certificate %s: %w", t.Cert, err)
		}
		c.Certificates = []tls.Certificate{pair}
	}
	if t.CA != "" {
		pem, err := os.ReadFile(t.CA)
		if err != nil {
			return nil, fmt.Errorf("TLS authority: %w", err)
		}
		pool := x509.NewCertPool()
		if !pool.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("TLS authority: %s holds no PEM certificate", t.CA)
		}
		c.RootCAs, c.ClientCAs, c.ClientAuth = pool, pool, tls.RequireAndVerifyClientCert
	}
	return c, nil
}
