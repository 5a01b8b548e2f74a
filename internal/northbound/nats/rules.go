package nats

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// rules judge a client's JetStream request.
type rules struct {
	guard
	// plantAPI and plantStream are empty unless clients can reach the plant.
	plantAPI, plantStream string
}

// destinations are the parts of a request that tell JetStream where to publish or listen.
type destinations struct {
	Deliver string `json:"deliver_subject"`
	Config  struct {
		Deliver string `json:"deliver_subject"`
	} `json:"config"`
	Subjects  []string `json:"subjects"`
	Republish *struct {
		Dest string `json:"dest"`
	} `json:"republish"`
	Transform transform `json:"subject_transform"`
	Mirror    source    `json:"mirror"`
	Sources   []source  `json:"sources"`
}

type transform struct {
	Src  string `json:"src"`
	Dest string `json:"dest"`
}

type source struct {
	Transforms []transform `json:"subject_transforms"`
	External   struct {
		API     string `json:"api"`
		Deliver string `json:"deliver"`
	} `json:"external"`
	Consumer struct {
		Deliver string `json:"deliver_subject"`
	} `json:"consumer"`
}

// check returns nil if a request changes nothing of the agent's.
func (r rules) check(subject string, body []byte) error {
	if strings.HasPrefix(subject, ackRoot) {
		return nil
	}
	call, local := strings.CutPrefix(subject, localAPI)
	if !local {
		var ok bool
		if call, ok = strings.CutPrefix(subject, r.plantAPI); !ok || r.plantAPI == "" {
			return errors.New("this is no JetStream request")
		}
	}
	is := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(call+".", p+".") })
	}
	stream := call[strings.LastIndexByte(call, '.')+1:]
	switch {
	case is("CONSUMER.CREATE", "CONSUMER.DURABLE", "STREAM.SNAPSHOT"):
		return r.checkBody(body)
	case is("INFO", "CONSUMER", "DIRECT", "STREAM.NAMES", "STREAM.LIST", "STREAM.INFO", "STREAM.MSG.GET", "$KV", "$OBJ"):
		return nil
	case !is("STREAM.CREATE", "STREAM.UPDATE", "STREAM.DELETE", "STREAM.PURGE", "STREAM.MSG.DELETE"):
		return errors.New("a gateway's clients may not make this request")
	case local && stream == storeStream, !local && (stream == r.plantStream || strings.HasPrefix(stream, storeStream+"_")):
		return fmt.Errorf("stream %s is a gateway's: clients may read it and make consumers on it, but not change it", stream)
	}
	return r.checkBody(body)
}

func (r rules) checkBody(body []byte) error {
	var d destinations
	if len(strings.TrimSpace(string(body))) > 0 {
		if err := json.Unmarshal(body, &d); err != nil {
			return fmt.Errorf("invalid JSON: %w", err)
		}
	}
	deliveries, transforms := []string{d.Deliver, d.Config.Deliver}, []transform{d.Transform}
	var targets []string
	if d.Republish != nil {
		to := widest(d.Republish.Dest)
		if to == "" || collides(to, "$MQTT.>") {
			return errors.New("republish needs a destination of the client's own")
		}
		targets = append(targets, to)
	}
	for _, s := range append(d.Sources, d.Mirror) {
		deliveries, transforms = append(deliveries, s.Consumer.Deliver), append(transforms, s.Transforms...)
		for _, prefix := range []string{s.External.API, s.External.Deliver} {
			if prefix != "" {
				deliveries = append(deliveries, prefix+".>")
			}
		}
	}
	for _, t := range transforms {
		if t.Dest != t.Src {
			targets = append(targets, widest(t.Dest))
		}
	}
	if i := slices.IndexFunc(deliveries, r.forbidsDelivery); i >= 0 {
		return fmt.Errorf("subject %.256q overlaps the gateway's own", deliveries[i])
	}
	if i := slices.IndexFunc(targets, r.forbids); i >= 0 {
		return fmt.Errorf("subject %.256q overlaps the gateway's own", targets[i])
	}
	for _, subject := range d.Subjects {
		if collides(subject, r.root+".api.>") {
			return fmt.Errorf("subject %.256q would take a gateway's requests: use %s in its place", subject, strings.Join(saidUnder(r.network), ", "))
		}
		if collides(subject, r.kept...) || collides(subject, gateRoot+".>") {
			return fmt.Errorf("subject %.256q overlaps the gateway's own", subject)
		}
	}
	return nil
}

// placeholder matches from the first token of a transform that is filled in from the message's subject.
var placeholder = regexp.MustCompile(`(?s)(^|\.)([^.]*\{\{|\$[-+0-9]).*`)

// widest returns a subject that matches all that a transform's destination can become.
func widest(dest string) string { return placeholder.ReplaceAllString(dest, "${1}>") }
