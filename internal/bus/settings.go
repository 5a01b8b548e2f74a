// Package bus defines the settings that agent.NATS exposes. A type's import path
// is part of the released API, so they stay here. internal/northbound/nats acts on them.
package bus

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Mode is how the gateway meets the plant's NATS.
type Mode int

// The modes.
const (
	// Embedded runs a server that stands alone.
	Embedded Mode = iota
	// Leaf runs a server and joins it to the plant's as a leaf node.
	Leaf
	// External is a client of the plant's servers, and listens on nothing.
	External
)

// Login is a token, or a user and a password.
type Login struct{ Token, User, Password string }

// IsSet reports whether there is a secret.
func (l Login) IsSet() bool { return l.Token != "" || l.Password != "" }

// Grant says which flows may be written.
type Grant struct {
	All   bool
	Flows []string
}

// Allows reports whether the grant covers a flow.
func (g Grant) Allows(flow string) bool { return g.All || slices.Contains(g.Flows, flow) }

// User is a client of the listeners with a login and a grant of its own.
type User struct {
	Name, Password string
	Writes         Grant
}

// TLS names PEM files. CA is what the other end's certificate must descend from.
type TLS struct{ CA, Cert, Key string }

// Settings are what an operator may choose. The zero value is valid.
type Settings struct {
	Mode Mode
	// URLs are the plant's servers: their leaf ports in Leaf mode.
	URLs []string
	// Login, CredentialsFile or NKeyFile is how the gateway proves itself to them.
	Login           Login
	CredentialsFile string
	NKeyFile        string
	TLS             TLS
	// Stream is the plant's stream, by default RECORP_<network>. Domain is its JetStream domain.
	Stream, Domain string
	// Replicas applies if the gateway creates that stream. The default is 3 in a cluster that can hold them, else 1.
	Replicas int

	// ListenerLogin and ListenerTLS guard the embedded server's listeners.
	ListenerLogin Login
	ListenerTLS   TLS
	MQTTListen    string
	// Users may log in beside ListenerLogin. Each writes only what it is granted.
	Users []User
	// PlantWrites, if set, is all that requests from the plant's servers may write.
	PlantWrites *Grant

	// StoreBytes, by default 512 MiB, and StoreAge, by default a week, bound the store.
	StoreBytes int64
	StoreAge   time.Duration
	CBOR       bool
}

// Guarded reports whether the listeners demand credentials.
func (s Settings) Guarded() bool { return s.ListenerLogin.IsSet() || len(s.Users) > 0 }

// Validate gives the first contradiction, in the config file's words. It reads no file.
func (s Settings) Validate() error {
	proofs := 0
	for _, given := range []bool{s.Login != Login{}, s.CredentialsFile != "", s.NKeyFile != ""} {
		if given {
			proofs++
		}
	}
	switch {
	case s.Mode == Embedded && (len(s.URLs) > 0 || proofs > 0 || s.TLS != TLS{} || s.Domain != ""):
		return errors.New("urls, domain, tls and credentials are for the plant's servers: set mode to leaf or external, or put them under listener")
	case s.Mode != Embedded && len(s.URLs) == 0:
		return errors.New("this mode needs urls")
	case s.Mode == Leaf && s.Domain == "":
		return errors.New("mode leaf needs the domain of the plant's JetStream, which a leaf cannot reach without one")
	case s.Mode == External && (s.MQTTListen != "" || s.ListenerLogin != Login{} || len(s.Users) > 0 || s.ListenerTLS != TLS{}):
		return errors.New("mode external listens on nothing: remove listener and mqtt_listen, or use mode leaf")
	case s.Mode == Embedded && s.PlantWrites != nil:
		return errors.New("plant_writes needs mode leaf or external")
	case proofs > 1:
		return errors.New("give only one of credentials_file, nkey_file, token and user")
	case strings.ContainsAny(s.Stream+s.Domain, " \t\r\n.*>/\\"):
		return errors.New(`stream and domain may hold no white space and none of . * > / \`)
	case s.ListenerTLS != TLS{} && s.ListenerTLS.Cert == "":
		return errors.New("the listener's tls needs cert and key")
	}
	_, err := ParseURLs(s.URLs)
	return cmp.Or(err, s.validateUsers(), s.Login.validate(), s.ListenerLogin.validate(), s.TLS.validate(), s.ListenerTLS.validate())
}

func (s Settings) validateUsers() error {
	names := []string{s.ListenerLogin.User}
	for _, u := range s.Users {
		switch {
		case u.Name == "" || u.Password == "":
			return errors.New("each of the listener's users needs both user and password")
		case slices.Contains(names, u.Name):
			return fmt.Errorf("the listener has user %q twice", u.Name)
		}
		names = append(names, u.Name)
	}
	return nil
}

func (l Login) validate() error {
	if (l.User == "") != (l.Password == "") || l.Token != "" && l.User != "" {
		return errors.New("give a token, or both user and password")
	}
	return nil
}

func (t TLS) validate() error {
	if (t.Cert == "") != (t.Key == "") {
		return errors.New("tls needs both cert and key, or neither")
	}
	return nil
}

// ParseURLs reads the plant's URLs. Its error never quotes a URL, which may hold a secret.
func ParseURLs(texts []string) (urls []*url.URL, err error) {
	for i, text := range texts {
		u, err := url.Parse(text)
		switch {
		case err != nil || u.Hostname() == "" || u.Scheme != "nats" && u.Scheme != "tls":
			return nil, fmt.Errorf("URL %d is not nats://HOST:PORT or tls://HOST:PORT", i+1)
		case u.User != nil:
			return nil, fmt.Errorf("URL %d holds credentials, which the status would show: use token, or user and password", i+1)
		}
		urls = append(urls, u)
	}
	return urls, nil
}
