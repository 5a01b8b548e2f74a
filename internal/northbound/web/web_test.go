package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestHandler(t *testing.T) {
	for _, c := range []struct {
		method, path string
		code         int
		contentType  string
	}{
		{"GET", "/", http.StatusOK, "text/html"},
		{"GET", "/assets/page.js", http.StatusOK, "javascript"},
		{"HEAD", "/assets/page.css", http.StatusOK, "text/css"},
		{"GET", "/assets/", http.StatusNotFound, "text/plain"},
		{"GET", "/assets/gone.js", http.StatusNotFound, "text/plain"},
		{"POST", "/", http.StatusMethodNotAllowed, "text/plain"},
	} {
		w := httptest.NewRecorder()
		Handler().ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), c.method, c.path, nil))
		if got := w.Header().Get("Content-Type"); w.Code != c.code || !strings.Contains(got, c.contentType) {
			t.Errorf("%s %s: got %d %s, want %d %s", c.method, c.path, w.Code, got, c.code, c.contentType)
		}
		if got := w.Header().Get("Content-Security-Policy"); !strings.HasPrefix(got, "default-src 'none'") || strings.Contains(got, "unsafe") {
			t.Errorf("%s %s: the content policy is %q", c.method, c.path, got)
		}
	}
}
