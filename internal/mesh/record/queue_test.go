package record

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func logOf(kind Kind, first, outcomes int) Record {
	return New(kind, 1, 2, LinkLog{First: uint16(first), Outcomes: make([]byte, outcomes)})
}

func parseAll(t *testing.T, list []byte) (records []Record) {
	t.Helper()
	for len(list) > 0 {
		r, rest, err := Parse(list)
		if err != nil {
			t.Fatal(err)
		}
		records, list = append(records, r), rest
	}
	return records
}

func expectBatch(t *testing.T, q *Queue, ack uint8, room int, want ...Record) uint8 {
	t.Helper()
	list, batch := q.Piggyback(1, ack, nil, room)
	if got := parseAll(t, list); !slices.Equal(got, want) || (batch == 0) != (len(want) == 0) {
		t.Fatalf("batch %d is %v, want %v", batch, got, want)
	}
	return batch
}

func TestBatchesGoByUrgencyAndKeepOrder(t *testing.T) {
	var q Queue
	long, short, failure := logOf(KindLinkLog, 0, MaxOutcomes), logOf(KindLinkLog, MaxOutcomes, 1), New(KindFailure, 1, 3, LinkLog{Outcomes: make([]byte, 6)})
	status := New(KindStatus, 1, 0, Status{})
	for _, r := range []Record{status, long, short, failure, long} {
		q.Push(r)
	}
	expectBatch(t, &q, 0, -1)
	ack := expectBatch(t, &q, 0, 50, failure, status)
	ack = expectBatch(t, &q, ack, 100, long, short)
	expectBatch(t, &q, ack, 100)
}

func TestNewsOutlivesTheAckOfWhatItReplaced(t *testing.T) {
	var q Queue
	old, other, news := New(KindStatus, 1, 0, Status{At: 1}), New(KindStatus, 2, 0, Status{}), New(KindStatus, 1, 0, Status{At: 2})
	q.Push(old)
	q.Push(other)
	batch := expectBatch(t, &q, 0, 100, old, other)
	q.Push(news)
	expectBatch(t, &q, batch, 100, news)
}

func TestAFullQueueGivesUpTheOldestOfTheLeastUrgent(t *testing.T) {
	var q Queue
	want := []Record{New(KindFailure, 1, 3, LinkLog{})}
	for i := range Capacity {
		q.Push(logOf(KindLinkLog, i, 1))
		if i > 0 {
			want = append(want, logOf(KindLinkLog, i, 1))
		}
	}
	q.Push(want[0])
	expectBatch(t, &q, 0, Capacity*MaxSize, want...)
}

// A receiver repeats its last ack while replies are lost, and the batch numbers
// come round to it: after 255 replies, or at once if the sender has restarted.
func TestAStaleAckRemovesNothing(t *testing.T) {
	for stale := range 256 {
		var q Queue
		r := logOf(KindLinkLog, 0, 1)
		q.Push(r)
		for range 600 {
			expectBatch(t, &q, uint8(stale), 100, r)
		}
	}
}

func TestNothingIsLostWithRepliesAndAcks(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		loss := []float64{0, 0.3, 0.9, 0.995}[seed%4]
		var q Queue
		var ack uint8
		var sent, got []Record
		exchange := func(requestLost, replyLost bool) {
			if requestLost {
				return
			}
			room := random.IntN(75)
			list, batch := q.Piggyback(1, ack, nil, room)
			if len(list) > room {
				t.Fatalf("seed %d: %d bytes in room for %d", seed, len(list), room)
			}
			if batch != 0 && !replyLost {
				ack, got = batch, append(got, parseAll(t, list)...)
			}
		}
		for i := range 3000 {
			if q.Len() < Capacity && random.IntN(4) == 0 {
				sent = append(sent, logOf(KindLinkLog, i, random.IntN(MaxOutcomes+1)))
				q.Push(sent[len(sent)-1])
			}
			exchange(random.IntN(3) == 0, random.Float64() < loss)
		}
		for range 10 * Capacity {
			exchange(false, false)
		}
		if q.Len() != 0 || !slices.Equal(got, sent) {
			t.Fatalf("seed %d: %d of %d records arrived, or out of order; %d wait", seed, len(got), len(sent), q.Len())
		}
	}
}

func TestReceiversThatTakeTurnsEachAckTheirOwnBatch(t *testing.T) {
	var q Queue
	first, second := logOf(KindLinkLog, 0, 1), logOf(KindLinkLog, 1, 1)
	q.Push(first)
	_, toOne := q.Piggyback(1, 0, nil, 100)
	q.Push(second)
	_, toTwo := q.Piggyback(2, toOne, nil, 100)
	if list, _ := q.Piggyback(1, toOne, nil, 100); !slices.Equal(parseAll(t, list), []Record{second}) {
		t.Errorf("after the first receiver's ack the batch is %v", parseAll(t, list))
	}
	if q.Piggyback(2, toTwo, nil, 100); q.Len() != 0 {
		t.Errorf("%d records wait after both acks", q.Len())
	}
}

func TestAFailureTakesItsLinksEarlierLogsAlong(t *testing.T) {
	var q Queue
	other := New(KindLinkLog, 1, 3, LinkLog{})
	q.Push(other)
	q.Push(logOf(KindLinkLog, 0, 1))
	q.Push(logOf(KindFailure, 1, 6))
	expectBatch(t, &q, 0, 100, logOf(KindFailure, 0, 1), logOf(KindFailure, 1, 6), other)
}

func TestEveryKindHasItsPlace(t *testing.T) {
	var want []Record
	for i, kind := range []Kind{KindAlarm, KindFailure, KindLeave, KindAck, KindJoin, KindMessage, KindStatus, KindLinkLog, KindReceipt, KindNeighbour} {
		want = append(want, New(kind, 1, uint16(i), Neighbour{}))
	}
	for seed := range uint64(20) {
		var q Queue
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(want)) {
			q.Push(want[i])
		}
		expectBatch(t, &q, 0, 1000, want...)
	}
}

func TestRequestsToJoinCannotFillTheQueue(t *testing.T) {
	var q Queue
	for i := range uint16(Capacity) {
		q.Push(New(KindJoin, 1, i, Join{}))
	}
	if q.Len() != maxJoins {
		t.Errorf("%d requests wait", q.Len())
	}
}

func TestOnlyNoticesOutliveACall(t *testing.T) {
	var q Queue
	alarm, message, status := New(KindAlarm, 1, 1, Notice{}), New(KindMessage, 1, 2, Notice{}), New(KindStatus, 1, 0, Status{})
	for _, r := range []Record{status, message, alarm} {
		q.Push(r)
	}
	if got := parseAll(t, q.Take(nil, MaxSize)); !slices.Equal(got, []Record{alarm, message, status}) {
		t.Errorf("the call holds %v", got)
	}
	expectBatch(t, &q, 0, 100, alarm, message)
}
