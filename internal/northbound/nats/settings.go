package nats

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"time"

	"github.com/recorp-net/recorp/internal/bus"
)

func withDefaults(s bus.Settings, network string) bus.Settings {
	s.Stream = cmp.Or(s.Stream, "RECORP_"+token(network))
	s.StoreBytes, s.StoreAge = cmp.Or(s.StoreBytes, 512<<20), cmp.Or(s.StoreAge, 7*24*time.Hour)
	return s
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
