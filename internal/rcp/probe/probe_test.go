package probe

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/recorp-net/recorp/internal/mesh/timing"
)

func TestBusComesFromTheKernel(t *testing.T) {
	for _, c := range []struct {
		subsystem string
		anyBaud   bool
		want      timing.Bus
	}{
		{"usb", true, timing.NativeUSB},
		{"usb", false, timing.USBBridge},
		{"usb-serial", false, timing.USBBridge},
		{"amba", false, timing.UART},
	} {
		dir := t.TempDir()
		device, byID := filepath.Join(dir, "tty0", "device"), filepath.Join(dir, "by-id")
		if err := errors.Join(os.MkdirAll(device, 0o700), os.Symlink("tty0", byID),
			os.Symlink("../../bus/"+c.subsystem, filepath.Join(device, "subsystem"))); err != nil {
			t.Fatal(err)
		}
		if got := busOf(dir, byID, c.anyBaud); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSurveySuggests(t *testing.T) {
	quiet, hum, bursts, jam := []int{-95, -96, -94}, []int{-80, -80, -80}, []int{-95, -50, -95}, []int{-40, -40, -40}
	for name, c := range map[string]struct {
		readings [channelCount][]int
		want     []int
	}{
		"every quiet channel":        {[channelCount][]int{quiet, hum, quiet, bursts, quiet, quiet, quiet}, []int{11, 13, 15, 16, 17}},
		"the least noisy, to be 4":   {[channelCount][]int{jam, bursts, jam, hum, quiet, quiet}, []int{12, 14, 15, 16}},
		"none that was not measured": {[channelCount][]int{15: jam}, []int{26}},
		"an error with no reading":   {},
	} {
		if s, err := survey(c.readings); !slices.Equal(s.Suggested, c.want) || (err != nil) != (c.want == nil) {
			t.Errorf("%s: got %v, %v", name, s.Suggested, err)
		}
	}
}
