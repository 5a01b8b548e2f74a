package netfile

import (
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

// The words of a setting that may be left to the planner.
const auto, on, off = "auto", "on", "off"

// bundlingModes is indexed by synth.Bundling.
var bundlingModes = []string{synth.BundlingAuto: auto, synth.BundlingOn: on, synth.BundlingOff: off}

// BundlingWord gives a valid setting as a network file spells it.
func BundlingWord(b synth.Bundling) string { return bundlingModes[b] }

// mode returns a setting in lower case, with the other spellings of yes and no as on and off.
func mode(v strictyaml.Value, what string) (string, bool) {
	s, ok := v.Scalar(what)
	switch s = strings.ToLower(s); s {
	case "true", "yes", "y", "1":
		return on, ok
	case "false", "no", "n", "0":
		return off, ok
	}
	return s, ok
}

func readBundling(v strictyaml.Value) synth.Bundling {
	const what = "auto, on or off"
	switch word, ok := mode(v, what); {
	case word == on:
		return synth.BundlingOn
	case word == off:
		return synth.BundlingOff
	case ok && word != auto:
		v.Want(what)
	}
	return synth.BundlingAuto
}

func readNoBackup(v strictyaml.Value) bool {
	const what = "auto or off"
	word, ok := mode(v, what)
	switch {
	case word == on:
		v.Fault("cannot be forced on; write auto, which gives backups wherever there is room, or off")
	case ok && word != auto && word != off:
		v.Want(what)
	}
	return word == off
}

func (r *reader) readPhase(row *row, f *synth.Flow) {
	const what = "auto or a time such as 100ms"
	v := row.Get("phase")
	switch s, ok := v.Scalar(what); {
	case !v.Present():
	case !ok:
		row.spoil("phase")
	case strings.EqualFold(s, auto):
		f.AutoPhase = true
	case !strings.ContainsAny(s, "0123456789"):
		v.Want(what)
		row.spoil("phase")
	default:
		f.Phase = r.slots(row, "phase", get(row, "phase", strictyaml.Value.Duration))
	}
}
