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

// watchForHung tells of the connections that time out before a whole request. A
// browser opens spare ones that it may never use, so on TCP only one that has begun to ask counts.
func watchForHung(server *http.Server, hung func()) {
	// waiting holds when each connection opened, until it has made a request.
	type wait struct {
		since   time.Time
		counted bool
	}
	var mu sync.Mutex
	waiting := map[net.Conn]*wait{}
	handler := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		delete(waiting, ConnOf(r))
		mu.Unlock()
		handler.ServeHTTP(w, r)
	})
	server.ConnState = func(c net.Conn, state http.ConnState) {
		mu.Lock()
		defer mu.Unlock()
		switch w := waiting[c]; {
		case state == http.StateNew:
			_, tcp := c.LocalAddr().(*net.TCPAddr)
			waiting[c] = &wait{since: time.Now(), counted: !tcp}
		case w == nil:
		case state == http.StateActive:
			w.counted = true
		case state == http.StateClosed:
			if delete(waiting, c); w.counted && time.Since(w.since) >= RequestTimeout {
				hung()
			}
		}
	}
}
