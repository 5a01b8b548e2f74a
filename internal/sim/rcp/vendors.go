package rcp

import (
	"fmt"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/mesh/timing"
)

// Profiles returns the default profile, and then those of real firmware. These
// follow the vendors' source code, and each has the faults of all the builds that
// were read. None has been compared with a device.
func Profiles() []Profile {
	nordic := DefaultProfile()
	nordic.Name, nordic.Firmware = "nrf52840", "OPENTHREAD/virtual; NRF52840; Jun  2 2025 12:00:00"
	nordic.Bus, nordic.Baud = timing.NativeUSB, 115_200
	nordic.Quirks = Quirks{
		TargetShift: syncTime, Tick: time.Second / 32768, WakeTime: 480 * time.Microsecond, ShortStamps: true,
		TimedCCA: AlwaysCCA, Retune: KeepsFrame, Second: SendsAtOnce, FinishesReception: true, Short: HangsOnShort, MaxPower: 8,
	}

	older := nordic
	older.Name, older.Firmware = "nrf52840-uart", "OPENTHREAD/virtual; NRF52840; Jun  3 2024 12:00:00"
	older.Bus, older.StampShift, older.ShortStamps = timing.UART, syncTime, false

	silabs := DefaultProfile()
	silabs.Name, silabs.Firmware = "efr32", "SL-OPENTHREAD/virtual; EFR32; Jun  2 2025 12:00:00"
	silabs.Bus, silabs.Baud, silabs.RadioLead = timing.USBBridge, 460_800, 310*time.Microsecond
	silabs.Quirks = Quirks{
		TimedCCA: AlwaysCCA, Retune: RefusesRetune, Second: Asserts, DropsLate: true, BlankFCS: true,
		Short: AssertsOnShort, ResetAsserts: true, LocksUnread: true, MaxPower: 20,
	}

	ti := DefaultProfile()
	ti.Name, ti.Firmware = "cc2652", "OPENTHREAD/virtual; CC13XX_CC26XX; Jun  3 2024 12:00:00"
	ti.Bus, ti.Baud, ti.RadioLead = timing.USBBridge, 115_200, 80*time.Microsecond
	ti.Quirks = Quirks{
		TargetShift: syncTime, Tick: time.Second / 32768, ShortStamps: true, ShortClock: true,
		TimedCCA: NeverCCA, UntimedCCA: AlwaysCCA, TunesEarly: true,
		Short: AssertsOnShort, ResetAsserts: true, AckBuffers: 4, MaxPower: 5,
	}
	return []Profile{DefaultProfile(), nordic, older, silabs, ti}
}

// unfitProfiles are builds whose receive stamps are useless.
func unfitProfiles() []Profile {
	late := DefaultProfile()
	late.Name, late.Firmware = "late-stamps", "openthread-esp32/virtual; esp32h2; 2025-06-02 12:00:00 UTC"
	late.Bus, late.Baud, late.Stamps = timing.USBBridge, 460_800, AtCallback

	zero := DefaultProfile()
	zero.Name, zero.Firmware = "zero-stamps", "OPENTHREAD/virtual; Zephyr; Jun  2 2025 12:00:00"
	zero.Bus, zero.Stamps = timing.NativeUSB, Never
	return []Profile{late, zero}
}

// ProfileNames lists the names of Profiles.
func ProfileNames() (names []string) {
	for _, p := range Profiles() {
		names = append(names, p.Name)
	}
	return names
}

// ProfileNamed returns one of Profiles, or "late-stamps" or "zero-stamps", on which no mesh runs.
func ProfileNamed(name string) (Profile, error) {
	for _, p := range append(Profiles(), unfitProfiles()...) {
		if p.Name == name {
			return p, nil
		}
	}
	return Profile{}, fmt.Errorf("there is no virtual radio %q: use one of %s", name, strings.Join(ProfileNames(), ", "))
}
