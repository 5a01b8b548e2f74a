package ctl

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/recorp-net/recorp/internal/northbound/metrics"
	"github.com/recorp-net/recorp/internal/northbound/web"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/internal/service/loopback"
)

// Backend is what a server asks of an agent, from many goroutines.
type Backend struct {
	Snapshot func() Snapshot
	// Policy, if set, gives the policy to publish in place of the snapshot's.
	Policy func() Policy
	Events *EventLog
	// Send sets a flow's next value before it returns, and gives its outcome once.
	// Requester says from its context who asks.
	Send func(ctx context.Context, flow string, v Value) <-chan Delivery
	// SendRefused, if set, is told of each value that the server refuses without calling Send.
	SendRefused func(who, flow string, v Value, why string)
	// Capture writes pcapng until ctx ends.
	Capture func(ctx context.Context, w io.Writer) error
	Key     func(context.Context) (Key, error)
	// Backup returns a file with the state and the join keys.
	Backup func(context.Context) ([]byte, error)
	Doctor func() []Finding
	// Check judges a network file, and changes nothing.
	Check  func(ctx context.Context, file []byte) (Verdict, error)
	Reload func(context.Context) (Verdict, error)
	Replan func(context.Context) (Replanning, error)
	// Hung, if set, is told of each client that was dropped for not asking or not reading.
	Hung func()
	// Audit is told of each request that needs privilege.
	Audit func(route, who string, allowed bool)
}

// Serve answers requests on l. When ctx ends it closes l and every connection, and returns nil.
func Serve(ctx context.Context, l net.Listener, b Backend) error {
	mux := routes(b)
	var handler http.Handler = mux
	if l.Addr().Network() != "unix" {
		page := onlyReads(web.Handler())
		mux.Handle("/{$}", page)
		mux.Handle("/assets/", page)
		handler = loopbackHostOnly(mux)
	}
	return service.Serve(ctx, l, handler, b.Hung)
}

// body is what an answer can hold.
type body interface {
	Status | []Link | []Flow | []Node | Policy | []Event | []Finding | Verdict | Replanning | Delivery | Key | Health | failure
}

func routes(b Backend) *http.ServeMux {
	mux, snapshot := http.NewServeMux(), b.Snapshot
	mux.HandleFunc("POST "+routeSend, b.send)
	mux.Handle("POST "+routeReload, b.privileged(patiently(b.Reload)))
	mux.Handle("POST "+routeReplan, b.privileged(patiently(b.Replan)))
	mux.HandleFunc("POST "+routeCheck, b.check)
	mux.Handle("GET "+routeCapture, b.privileged(b.capture))
	mux.Handle("GET "+routeBackup, b.privileged(b.backup))
	mux.Handle("GET "+routeKey, b.privileged(b.key))
	mux.Handle(routeStatus, readOnly(func() Status { return snapshot().Status }))
	mux.Handle(routeLinks, readOnly(func() []Link { return append([]Link{}, snapshot().Links...) }))
	mux.Handle(routeFlows, readOnly(func() []Flow { return append([]Flow{}, snapshot().Flows...) }))
	mux.Handle(routeNodes, readOnly(func() []Node { return append([]Node{}, snapshot().Nodes...) }))
	mux.Handle(routePolicy, readOnly(b.policy))
	mux.Handle(routeEvents, onlyReads(http.HandlerFunc(b.events)))
	mux.Handle(routeDoctor, readOnly(b.Doctor))
	mux.Handle(routeHealth, onlyReads(http.HandlerFunc(b.health)))
	mux.Handle(routeMetrics, onlyReads(metrics.Handler(b.reading)))
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		known := strings.Join([]string{
			routeStatus, routeLinks, routeFlows, routeNodes, routePolicy, routeEvents, routeDoctor, routeHealth, routeMetrics,
			routeCapture, routeKey, routeBackup, "POST " + routeSend, "POST " + routeCheck, "POST " + routeReload, "POST " + routeReplan,
		}, ", ")
		answer(w, http.StatusNotFound, failure{"no such route; there are " + known})
	})
	return mux
}

func (b Backend) policy() Policy {
	if b.Policy != nil {
		return b.Policy()
	}
	return b.Snapshot().Policy
}

func readOnly[B body](read func() B) http.HandlerFunc {
	return onlyReads(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { answer(w, http.StatusOK, read()) }))
}

func onlyReads(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodHead {
			w.Header().Set("Allow", "GET, HEAD")
			answer(w, http.StatusMethodNotAllowed, failure{"this route is read-only"})
			return
		}
		next.ServeHTTP(w, r)
	}
}

// loopbackHostOnly stops a web page from reading the API through a name of its
// own that it has pointed at 127.0.0.1 (DNS rebinding).
func loopbackHostOnly(next http.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !loopback.IsHost((&url.URL{Host: r.Host}).Hostname()) {
			answer(w, http.StatusForbidden, failure{"address this server as localhost or 127.0.0.1"})
			return
		}
		next.ServeHTTP(w, r)
	}
}

func answer[B body](w http.ResponseWriter, code int, b B) {
	data, err := json.Marshal(b)
	if err != nil {
		answer(w, http.StatusInternalServerError, failure{err.Error()})
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(code)
	_, _ = w.Write(append(data, '\n')) // a client that has gone needs no answer
}
