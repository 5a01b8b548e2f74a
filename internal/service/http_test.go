package service

import (
	"context"
	"io"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
)

func TestABrowsersSpareConnectionIsNoHungClient(t *testing.T) {
	for name, c := range map[string]struct {
		sends string
		hung  int32
	}{"spare": {"", 0}, "half a request": {"GET / HT", 1}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			var hung atomic.Int32
			closed := make(chan struct{})
			server := &http.Server{Handler: http.NotFoundHandler(), ReadTimeout: RequestTimeout}
			watchForHung(server, func() { hung.Add(1) })
			watch := server.ConnState
			server.ConnState = func(conn net.Conn, state http.ConnState) {
				if watch(conn, state); state == http.StateClosed {
					close(closed)
				}
			}
			go func() { _ = server.Serve(l) }()
			defer func() { _ = server.Shutdown(context.Background()) }()
			conn, err := net.Dial("tcp", l.Addr().String())
			if err == nil {
				_, err = io.WriteString(conn, c.sends)
			}
			if err != nil {
				t.Fatal(err)
			}
			if <-closed; hung.Load() != c.hung || conn.Close() != nil {
				t.Errorf("it was reported %d times", hung.Load())
			}
		})
	}
}
