package nats

import (
	"slices"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/recorp-net/recorp/internal/bus"
)

const (
	// privateRoot begins the subjects that only the agent's own connections use.
	privateRoot = "$RECORP"
	// gateRoot begins the subjects on which clients' JetStream requests reach the gate.
	gateRoot = "$RECORP_GATE"
	// ownInbox takes the answers that the agent relies on. The plant allows the gateway only _INBOX.
	ownInbox = "_INBOX.recorp"
)

// guard says which subjects are the agent's alone.
type guard struct {
	// kept are the subjects of the store and of the agent's workings, on which nobody else may even answer.
	kept []string
	// said are the subjects of the agent's messages.
	said []string
	// api takes requests, which only the agent may answer.
	api string
	// network begins the agent's subjects, and root those of every gateway that a client can reach.
	network, root string
}

func newGuard(c Config) guard {
	g := guard{kept: []string{storeRoot + ".>", historyRoot + ".>", privateRoot + ".>", ownInbox + ".>"}, api: subject(c.Network, "api") + ".>"}
	root := subject(c.Network)
	if c.Mode == bus.Leaf {
		// Clients reach the plant with the gateway's rights, and must not pass for its other gateways.
		root = subject() + ".*"
	}
	g.network, g.root, g.said = subject(c.Network), root, saidUnder(root)
	return g
}

func saidUnder(root string) []string {
	return []string{root + ".flow.>", root + ".link.>", root + ".event.>", root + ".status"}
}

// client returns the rights of every client of the listeners. The server checks them after it has
// mapped a subject, so a JetStream request that is on its way to the gate passes.
func (g guard) client() *server.Permissions {
	return &server.Permissions{
		Publish:   &server.SubjectPermission{Deny: slices.Concat(g.kept, g.said, []string{"$JS.API.>", "$SYS.>", "$MQTT.>"})},
		Subscribe: &server.SubjectPermission{Deny: []string{privateRoot + ".>", gateRoot + ".>", ownInbox + ".>", g.api}},
	}
}

// answerer returns the rights of the agent's connection that answers requests,
// which goes wherever a request's reply subject sends it.
func (g guard) answerer() *server.Permissions {
	return &server.Permissions{Publish: &server.SubjectPermission{Deny: append(g.client().Publish.Deny, g.api)}}
}

// notFromPlant returns the subjects that a leaf takes from nobody at the plant.
func notFromPlant(c Config) []string {
	return append(saidUnder(subject(c.Network)), storeRoot+".>", privateRoot+".>", gateRoot+".>", "$SYS.>", "$MQTT.>", "$JS."+c.Domain+".API.>")
}

// forbids reports whether a client may not have messages sent to a subject, which may have wildcards.
func (g guard) forbids(to string) bool {
	return collides(to, g.kept...) || collides(to, g.said...) || collides(to, g.api, gateRoot+".>", "$MQTT.msgs.>", "$MQTT.rmsgs.>")
}

// forbidsDelivery is forbids for stored messages. A subscriber sees one under the subject that it
// was stored with, so none may go where a subscription to all of the agent's messages would take it.
func (g guard) forbidsDelivery(to string) bool {
	return g.forbids(to) || collides(to, g.root+".>")
}

func collides(subject string, others ...string) bool {
	return subject != "" && slices.ContainsFunc(others, func(other string) bool { return server.SubjectsCollide(subject, other) })
}
