package radio

import "testing"

func TestSkewFollowsTheVersionString(t *testing.T) {
	for firmware, want := range map[string]skew{
		"OPENTHREAD/thread-reference-20200818-1079-g5f39ba055; NRF52840; Jul 20 2021 20:52:57": {160, 160},

		"OPENTHREAD/x; NRF52840; Jan  2 2025 10:00:00":      {160, 160},
		"OPENTHREAD/x; NRF52840; Jan 13 2025 10:00:00":      {160, 0},
		"OPENTHREAD/x; NRF52833; Mar  1 2040 10:00:00":      {160, 0},
		"OPENTHREAD/x; NRF52840":                            {160, 0},
		"OPENTHREAD/x; CC13XX_CC26XX; Feb  3 2025 21:00:02": {160, 0},
		"SL-OPENTHREAD/2.4; EFR32; Feb  3 2024 21:00:02":    {},
		"OPENTHREAD/nrf52840; Zephyr; Feb  3 2024 21:00:02": {},
		"": {},
	} {
		if got := skewOf(firmware); got != want {
			t.Errorf("%q: got %+v, want %+v", firmware, got, want)
		}
	}
}

func FuzzSkewOf(f *testing.F) {
	f.Add("OPENTHREAD/x; NRF52840; Jan  2 2025 10:00:00")
	f.Fuzz(func(t *testing.T, firmware string) {
		if s := skewOf(firmware); s.stamp > s.target || s.target > syncMicros {
			t.Errorf("got %+v", s)
		}
	})
}
