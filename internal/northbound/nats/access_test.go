package nats

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"
	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func file(t *testing.T, data []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	must(t, os.WriteFile(path, data, 0o600))
	return path
}

// certificate is its own authority, and serves both ends.
func certificate(t *testing.T) bus.TLS {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	must(t, err)
	cert := file(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	return bus.TLS{CA: cert, Cert: cert, Key: file(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))}
}

func keyPair(prefix nkeys.PrefixByte) (pair nkeys.KeyPair, public string, seed []byte) {
	pair, _ = nkeys.CreatePair(prefix)
	public, _ = pair.PublicKey()
	seed, _ = pair.Seed()
	return pair, public, seed
}

func operatorMode(t *testing.T, o *server.Options, c *Config) {
	operator, operatorKey, _ := keyPair(nkeys.PrefixByteOperator)
	account, accountKey, _ := keyPair(nkeys.PrefixByteAccount)
	_, systemKey, _ := keyPair(nkeys.PrefixByteAccount)
	_, userKey, seed := keyPair(nkeys.PrefixByteUser)
	o.TrustedKeys, o.SystemAccount, o.AccountResolver = []string{operatorKey}, systemKey, new(server.MemAccResolver)
	claims := jwt.NewAccountClaims(accountKey)
	claims.Limits.DiskStorage = jwt.NoLimit
	for _, claims := range []*jwt.AccountClaims{claims, jwt.NewAccountClaims(systemKey)} {
		text, err := claims.Encode(operator)
		must(t, err)
		must(t, o.AccountResolver.Store(claims.Subject, text))
	}
	user, err := jwt.NewUserClaims(userKey).Encode(account)
	must(t, err)
	creds, err := jwt.FormatUserConfig(user, seed)
	must(t, err)
	c.CredentialsFile = file(t, creds)
}

func TestEachProofInEachMode(t *testing.T) {
	for name, demand := range map[string]func(*testing.T, *server.Options, *Config){
		"credentials": operatorMode,
		"token":       func(_ *testing.T, o *server.Options, c *Config) { o.Authorization, c.Login.Token = "t", "t" },
		"password": func(_ *testing.T, o *server.Options, c *Config) {
			o.Username, o.Password, c.Login = "u", "p@ss", bus.Login{User: "u", Password: "p@ss"}
		},
		"nkey": func(t *testing.T, o *server.Options, c *Config) {
			_, public, seed := keyPair(nkeys.PrefixByteUser)
			o.Nkeys, c.NKeyFile = []*server.NkeyUser{{Nkey: public}}, file(t, seed)
		},
		"tls": func(t *testing.T, o *server.Options, c *Config) {
			c.TLS = certificate(t)
			secure, err := loadTLS(c.TLS)
			must(t, err)
			o.TLSConfig, o.LeafNode.TLSConfig = secure, secure
		},
	} {
		for _, mode := range []bus.Mode{bus.Leaf, bus.External} {
			t.Run(fmt.Sprint(name, mode), func(t *testing.T) {
				p := newPlant(t)
				c := p.config(mode)
				demand(t, p.opts, &c)
				p.start()
				g := open(t, c)
				g.publish(5)
				g.settle()
				t.Parallel()
				bare := p.config(mode)
				bare.Network, bare.Dir = "bare", ""
				stranger := open(t, bare)
				stranger.warned(warnUplink, "out of reach")
				stranger.warned(warnNoStore, "only live values")
			})
		}
	}
}

func TestRefusedLoginIsTriedForEver(t *testing.T) {
	t.Parallel()
	p := newPlant(t)
	p.opts.Authorization = "old"
	c := p.start().config(bus.External)
	c.Login.Token = "new"
	g := open(t, c)
	g.publish(5)
	g.warned(warnUplink, "iolation")
	eventually(t, "repeated refusals", func() bool { return p.NumClients() == 0 && varz(t, p).TotalConnections >= 8 })
	p.stop()
	p.opts.Authorization = "new"
	p.start()
	g.settle()
}

func varz(t *testing.T, p *plant) *server.Varz {
	v, err := p.Varz(nil)
	must(t, err)
	return v
}

func TestGuardedListenerAnswersQueriesAndSpeaksCBOR(t *testing.T) {
	c := standalone(t)
	c.Listen, c.ListenerLogin.Token, c.ListenerTLS, c.CBOR = "127.0.0.1:0", "t", certificate(t), true
	g := open(t, c)
	must(t, g.Serve(t.Context(), Queries{
		Status: func() ([]byte, error) { return []byte(`{"network":"plant"}`), nil },
		Links:  func() []telemetry.Link { return nil },
		Flows:  func() []telemetry.Flow { return nil },
		Nodes:  func() []telemetry.Node { return nil },
	}, Writes{}))
	secure, err := loadTLS(c.ListenerTLS)
	must(t, err)
	if _, err := nats.Connect(g.URL(), nats.Secure(secure)); err == nil {
		t.Error("no token was needed")
	}
	conn := connect(t, g.URL(), nats.Secure(secure), nats.Token("t"))
	for query, want := range map[string]string{"status": `{"network":"plant"`, "links": "[]", "flows": "[]", "nodes": "[]"} {
		m, err := conn.Request("recorp.plant.api."+query, nil, patience)
		must(t, err)
		if !strings.HasPrefix(string(m.Data), want) {
			t.Errorf("%s: %s", query, m.Data)
		}
	}
	sub := subscribe(t, conn, "recorp.plant.flow.*")
	g.publish(1)
	m, err := sub.NextMsg(patience)
	must(t, err)
	var b struct {
		Schema, Time, Flow string
		Payload            []byte
	}
	must(t, cbor.Unmarshal(m.Data, &b))
	if b.Schema != "recorp.flow.v1" || b.Time != "2030-01-01T00:00:00Z" || b.Flow != "f0" || len(b.Payload) != 16 {
		t.Errorf("got %+v", b)
	}
}

const mqttClient = "mosquitto_sub" //nolint:misspell // the program's name

func TestMosquittoSubscribes(t *testing.T) {
	if _, err := exec.LookPath(mqttClient); err != nil && os.Getenv("CI") == "" {
		t.Skip(mqttClient + " is not installed")
	}
	c, port := standalone(t), fmt.Sprint(freePort(t))
	c.MQTTListen, c.ListenerLogin = "127.0.0.1:"+port, bus.Login{User: "u", Password: "p"}
	g := open(t, c)
	args := []string{"-h", "127.0.0.1", "-p", port, "-t", "recorp/plant/flow/f0", "-v", "-C", "1", "-W", "30", "-u", "u", "-P"}
	if out, _ := exec.Command(mqttClient, append(args, "wrong")...).CombinedOutput(); !strings.Contains(string(out), "not authori") {
		t.Errorf("with a wrong password: %s", out)
	}
	cmd := exec.Command(mqttClient, append(args, "p")...)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	lines := make(chan string, 1)
	go func() { line, _ := bufio.NewReader(out).ReadString('\n'); lines <- line }()
	eventually(t, "a line", func() bool { g.publish(1); return len(lines) > 0 })
	if line := <-lines; !strings.HasPrefix(line, `recorp/plant/flow/f0 {"schema":"recorp.flow.v1"`) {
		t.Errorf("got %q", line)
	}
	must(t, cmd.Wait())
}
