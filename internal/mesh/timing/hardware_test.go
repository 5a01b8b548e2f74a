package timing

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/frame"
)

// largest is the longest payload on the standard PHY.
const largest = frame.MaxPSDU - frame.RequestSize - 1

func TestTheHardwarePageGivesTheShortestSlots(t *testing.T) {
	page, err := os.ReadFile("../../../docs/hardware.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile("(?m)^\\| `([a-z-]+)` \\| (\\d+|any) \\| (.*) \\|$").FindAllStringSubmatch(string(page), -1)
	if len(rows) < 6 || !strings.Contains(string(page), fmt.Sprintf("| Microcontrollers, %d bytes |", largest)) {
		t.Fatalf("the table has %d rows, or no column for %d bytes", len(rows), largest)
	}
	for _, row := range rows {
		bus, err := ParseBus(row[1])
		baud, _ := strconv.Atoi(row[2])
		chip, linux := Line{Baud: baud, Bus: bus}, Line{Baud: baud, Bus: bus, Nodes: LinuxHost}
		want := fmt.Sprintf("%d ms | %d ms | %d ms", chip.ShortestSlot(16)/ms, chip.ShortestSlot(largest)/ms, linux.ShortestSlot(largest)/ms)
		if err != nil || row[3] != want || linux.ShortestSlot(1) != linux.ShortestSlot(largest) {
			t.Errorf("| `%s` | %s | %s | is right (%v)", row[1], row[2], want, err)
		}
	}
}

func TestTheDefaultSlotSuitsFastLines(t *testing.T) {
	for _, l := range []Line{{Baud: 1_000_000}, {Baud: 115_200, Bus: NativeUSB}} {
		if err := l.Check(10*ms, 16); err != nil {
			t.Error(err)
		}
		l.Nodes = LinuxHost
		if err := l.Check(10*ms, 16); err == nil || !strings.Contains(err.Error(), fmt.Sprint("Linux field nodes at ", l, ": use slot: ", l.ShortestSlot(16))) {
			t.Errorf("got %v", err)
		}
	}
}

func TestNames(t *testing.T) {
	if f, err := ParseNodeKind("linux"); f != LinuxHost || err != nil {
		t.Errorf("got %v, %v", f, err)
	}
	if _, err := ParseBus("spi"); err == nil || !strings.Contains(err.Error(), "uart, usb-bridge, usb") {
		t.Errorf("got %v", err)
	}
}
