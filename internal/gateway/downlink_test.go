package gateway

import (
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/policy"
)

func TestAValueGoesInItsLastReleaseAndNoLater(t *testing.T) {
	f := &policy.Flow{Tag: policy.TagOf("speed"), Period: 100}
	for k, want := range map[policy.Instance]int{3: 1, 4: 0} {
		var d downlink
		d.boxes.Store(&mailboxes{})
		d.box("speed").Store(&value{data: []byte{1}, latest: 300})
		if got := d.sample(f, k, make([]byte, 8)); got != want {
			t.Errorf("instance %d carries %d bytes", k, got)
		}
	}
}
