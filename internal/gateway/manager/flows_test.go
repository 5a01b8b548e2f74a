package manager

import (
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh"
	"github.com/recorp-net/recorp/internal/mesh/frame"
	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/internal/telemetry"
	"github.com/recorp-net/recorp/synth"
)

func TestQualityOfSamples(t *testing.T) {
	level := []synth.Field{{Name: "level", Type: synth.Uint16, Offset: new(0), Scale: 1}}
	for _, c := range []struct {
		fields []synth.Field
		data   []byte
		want   telemetry.Quality
		values int
	}{
		{nil, []byte{1}, telemetry.QualityGood, 0},
		{nil, nil, telemetry.QualityStale, 0},
		{level, []byte{1, 2}, telemetry.QualityGood, 1},
		{level, []byte{1}, telemetry.QualityStale, 0},
		{level, nil, telemetry.QualityStale, 0},
	} {
		f := &flow{Flow: synth.Flow{Fields: c.fields}, timing: policy.Flow{Period: 10}, inbound: true, planned: &synth.PlannedFlow{}}
		table := flowTable{byID: map[frame.FlowID]*flow{1: f}}
		got := table.deliver(nil, &mesh.Result{Flow: 1, Instance: 1, ASN: 12, Data: c.data})
		qualities := []telemetry.Quality{got[0].Quality, got[1].Quality}
		if !slices.Equal(qualities, []telemetry.Quality{telemetry.QualityLost, c.want}) || len(got[1].Values) != c.values {
			t.Errorf("%+v gave %+v", c, got)
		}
	}
}
