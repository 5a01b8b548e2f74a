package agent

import (
	"time"

	"github.com/recorp-net/recorp/internal/bus"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/internal/service"
)

type (
	// NATS is the config file's nats mapping.
	NATS = bus.Settings
	// NATSMode is how the gateway meets the plant's NATS.
	NATSMode = bus.Mode
	// NATSLogin is a token, or a user and a password.
	NATSLogin = bus.Login
	// NATSUser is a client of the listeners with a login and a grant of its own.
	NATSUser = bus.User
	// NATSGrant says which flows may be written.
	NATSGrant = bus.Grant
	// NATSTLS names PEM files.
	NATSTLS = bus.TLS
)

// The modes of NATS.
const (
	// NATSEmbedded runs a server that stands alone.
	NATSEmbedded = bus.Embedded
	// NATSLeaf runs a server and joins it to the plant's as a leaf node.
	NATSLeaf = bus.Leaf
	// NATSExternal is a client of the plant's servers, and listens on nothing.
	NATSExternal = bus.External
)

// readNATS returns nil if there is no mapping.
func readNATS(v strictyaml.Value, dir string) *NATS {
	m, ok := v.Map("mode", "urls", "tls", "credentials_file", "nkey_file", "token", "user", "password",
		"stream", "domain", "replicas", "listener", "mqtt_listen", "store_mib", "store_age", "encoding", "plant_writes")
	if !ok {
		return nil
	}
	listener, _ := m.Get("listener").Map("token", "user", "password", "tls", "users")
	s := &NATS{
		Login: readLogin(m), TLS: readTLS(m.Get("tls"), dir),
		CredentialsFile: service.ReadPath(m.Get("credentials_file"), dir),
		NKeyFile:        service.ReadPath(m.Get("nkey_file"), dir),
		ListenerLogin:   readLogin(listener), ListenerTLS: readTLS(listener.Get("tls"), dir),
	}
	users, _ := listener.Get("users").List()
	for _, item := range users {
		if user, ok := item.Map("user", "password", "writes"); ok {
			u := bus.User{Writes: readGrant(user.Get("writes"))}
			u.Name, _ = user.Get("user").Scalar("a name")
			u.Password, _ = user.Get("password").Scalar("a password")
			s.Users = append(s.Users, u)
		}
	}
	if writes := m.Get("plant_writes"); writes.Present() {
		s.PlantWrites = new(readGrant(writes))
	}
	mode, knownMode := m.Get("mode").Choice("embedded", "leaf", "external")
	s.Mode = bus.Mode(mode)
	urls, _ := m.Get("urls").List()
	for _, item := range urls {
		if url, ok := item.Scalar("a URL"); ok {
			s.URLs = append(s.URLs, url)
		}
	}
	s.Stream, _ = m.Get("stream").Scalar("a name")
	s.Domain, _ = m.Get("domain").Scalar("a name")
	s.Replicas, _ = m.Get("replicas").Int(1, 5)
	s.MQTTListen = readListen(m.Get("mqtt_listen"), s.Guarded())
	mib, _ := m.Get("store_mib").Int(1, 1<<20)
	s.StoreBytes = int64(mib) << 20
	if s.StoreAge, ok = m.Get("store_age").Duration(); ok && (s.StoreAge < time.Second || s.StoreAge > 87600*time.Hour) {
		m.Get("store_age").Want("from 1s to 87600h")
	}
	encoding, _ := m.Get("encoding").Choice("json", "cbor")
	s.CBOR = encoding == 1
	if err := s.Validate(); err != nil && (knownMode || !m.Get("mode").Present()) {
		v.Fault(err.Error())
	}
	return s
}

// readGrant reads a list of flows, in which "*" stands for all.
func readGrant(v strictyaml.Value) (g bus.Grant) {
	flows, _ := v.List()
	for _, item := range flows {
		if flow, ok := item.Name(); flow == "*" {
			g.All = true
		} else if ok {
			g.Flows = append(g.Flows, flow)
		}
	}
	return g
}

func readLogin(m strictyaml.Map) (l bus.Login) {
	l.Token, _ = m.Get("token").Scalar("a token")
	l.User, _ = m.Get("user").Scalar("a name")
	l.Password, _ = m.Get("password").Scalar("a password")
	return l
}

func readTLS(v strictyaml.Value, dir string) bus.TLS {
	m, _ := v.Map("ca", "cert", "key")
	return bus.TLS{CA: service.ReadPath(m.Get("ca"), dir), Cert: service.ReadPath(m.Get("cert"), dir), Key: service.ReadPath(m.Get("key"), dir)}
}
