package nats

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/recorp-net/recorp/internal/bus"
)

const (
	localAPI = "$JS.API."
	ackRoot  = "$JS.ACK."
	// gateBytes bounds the requests that wait at the gate.
	gateBytes = 4 << 20
)

// gate stands between clients and JetStream. Permissions judge only a request's subject, but JetStream
// publishes with no limits to wherever its reply subject or its body says. So the server maps each
// request to the gate, which passes on the harmless ones. Answers go straight back to the client.
type gate struct {
	rules   rules
	account *server.Account
	cfg     Config
	// bypass is a secret prefix, which the server takes off a subject in place of mapping it to the gate.
	bypass string
}

func newGate(c Config, account *server.Account) *gate {
	g := &gate{rules: rules{guard: newGuard(c)}, account: account, cfg: c, bypass: privateRoot + "." + rand.Text() + "."}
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

// catchAcks diverts a stream's acknowledgements, which can ask for a message too. To divert
// those of all streams at once would draw the whole plant's down the uplink.
func (g *gate) catchAcks(stream string) error {
	long := ackRoot + "*.*." + stream + ".*.*.*.*.*.*"
	const wild = "{{wildcard(1)}}.{{wildcard(2)}}."
	const tail = ".{{wildcard(3)}}.{{wildcard(4)}}.{{wildcard(5)}}.{{wildcard(6)}}.{{wildcard(7)}}.{{wildcard(8)}}"
	to := gateRoot + "." + ackRoot + wild + stream + tail
	return errors.Join(g.catch(ackRoot+stream+".>"), g.account.AddMapping(long, to), g.account.AddMapping(long+".>", to+".>"))
}

// serve passes requests on until the connection closes.
func (g *gate) serve(conn *nats.Conn, streams []string) error {
	for _, stream := range streams {
		g.noteStream(stream)
	}
	sub, err := conn.Subscribe(gateRoot+".>", func(m *nats.Msg) {
		to := strings.TrimPrefix(m.Subject, gateRoot+".")
		if g.rules.forbids(m.Reply) {
			return
		}
		if err := g.rules.check(to, m.Data); err != nil {
			refusal, _ := json.Marshal(server.ApiResponse{Error: &server.ApiError{ // it holds only strings and numbers
				Code: http.StatusForbidden, ErrCode: uint16(server.JSBadRequestErr), Description: err.Error(),
			}})
			_ = m.Respond(refusal) // the sender need not ask for an answer
			return
		}
		if stream, ok := strings.CutPrefix(to, localAPI+"STREAM.CREATE."); ok {
			g.noteStream(stream)
		}
		_ = conn.PublishMsg(&nats.Msg{Subject: g.bypass + to, Reply: m.Reply, Header: m.Header, Data: m.Data}) // the client times out
	})
	if err != nil {
		return err
	}
	return errors.Join(sub.SetPendingLimits(-1, gateBytes), conn.Flush())
}

// noteStream guards a client's own stream. MQTT's are left alone, as their acknowledgements are the server's.
func (g *gate) noteStream(name string) {
	if !strings.HasPrefix(name, mqttStreams) && !strings.ContainsAny(name, ".*>") {
		_ = g.catchAcks(name) // a name that makes no subject makes no stream
	}
}
