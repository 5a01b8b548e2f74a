package air

import (
	"testing"
	"time"

	"github.com/recorp-net/recorp/radio"
)

// BenchmarkHour has 43 nodes, with ten neighbours each, wake in every 10 ms
// slot of an hour, while three pairs make an exchange.
func BenchmarkHour(b *testing.B) {
	const nodes, slot = 43, 10 * time.Millisecond
	b.ReportAllocs()
	for b.Loop() {
		w := newWorld(nodes, 1)
		request, answer := make([]byte, 20), make([]byte, 40)
		for i, r := range w.radios {
			for k := range 5 {
				w.links.Set(i, (i+k+1)%nodes, 0.7)
			}
			r.OnReceive = func(f Frame) {
				if len(f.PSDU) == len(request) {
					r.Send(answer, f.Channel, f.At.Add(2*time.Millisecond), false)
				}
			}
			var wake func()
			n := 0
			wake = func() {
				n++
				switch role := (i + n) % nodes; {
				case role >= 6:
					r.Off()
				case role%2 == 0:
					r.Send(request, radio.Channel(11+role/2), r.Now().Add(time.Millisecond), false)
				default:
					r.Listen(radio.Channel(11 + role/2))
				}
				w.At(w.Now()+slot, wake)
			}
			wake()
		}
		w.RunUntil(time.Hour)
	}
}
