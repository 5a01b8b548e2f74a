package gateway

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/slotclock"
	"github.com/recorp-net/recorp/synth"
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

func TestAWaitingValueGoesOnlyIfItsDeadlineEndsBeforeItExpires(t *testing.T) {
	f := &policy.Flow{Tag: policy.TagOf("speed"), Period: 100}
	wall := func(asn slotclock.ASN) time.Time { return time.Unix(int64(asn), 0) }
	for expires, want := range map[slotclock.ASN]int{299: 0, 339: 0, 340: 1} {
		var d downlink
		d.boxes.Store(&mailboxes{})
		d.box("speed").Store(&value{flow: synth.Flow{Deadline: 40}, data: []byte{1}, latest: 300, expires: wall(expires), wall: wall})
		if got := d.sample(f, 3, make([]byte, 8)); got != want {
			t.Errorf("a value that expires at %d gave %d bytes", expires, got)
		}
	}
}
