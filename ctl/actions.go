package ctl

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"time"

	"github.com/recorp-net/recorp/internal/service"
)

const maxValueBytes = 16 << 10

func (b Backend) send(w http.ResponseWriter, r *http.Request) {
	who, allowed := b.admit(r)
	flow := r.URL.Query().Get("flow")
	var v Value
	refuse := func(code int, why string) {
		if b.SendRefused != nil {
			b.SendRefused(who, flow, v, why)
		}
		answer(w, code, failure{why})
	}
	dec := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxValueBytes))
	dec.DisallowUnknownFields()
	switch err := dec.Decode(&v); {
	case !allowed:
		refuse(http.StatusForbidden, unprivileged)
		return
	case err != nil:
		refuse(http.StatusBadRequest, "the body is no value: "+err.Error())
		return
	}
	stream := newStream(w, b.Hung)
	select {
	case d := <-b.Send(context.WithValue(r.Context(), requesterKey{}, who), flow, v):
		stream.extend()
		answer(w, http.StatusOK, d)
	case <-r.Context().Done():
	}
}

func (b Backend) key(w http.ResponseWriter, r *http.Request) {
	if k, err := b.Key(r.Context()); err != nil {
		answer(w, http.StatusServiceUnavailable, failure{err.Error()})
	} else {
		answer(w, http.StatusOK, k)
	}
}

func (b Backend) backup(w http.ResponseWriter, r *http.Request) {
	file, err := b.Backup(r.Context())
	if err != nil {
		answer(w, http.StatusInternalServerError, failure{err.Error()})
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = newStream(w, b.Hung).Write(file) // a client that has gone needs no answer
}

func (b Backend) capture(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/x-pcapng")
	s := newStream(w, b.Hung)
	if err := b.Capture(r.Context(), s); err != nil && !s.begun {
		s.extend()
		answer(w, http.StatusConflict, failure{err.Error()})
	}
}

// stream is an answer that may take any time, as long as the client keeps reading.
type stream struct {
	w       http.ResponseWriter
	control *http.ResponseController
	begun   bool
	hung    func()
}

func newStream(w http.ResponseWriter, hung func()) *stream {
	s := &stream{w: w, hung: hung, control: http.NewResponseController(w)}
	// These fail only on a connection that has gone, which the next write shows.
	_ = s.control.SetReadDeadline(time.Time{})
	_ = s.control.SetWriteDeadline(time.Time{})
	return s
}

func (s *stream) extend() { _ = s.control.SetWriteDeadline(time.Now().Add(service.RequestTimeout)) }

func (s *stream) Write(p []byte) (int, error) {
	s.extend()
	s.begun = true
	n, err := s.w.Write(p)
	if err == nil {
		err = s.control.Flush()
	}
	if errors.Is(err, os.ErrDeadlineExceeded) && s.hung != nil {
		s.hung()
	}
	return n, err
}
