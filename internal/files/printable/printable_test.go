package printable

import "testing"

func TestLine(t *testing.T) {
	for in, want := range map[string]string{
		"Kühler 3.a":    "Kühler 3.a",
		"\x1b[2Jx":      `\x1b[2Jx`,
		"a\nb\tc\r":     `a\nb\tc\r`,
		"\u009b\u202eb": `\u009b\u202eb`,
		"\x9b":          "\ufffd",
	} {
		if got := Line(in); got != want {
			t.Errorf("Line(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestLinesKeepsBreaks(t *testing.T) {
	if got, want := Lines("a\x07\nb"), "a\\a\nb"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
