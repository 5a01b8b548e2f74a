package node

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/mesh/record"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/synth"
)

const maxBody = 4096

// packet is the body of a request, in base64 as on NATS.
type packet struct {
	Payload []byte `json:"payload"`
}

type setpoint struct {
	Flow     string          `json:"flow"`
	Seq      uint64          `json:"seq"`
	Instance policy.Instance `json:"instance"`
	Payload  []byte          `json:"payload"`
	AgeMS    float64         `json:"age_ms"`
}

type accepted struct {
	State state `json:"state"`
}

type failure struct {
	Error string `json:"error"`
}

func (n *node) routes() http.Handler {
	mux := http.NewServeMux()
	for _, route := range []struct {
		method, path string
		handle       http.HandlerFunc
	}{
		{http.MethodGet, "/v1/status", func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, n.status()) }},
		{http.MethodPut, "/v1/samples/{flow}", n.withFlow(n.putSample)},
		{http.MethodGet, "/v1/setpoints/{flow}", n.withFlow(n.getSetpoint)},
		{http.MethodGet, "/v1/setpoints/{flow}/stream", n.withFlow(n.streamSetpoints)},
		{http.MethodPost, "/v1/alarms", n.postNotice(&n.alarms)},
		{http.MethodPost, "/v1/messages", n.postNotice(&n.messages)},
	} {
		mux.Handle(route.method+" "+route.path, route.handle)
		mux.HandleFunc(route.path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Allow", route.method)
			answer(w, http.StatusMethodNotAllowed, failure{"this route takes " + route.method})
		})
	}
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, http.StatusNotFound, failure{"no such route; under /v1 there are status, samples/FLOW, setpoints/FLOW, setpoints/FLOW/stream, alarms and messages"})
	})
	return mux
}

func (n *node) withFlow(handle func(http.ResponseWriter, *http.Request, *flow)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if f, err := n.flows.named(r.PathValue("flow")); err != nil {
			answer(w, http.StatusBadRequest, failure{err.Error()})
		} else {
			handle(w, r, f)
		}
	}
}

func (n *node) putSample(w http.ResponseWriter, r *http.Request, f *flow) {
	data, ok := readPayload(w, r, cmp.Or(int(f.maxPayload.Load()), synth.Network{}.WithDefaults().PHY.MaxPayload()))
	if !ok {
		return
	}
	if f.next.Swap(&sample{data, n.now()}) != nil {
		f.discarded.Add(1)
	}
	answer(w, http.StatusAccepted, accepted{n.condition.Load().State})
}

func (n *node) postNotice(q *noticeQueue) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch data, ok := readPayload(w, r, record.MaxNotice); {
		case !ok:
		case q.offer(data):
			answer(w, http.StatusAccepted, accepted{n.condition.Load().State})
		default:
			answer(w, http.StatusServiceUnavailable, failure{"too many are waiting for the mesh; try again later"})
		}
	}
}

func (n *node) setpoint(r *http.Request, a *arrival) setpoint {
	return setpoint{Flow: r.PathValue("flow"), Seq: a.seq, Instance: a.instance, Payload: a.data, AgeMS: milliseconds(n.now().Sub(a.at))}
}

func (n *node) getSetpoint(w http.ResponseWriter, r *http.Request, f *flow) {
	if a := f.latest.Load(); a.seq == 0 {
		answer(w, http.StatusNotFound, failure{"no setpoint of this flow has arrived"})
	} else {
		answer(w, http.StatusOK, n.setpoint(r, a))
	}
}

// streamSetpoints writes the latest setpoint and then each new one. A slow
// reader skips to the latest.
func (n *node) streamSetpoints(w http.ResponseWriter, r *http.Request, f *flow) {
	w.Header().Set("Content-Type", "application/x-ndjson")
	control, lines := http.NewResponseController(w), json.NewEncoder(w)
	for {
		a := f.latest.Load()
		err := control.SetWriteDeadline(time.Now().Add(service.RequestTimeout))
		if a.seq != 0 {
			err = errors.Join(err, lines.Encode(n.setpoint(r, a)))
		}
		if errors.Join(err, control.Flush()) != nil {
			return
		}
		select {
		case <-r.Context().Done():
			return
		case <-a.superseded:
		}
	}
}

// readPayload answers the request itself if it returns false.
func readPayload(w http.ResponseWriter, r *http.Request, limit int) ([]byte, bool) {
	var data []byte
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if err == nil {
		data, err = parsePacket(body)
	}
	switch {
	case len(data) > limit, errors.As(err, new(*http.MaxBytesError)):
		answer(w, http.StatusRequestEntityTooLarge, failure{fmt.Sprintf("the payload may have at most %d bytes", limit)})
	case err != nil:
		answer(w, http.StatusBadRequest, failure{`want {"payload": "BASE64"}: ` + err.Error()})
	default:
		return data, true
	}
	return nil, false
}

func parsePacket(body []byte) ([]byte, error) {
	var p packet
	dec := json.NewDecoder(bytes.NewReader(body))
	dec.DisallowUnknownFields()
	switch err := dec.Decode(&p); {
	case err != nil:
		return nil, err
	case !json.Valid(body):
		return nil, errors.New("there is more after the object")
	case len(p.Payload) == 0:
		return nil, errors.New("the payload is empty")
	}
	return p.Payload, nil
}

func answer[B status | setpoint | accepted | failure](w http.ResponseWriter, code int, body B) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // a client that has gone needs no answer
}
