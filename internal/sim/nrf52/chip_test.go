package nrf52

import (
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/internal/sim/air"
	"github.com/recorp-net/recorp/internal/sim/vtime"
)

// idleCPU runs no code, so that a test can write the registers itself.
type idleCPU struct{ flash, ram []byte }

func (c idleCPU) Flash() []byte    { return c.flash }
func (c idleCPU) RAM() []byte      { return c.ram }
func (idleCPU) Reset(_, _ uint32)  {}
func (idleCPU) Count() uint64      { return 0 }
func (idleCPU) Limit(uint64)       {}
func (idleCPU) Run() (Stop, error) { return AwaitsInterrupt, nil }
func (idleCPU) Masked() bool       { return true }
func (idleCPU) Interrupt(uint32)   {}
func (idleCPU) Close()             {}

// bench is a chip beside a radio that listens on channel 11.
type bench struct {
	*Chip
	heard []air.Frame
}

func newBench(t *testing.T) *bench {
	queue, links, b := new(vtime.Queue), air.NewLinks(2), new(bench)
	links.Set(0, 1, 1)
	medium := air.New(queue, links, air.Config{})
	listener := medium.NewRadio(1, air.Clock{})
	listener.Listen(11)
	listener.OnReceive = func(f air.Frame) { b.heard = append(b.heard, f) }
	var err error
	b.Chip, err = PowerOn(new(Board), queue, medium.NewRadio(0, air.Clock{}), vtime.Stream(1, "chip"), func(Bus) (CPU, error) {
		return idleCPU{make([]byte, 1024), make([]byte, 1024)}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// write gives the chip a millisecond after each write.
func (b *bench) write(address, value uint32) {
	b.skipTo(b.plant.Now())
	b.Write(address, 4, value)
	b.timer.Set(b.plant.Now())
	b.plant.RunUntil(b.plant.Now() + time.Millisecond)
}

const startCrystal, stopCrystal, enableSending, shorts, packet = 0x40000000, 0x40000004, 0x40001000, 0x40001200, 0x40001504

// prepare sets up all that sending a frame of 100 bytes needs.
func (b *bench) prepare() {
	b.write(startCrystal, 1)
	for _, s := range standard {
		b.write(0x40001000+s.offset, s.value)
	}
	b.write(0x40001508, 5)
	b.write(0x40001650, 0x201)
	b.write(shorts, shortTxReadyStart|shortPHYEndDisable)
	b.write(packet, RAMStart)
	b.cpu.RAM()[0] = 100
}

func TestAFrameGoesOut201MicrosecondsAfterItsTask(t *testing.T) {
	b := newBench(t)
	b.prepare()
	began := b.plant.Now()
	b.write(enableSending, 1)
	b.plant.RunUntil(time.Second)
	if b.Refusal != nil || len(b.heard) != 1 || len(b.heard[0].PSDU) != 98 || time.Duration(b.heard[0].At)-began != 201*time.Microsecond {
		t.Errorf("heard %+v from %v: %v", b.heard, began, b.Refusal)
	}
}

func TestTheModelRefusesWhatAChipWould(t *testing.T) {
	type write struct{ address, value uint32 }
	send := write{enableSending, 1}
	for want, writes := range map[string][]write{
		"without its crystal":          {{stopCrystal, 1}, send},
		"stopped while the radio":      {send, {stopCrystal, 1}},
		"CRCPOLY":                      {{0x40001538, 0x1021}, send},
		"no channel":                   {{0x40001508, 7}, send},
		"not in RAM":                   {{packet, 0x100}, send},
		"before its frame's last bit":  {{shorts, shortTxReadyStart | shortEndDisable}, send},
		"enabled in state":             {send, send},
		"started in state":             {{0x40001008, 1}},
		"without the slow clock":       {{0x4000b000, 1}},
		"erratum 78":                   {{0x40008004, 1}},
		"flash was read-only":          {{0x10001304, 0}},
		"ADC was asked":                {{0x40007004, 1}},
		"no register of 4 bytes at 0x": {{0x40002000, 1}},
	} {
		b := newBench(t)
		b.prepare()
		for _, w := range writes {
			b.write(w.address, w.value)
		}
		if b.plant.RunUntil(time.Second); b.Refusal == nil || !strings.Contains(b.Refusal.Error(), want) {
			t.Errorf("got %v, want %q", b.Refusal, want)
		}
	}
}

func TestAWatchdogThatIsNotFedResetsTheChip(t *testing.T) {
	b := newBench(t)
	b.write(0x40010504, 32768)
	b.write(0x40010000, 1)
	b.plant.RunUntil(900 * time.Millisecond)
	b.write(0x40010600, 0x6e524635)
	b.plant.RunUntil(1800 * time.Millisecond)
	fed := b.Resets
	if b.plant.RunUntil(2 * time.Second); fed != 0 || b.Resets != 1 {
		t.Errorf("%d resets while it was fed, and %d after", fed, b.Resets)
	}
}

func TestAnRTCCompareThatIsTooNearIsMissed(t *testing.T) {
	for ahead, want := range []uint32{0, 0, 1} {
		b := newBench(t)
		b.write(0x40000008, 1)
		b.plant.RunUntil(time.Second)
		b.write(0x4000b304, 1<<16)
		b.write(0x4000b000, 1)
		b.skipTo(b.plant.Now())
		b.write(0x4000b540, b.Read(0x4000b504, 4)+uint32(ahead))
		if got := b.Read(0x4000b140, 4); got != want {
			t.Errorf("%d ticks ahead, the event is %d", ahead, got)
		}
	}
}
