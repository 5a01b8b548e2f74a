package nats

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/bus"
)

const (
	localAPI = "$JS.API."
	ackRoot  = "$JS.ACK."
	pullCall = "CONSUMER.MSG.NEXT."
	// gateBytes bounds the requests that wait at the gate.
	gateBytes = 4 << 20
)

// gate stands between clients and JetStream. Permissions judge only a request's subject, but JetStream
// publishes with no limits to wherever its reply subject or its body says. So the server maps each
// request to the gate, which passes on the harmless ones. Answers go straight back to the client.
type gate struct {
	rules   rules
	account *server.Account
	server  *embedded
	conn    *nats.Conn
	cfg     Config
	// bypass is a secret prefix, which the server takes off a subject in place of mapping it to the gate.
	bypass string
	// mu guards the fields below.
	mu sync.Mutex
	// local and plant name the streams, other than the store, whose acknowledgements are diverted.
	local, plant map[string]bool
	// nextList is the earliest time at which to ask the plant for its streams.
	nextList time.Time
}

func newGate(c Config, s *embedded) *gate {
	g := &gate{
		rules: rules{guard: newGuard(c)}, account: s.GlobalAccount(), server: s, cfg: c, bypass: privateRoot + "." + rand.Text() + ".",
		local: map[string]bool{}, plant: map[string]bool{},
	}
	if c.Mode == bus.Leaf {
		g.rules.plantAPI, g.rules.plantStream = "$JS."+c.Domain+".API.", c.Stream
	}
	return g
}

// divert adds the mappings. It must come before the server starts, as the first that fits is used.
func (g *gate) divert() error {
	err := g.account.AddMapping(g.bypass+">", ">")
	if g.cfg.Mode == bus.Leaf {
		own := "$JS." + localDomain(g.cfg) + ".API."
		err = errors.Join(err, g.catch(g.rules.plantAPI+">"),
			g.account.AddMapping(own+"$KV.>", "$KV.>"), g.account.AddMapping(own+"$OBJ.>", "$OBJ.>"),
			g.account.AddMapping(own+">", gateRoot+"."+localAPI+">"))
	}
	return errors.Join(err, g.catch(localAPI+">"), g.catchAcks(storeStream))
}

func (g *gate) catch(subjects string) error {
	return g.account.AddMapping(subjects, gateRoot+"."+subjects)
}

// serve passes requests on until the connection closes.
func (g *gate) serve(conn *nats.Conn) error {
	g.conn = conn
	g.guardOpen()
	sub, err := conn.Subscribe(gateRoot+".>", g.pass)
	if err != nil {
		return err
	}
	return errors.Join(sub.SetPendingLimits(-1, gateBytes), conn.Flush())
}

func (g *gate) pass(m *nats.Msg) {
	to := strings.TrimPrefix(m.Subject, gateRoot+".")
	if g.rules.forbidsDelivery(m.Reply) {
		return
	}
	if err := g.rules.check(to, m.Data); err != nil {
		refuse(m, err)
		return
	}
	if g.cfg.Mode == bus.Leaf && strings.HasPrefix(to, ackRoot) && !g.countHop(to, m) {
		return
	}
	if !g.heard(to) {
		if m.Reply != "" {
			_ = g.server.sayNoResponders(m.Reply) // the client times out
		}
		return
	}
	if err := g.guardConsumer(to); err != nil {
		refuse(m, err)
		return
	}
	_ = g.conn.PublishMsg(&nats.Msg{Subject: g.bypass + to, Reply: m.Reply, Header: m.Header, Data: m.Data}) // the client times out
}

func refuse(m *nats.Msg, err error) {
	why := &server.ApiError{Code: http.StatusForbidden, ErrCode: uint16(server.JSBadRequestErr), Description: err.Error()}
	if errors.Is(err, errNoStream) {
		why = server.NewJSStreamNotFoundError()
	}
	refusal, _ := json.Marshal(server.ApiResponse{Error: why}) // it holds only strings and numbers
	_ = m.Respond(refusal)                                     // the sender need not ask for an answer
}

// heard reports whether anything would take a request.
func (g *gate) heard(request string) bool {
	if !strings.HasPrefix(request, localAPI+pullCall) && !strings.HasPrefix(request, localAPI+"DIRECT.GET.") {
		return g.account.SubscriptionInterest(request)
	}
	// The server subscribes to the whole API, but leaves these requests to the consumer or the stream.
	found, err := g.server.Subsz(&server.SubszOptions{Subscriptions: true, Account: g.account.Name, Test: request})
	return err != nil || slices.ContainsFunc(found.Subs, func(s server.SubDetail) bool { return s.Subject != localAPI+">" })
}

// sayNoResponders sends what the server would, had the gate not taken the request. It speaks the
// protocol itself, as the client library cannot put a status in a header's first line.
func (s *embedded) sayNoResponders(reply string) error {
	conn, err := s.InProcessConn()
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }() // it is a pipe
	if err := conn.SetDeadline(time.Now().Add(writeDeadline)); err != nil {
		return err
	}
	// The first line is the server's greeting, and the second comes once it has taken the message.
	lines := bufio.NewReader(conn)
	if _, err := lines.ReadString('\n'); err != nil {
		return err
	}
	const status = "NATS/1.0 503\r\n\r\n"
	const script = `CONNECT {"verbose":false,"headers":true,"auth_token":%q}` + "\r\nHPUB %s %d %d\r\n%s\r\nPING\r\n"
	if _, err := fmt.Fprintf(conn, script, s.auth.secret+answerUser, reply, len(status), len(status), status); err != nil {
		return err
	}
	_, err = lines.ReadString('\n')
	return err
}
