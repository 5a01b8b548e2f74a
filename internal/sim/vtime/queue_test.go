package vtime

import (
	"slices"
	"testing"
	"time"
)

func TestOrderAndPastTimes(t *testing.T) {
	var q Queue
	var ran []string
	note := func(s string) func() { return func() { ran = append(ran, s+"@"+q.Now().String()) } }
	moved, stopped := q.NewTimer(note("moved")), q.NewTimer(note("stopped"))
	moved.Set(5)
	stopped.Set(1)
	q.At(5, func() { q.At(0, note("late")) })
	q.At(5, note("tie"))
	q.At(9, note("after"))
	moved.Set(5)
	stopped.Stop()
	stopped.Stop()
	q.RunUntil(8)
	if want := []string{"tie@5ns", "moved@5ns", "late@5ns"}; !slices.Equal(ran, want) {
		t.Errorf("ran %v, want %v", ran, want)
	}
	if due, ok := q.NextDue(); q.Step(3) || q.Now() != 8 || due != 9 || !ok {
		t.Errorf("now %v and next due %v, want 8ns and 9ns", q.Now(), due)
	}
	if !q.Step(9) || q.Step(20) || q.Now() != 20 {
		t.Errorf("now %v after the last timer, want 20ns", q.Now())
	}
	if _, ok := q.NextDue(); ok {
		t.Error("an empty queue has a timer due")
	}
}

func TestAgreesWithASortedList(t *testing.T) {
	type setting struct {
		timer int
		due   time.Duration
	}
	var q Queue
	var want []setting
	timers := make([]*Timer, 50)
	for i := range timers {
		timers[i] = q.NewTimer(func() {
			if got := (setting{i, q.Now()}); got != want[0] {
				t.Fatalf("ran %v, want %v", got, want[0])
			}
			want = want[1:]
		})
	}
	random := Stream(1, "test")
	for range 50_000 {
		i := random.IntN(len(timers))
		want = slices.DeleteFunc(want, func(s setting) bool { return s.timer == i })
		switch random.IntN(8) {
		case 0:
			timers[i].Stop()
		case 1:
			timers[i].Stop()
			q.RunUntil(q.Now() + 1)
			if len(want) > 0 && want[0].due <= q.Now() {
				t.Fatalf("%v did not run", want[0])
			}
		default:
			due := q.Now() + time.Duration(random.IntN(30))
			timers[i].Set(due)
			want = append(want, setting{i, due})
			slices.SortStableFunc(want, func(a, b setting) int { return int(a.due - b.due) })
		}
	}
}

func TestStreams(t *testing.T) {
	first := Stream(1, "a").Uint64()
	if first != Stream(1, "a").Uint64() || first == Stream(2, "a").Uint64() || first == Stream(1, "b").Uint64() {
		t.Error("a stream must depend on its seed and its concern, and on nothing else")
	}
}

func BenchmarkStepAmong100Timers(b *testing.B) {
	var q Queue
	for i := range time.Duration(100) {
		var timer *Timer
		timer = q.NewTimer(func() { timer.Set(q.Now() + 10*time.Millisecond + i*time.Microsecond) })
		timer.Set(0)
	}
	b.ReportAllocs()
	for b.Loop() {
		q.Step(1 << 62)
	}
}
