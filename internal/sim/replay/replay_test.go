package replay

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/files/k7"
	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// survey reads rows written as "second from to channel pdr", with - for no channel.
func survey(t *testing.T, rows ...string) *k7.Trace {
	t.Helper()
	text := "{}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
	for _, r := range rows {
		f := strings.Fields(r)
		after, err := time.ParseDuration(f[0] + "s")
		if err != nil {
			t.Fatal(err)
		}
		date := time.Unix(0, 0).UTC().Add(after).Format(time.DateTime)
		text += fmt.Sprintf("%s,%s,%s,%s,,%s,\n", date, f[1], f[2], strings.Trim(f[3], "-"), f[4])
	}
	trace, err := k7.Read(strings.NewReader(text), "t.k7")
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func TestReplayFollowsBursts(t *testing.T) {
	trace := survey(t, "0 b a 11 1", "0 c a 11 1", "0 a other 12 1", "0 other a 12 1",
		"100 a b 11 0.5", "101 a c 11 0.25",
		"200 a c 11 1",
		"210 a b 11 0.125", "210 a c 11 0.75")
	var q vtime.Queue
	links := air.NewLinks(4)
	links.Set(1, 2, 1)
	links.Set(0, 3, 1)
	nodes := []string{"a", "b", "c", "stranger"}
	if err := Start(trace, &q, links, nodes); err != nil {
		t.Fatal(err)
	}
	if links.PDR(1, 2, 11) != 0 || links.PDR(0, 1, 12) != 0 || links.PDR(0, 3, 11) != 1 {
		t.Error("a replay must replace every pair that the trace knows, and no other")
	}
	if got := trace.Lacks(nodes); !slices.Equal(got, []string{"stranger"}) {
		t.Errorf("the trace lacks %v, want the stranger", got)
	}
	for _, c := range []struct {
		second   time.Duration
		toB, toC float64
	}{{0, 0.5, 0.25}, {199, 0.5, 0.25}, {200, 0, 1}, {210, 0.125, 0.75}, {9999, 0.125, 0.75}} {
		q.RunUntil(c.second * time.Second)
		if b, toC := links.PDR(0, 1, 11), links.PDR(0, 2, 11); b != c.toB || toC != c.toC {
			t.Errorf("at %v: %v and %v, want %v and %v", q.Now(), b, toC, c.toB, c.toC)
		}
	}
}

func TestReplayOfALogAndOverride(t *testing.T) {
	trace := survey(t, "0 b a - 1", "0 b c - 1", "60 b a - 0.5", "120 b a - 1", "120 b c - 0.25")
	var q vtime.Queue
	links := air.NewLinks(3)
	if err := Start(trace, &q, links, []string{"a", "b", "c"}); err != nil {
		t.Fatal(err)
	}
	q.RunUntil(time.Minute)
	got := []float64{links.PDR(1, 0, 11), links.PDR(0, 1, 26), links.PDR(1, 2, 15)}
	links.Set(0, 1, 0)
	q.RunUntil(time.Hour)
	got = append(got, links.PDR(1, 0, 11), links.PDR(1, 2, 15))
	if want := []float64{0.5, 0.5, 1, 0, 0.25}; !slices.Equal(got, want) || trace.Mirrored() != 2 {
		t.Errorf("PDRs %v with %d links mirrored, want %v with 2", got, trace.Mirrored(), want)
	}
}

func TestReplayOfAnotherSite(t *testing.T) {
	err := Start(survey(t, "0 a b 11 1"), &vtime.Queue{}, air.NewLinks(1), []string{"gw"})
	if err == nil || !strings.Contains(err.Error(), `none of the network's nodes; its nodes are "a" "b"`) {
		t.Errorf("got %v", err)
	}
}
