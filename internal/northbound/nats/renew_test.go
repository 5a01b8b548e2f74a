package nats

import (
	"os"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/recorp-net/recorp/internal/bus"
)

func overwrite(t *testing.T, path, from string) {
	data, err := os.ReadFile(from)
	must(t, err)
	must(t, os.WriteFile(path, data, 0o600))
}

func TestTheListenerReadsARenewedCertificate(t *testing.T) {
	t.Parallel()
	c, renewed := standalone(t), certificate(t)
	c.ListenerTLS = certificate(t)
	old, err := loadTLS(c.ListenerTLS)
	must(t, err)
	g := open(t, c)
	overwrite(t, c.ListenerTLS.Cert, renewed.Cert)
	connect(t, g.URL(), nats.Secure(old))
	if g.Reload(nil) == nil {
		t.Error("a certificate without its key was taken")
	}
	overwrite(t, c.ListenerTLS.Key, renewed.Key)
	secure, err := loadTLS(renewed)
	must(t, err)
	connect(t, g.URL(), nats.Secure(secure))
}

func TestTheUplinkReadsRenewedProofs(t *testing.T) {
	// Each has the plant demand a new proof, and puts it in the config or in the files that are named there.
	for proof, renew := range map[string]func(*testing.T, *server.Options, *Config){
		"token": func(_ *testing.T, o *server.Options, c *Config) {
			o.Authorization += "t"
			c.Login.Token = o.Authorization
		},
		"nkey": func(t *testing.T, o *server.Options, c *Config) {
			_, public, seed := keyPair(nkeys.PrefixByteUser)
			if o.Nkeys = []*server.NkeyUser{{Nkey: public}}; c.NKeyFile == "" {
				c.NKeyFile = file(t, nil)
			}
			must(t, os.WriteFile(c.NKeyFile, seed, 0o600))
		},
		"tls": func(t *testing.T, o *server.Options, c *Config) {
			renewed := certificate(t)
			if c.TLS.Cert == "" {
				c.TLS = renewed
			}
			overwrite(t, c.TLS.Cert, renewed.Cert)
			overwrite(t, c.TLS.Key, renewed.Key)
			secure, err := loadTLS(renewed)
			must(t, err)
			o.TLSConfig, o.LeafNode.TLSConfig = secure, secure
		},
	} {
		for name, mode := range uplinks {
			t.Run(proof+" "+name, func(t *testing.T) {
				t.Parallel()
				p := newPlant(t)
				c := p.config(mode)
				renew(t, p.opts, &c)
				p.start()
				g := open(t, c)
				log := g.serve(true)
				want := g.publish(5)
				g.settle()
				p.stop()
				if renew(t, p.opts, &c); proof == "token" {
					must(t, g.Reload(&c.Settings))
				}
				p.start()
				want = append(want, g.publish(5)...)
				g.settle()
				if mode == bus.Leaf {
					local := connect(t, g.URL())
					wantForbidden(t, local, "$JS.API.STREAM.PURGE.RECORP", "")
					wantWrite(t, local, log, "valve", "anonymous at 127.0.0.1|valve|2a|sent")
					wantHistory(t, g.URL(), storeStream, want)
				}
			})
		}
	}
}
