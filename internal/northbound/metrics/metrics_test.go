package metrics

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/telemetry"
)

func TestEveryFlowHasASurvivingBound(t *testing.T) {
	reading := Reading{Network: "plant", Flows: []telemetry.Flow{{Name: "level", Bound: 0.999, SurvivingBound: 0.995}, {Name: "spur", Bound: 0.999}}}
	w := httptest.NewRecorder()
	Handler(func() Reading { return reading }).ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	for _, want := range []string{
		`recorp_flow_surviving_bound{flow="level",network="plant"} 0.995`,
		`recorp_flow_surviving_bound{flow="spur",network="plant"} 0`,
	} {
		if !strings.Contains(w.Body.String(), want+"\n") {
			t.Errorf("no %s in:\n%s", want, w.Body)
		}
	}
}
