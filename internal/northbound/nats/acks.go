package nats

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

const (
	// maxGuarded bounds the guarded streams of the gateway, and those of the plant. Every publish scans their mappings.
	maxGuarded = 128
	// The gate waits listTimeout for the names of the plant's streams, and listPause after a list that made no room.
	listTimeout = time.Second
	listPause   = 10 * time.Second
	// hopHeader has a value for each gate that an acknowledgement has passed.
	hopHeader = "Recorp-Gate"
)

var errNoStream = errors.New("stream not found")

// ackMappings returns the sources and destinations that divert a stream's acknowledgements, which can ask
// for a message too. To divert those of all streams at once would draw the whole plant's down the uplink.
func ackMappings(stream string) (from, to [3]string) {
	const wild = "{{wildcard(1)}}.{{wildcard(2)}}."
	const tail = ".{{wildcard(3)}}.{{wildcard(4)}}.{{wildcard(5)}}.{{wildcard(6)}}.{{wildcard(7)}}.{{wildcard(8)}}"
	short, long := ackRoot+stream+".>", ackRoot+"*.*."+stream+".*.*.*.*.*.*"
	gated := gateRoot + "." + ackRoot + wild + stream + tail
	return [3]string{short, long, long + ".>"}, [3]string{gateRoot + "." + short, gated, gated + ".>"}
}

func (g *gate) catchAcks(stream string) (err error) {
	from, to := ackMappings(stream)
	for i := range from {
		err = errors.Join(err, g.account.AddMapping(from[i], to[i]))
	}
	return err
}

// release stops diverting a stream's acknowledgements, unless a stream of that name is still guarded.
func (g *gate) release(stream string) {
	if stream == storeStream || g.local[stream] || g.plant[stream] {
		return
	}
	from, _ := ackMappings(stream)
	for _, subject := range from {
		g.account.RemoveMapping(subject)
	}
}

// guardOpen diverts the acknowledgements of the streams that JetStream found at its start.
func (g *gate) guardOpen() {
	g.mu.Lock()
	defer g.mu.Unlock()
	for stream, state := range g.server.streams() {
		if stream != storeStream && state.Consumers > 0 && mappable(stream) && g.catchAcks(stream) == nil {
			g.local[stream] = true
		}
	}
}

// guardConsumer diverts the acknowledgements of the stream on which a request makes a consumer or pulls.
func (g *gate) guardConsumer(request string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	call, local := strings.CutPrefix(request, localAPI)
	guarded := g.local
	if !local {
		call, guarded = strings.TrimPrefix(request, g.rules.plantAPI), g.plant
	}
	stream := consumerStream(call)
	switch {
	case stream == "", stream == storeStream, guarded[stream], local && !g.server.JetStreamEnabled():
		return nil
	case !mappable(stream):
		return fmt.Errorf("stream %.256q can have no consumers, as its name reads as a wildcard or a placeholder", stream)
	case local:
		open := g.server.streams()
		g.prune(guarded, func(name string) bool { return open[name] != nil })
		if open[stream] == nil {
			return errNoStream
		}
	case len(guarded) >= maxGuarded:
		g.prunePlant()
	}
	if len(guarded) >= maxGuarded {
		return fmt.Errorf("a gateway's clients may consume from %d streams: delete one first", maxGuarded)
	}
	if err := g.catchAcks(stream); err != nil {
		g.release(stream)
		return err
	}
	guarded[stream] = true
	return nil
}

func mappable(stream string) bool {
	return !strings.ContainsAny(stream, "*>") && !placeholder.MatchString(stream)
}

// consumerStream returns "" for a call that neither makes a consumer nor pulls.
func consumerStream(call string) string {
	for _, prefix := range []string{"CONSUMER.CREATE.", "CONSUMER.DURABLE.CREATE.", pullCall} {
		if rest, ok := strings.CutPrefix(call, prefix); ok {
			stream, _, _ := strings.Cut(rest, ".")
			return stream
		}
	}
	return ""
}

func (g *gate) prune(guarded map[string]bool, exists func(string) bool) {
	for stream := range guarded {
		if !exists(stream) {
			delete(guarded, stream)
			g.release(stream)
		}
	}
}

// prunePlant releases nothing unless the plant lists all of its streams.
func (g *gate) prunePlant() {
	if time.Now().Before(g.nextList) {
		return
	}
	var list server.JSApiStreamNamesResponse
	m, err := g.conn.Request(g.bypass+g.rules.plantAPI+"STREAM.NAMES", nil, listTimeout)
	if err == nil && json.Unmarshal(m.Data, &list) == nil && list.Error == nil && list.Total == len(list.Streams) {
		g.prune(g.plant, func(name string) bool { return slices.Contains(list.Streams, name) })
	}
	if len(g.plant) >= maxGuarded {
		g.nextList = time.Now().Add(listPause)
	}
}

// countHop reports whether an acknowledgement may go on. Each gateway that guards a stream of that name gets
// it from the plant, so they would pass it round for ever. It passes a second gate only to a stream kept there.
func (g *gate) countHop(ack string, m *nats.Msg) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	const shortTokens = 7
	tokens := strings.Split(strings.TrimPrefix(ack, ackRoot), ".")
	stream := tokens[0]
	if len(tokens) > shortTokens {
		stream = tokens[2]
	}
	if hops := len(m.Header.Values(hopHeader)); hops > 1 || hops == 1 && stream != storeStream && !g.local[stream] {
		return false
	}
	if m.Header == nil {
		m.Header = nats.Header{}
	}
	m.Header.Add(hopHeader, "1")
	return true
}
