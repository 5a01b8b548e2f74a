// Package service owns what the agent and a field node do alike as services:
// their log, their HTTP server, their priority, what they tell systemd, the loop
// that reopens a radio, and the loader of a config. It knows nothing of the mesh.
package service

import (
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// RequestTimeout bounds reading a request, and writing its answer.
	RequestTimeout = 5 * time.Second
	maxHeaderBytes = 16 << 10
)

// Serve answers requests on l. A client that asks nothing within RequestTimeout
// is dropped, and hung is called if it is set. When ctx ends it closes l and every connection, and returns nil.
func Serve(ctx context.Context, l net.Listener, handler http.Handler, hung func()) error {
	server := &http.Server{Handler: handler, ReadTimeout: RequestTimeout, WriteTimeout: RequestTimeout, MaxHeaderBytes: maxHeaderBytes}
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) }
	if hung != nil {
		watchForHung(server, hung)
	}
	served := make(chan error, 1)
	go func() { served <- server.Serve(l) }()
	select {
	case err := <-served:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
		err := server.Close()
		if stopped := <-served; !errors.Is(stopped, http.ErrServerClosed) {
			return errors.Join(err, stopped)
		}
		return err
	}
}

type connKey struct{}

// ConnOf returns the connection on which Serve got a request.
func ConnOf(r *http.Request) net.Conn {
	conn, _ := r.Context().Value(connKey{}).(net.Conn)
	return conn
}

func watchForHung(server *http.Server, hung func()) {
	// silent holds when each connection opened, until it has made a request.
	var mu sync.Mutex
	silent := map[net.Conn]time.Time{}
	forget := func(c net.Conn) (time.Time, bool) {
		mu.Lock()
		defer mu.Unlock()
		opened, ok := silent[c]
		delete(silent, c)
		return opened, ok
	}
	handler := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		forget(ConnOf(r))
		handler.ServeHTTP(w, r)
	})
	server.ConnState = func(c net.Conn, state http.ConnState) {
		if state == http.StateNew {
			mu.Lock()
			defer mu.Unlock()
			silent[c] = time.Now()
		}
		if state == http.StateClosed {
			if opened, ok := forget(c); ok && time.Since(opened) >= RequestTimeout {
				hung()
			}
		}
	}
}
