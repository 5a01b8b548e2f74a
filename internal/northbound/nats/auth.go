package nats

import (
	"crypto/rand"
	"crypto/subtle"
	"net"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/recorp-net/recorp/internal/bus"
)

// The names of those who are no user of the listener's. A user's is userName's.
const (
	anonymous   = "anonymous"
	tokenHolder = "the listener's token"
	plantSide   = "the plant"
	// The agent's own connections give one of these in their token. They have no name, as the server drops named clients at a reload.
	agentUser  = "recorp agent"
	answerUser = "recorp answers"
)

func userName(user string) string { return "user " + strconv.Quote(user) }

// authenticator lets clients in, and names each in a way that the client cannot choose.
type authenticator struct {
	guard    guard
	settings *atomic.Pointer[bus.Settings]
	// secret begins the token of the agent's own connections.
	secret string
}

func newAuthenticator(c Config, settings *atomic.Pointer[bus.Settings]) *authenticator {
	return &authenticator{guard: newGuard(c), settings: settings, secret: rand.Text()}
}

// Check implements server.Authentication.
func (a *authenticator) Check(c server.ClientAuthentication) bool {
	claimed := c.GetOpts()
	_, remote := c.RemoteAddress().(*net.TCPAddr)
	switch {
	case !remote && same(claimed.Token, a.secret+agentUser):
		return true
	case !remote && same(claimed.Token, a.secret+answerUser):
		c.RegisterUser(&server.User{Permissions: a.guard.answerer()})
		return true
	}
	user := server.User{Username: identify(*a.settings.Load(), claimed), Permissions: a.guard.client()}
	if user.Username == "" {
		return false
	}
	// The server would name the client by these, which nobody has checked.
	claimed.Nkey, claimed.Token = "", ""
	c.RegisterUser(&user)
	return true
}

// identify returns "" if the client must be refused.
func identify(s bus.Settings, claimed *server.ClientOpts) string {
	matches := func(user, password string) bool {
		return user != "" && user == claimed.Username && same(claimed.Password, password)
	}
	switch login := s.ListenerLogin; {
	case !s.Guarded():
		return anonymous
	case matches(login.User, login.Password), slices.ContainsFunc(s.Users, func(u bus.User) bool { return matches(u.Name, u.Password) }):
		return userName(claimed.Username)
	case login.Token != "" && same(claimed.Token, login.Token):
		return tokenHolder
	}
	return ""
}

func same(a, b string) bool { return subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// secretOf returns what a client of that name must give, or "" if there is nothing to give.
func secretOf(s bus.Settings, name string) string {
	for _, u := range append([]bus.User{{Name: s.ListenerLogin.User, Password: s.ListenerLogin.Password}}, s.Users...) {
		if name == userName(u.Name) {
			return u.Password
		}
	}
	if name == tokenHolder {
		return s.ListenerLogin.Token
	}
	return ""
}

// grantOf returns the flows that a client may write. open is nats_writes, which is for those with no grant of their own.
func grantOf(s bus.Settings, name string, open bool) bus.Grant {
	if i := slices.IndexFunc(s.Users, func(u bus.User) bool { return userName(u.Name) == name }); i >= 0 {
		return s.Users[i].Writes
	}
	switch {
	case name == plantSide && s.PlantWrites != nil:
		return *s.PlantWrites
	case name == plantSide, name == anonymous && !s.Guarded(), secretOf(s, name) != "":
		return bus.Grant{All: open}
	}
	return bus.Grant{}
}
