// Package daemon owns what the agent and a field node do alike as services:
// their log, their HTTP server, their priority, what they tell systemd, and the
// config keys that both have. It knows nothing of the mesh.
package daemon

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"
)

const (
	// RequestTimeout bounds reading a request, and writing its answer.
	RequestTimeout = 5 * time.Second
	maxHeaderBytes = 16 << 10
)

// Serve answers requests on l. When ctx ends it closes l and every connection, and returns nil.
func Serve(ctx context.Context, l net.Listener, handler http.Handler) error {
	server := &http.Server{Handler: handler, ReadTimeout: RequestTimeout, WriteTimeout: RequestTimeout, MaxHeaderBytes: maxHeaderBytes}
	server.ConnContext = func(ctx context.Context, c net.Conn) context.Context { return context.WithValue(ctx, connKey{}, c) }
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
