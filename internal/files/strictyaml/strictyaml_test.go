package strictyaml

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	utf "golang.org/x/text/encoding/unicode"
)

type step struct {
	Name   string
	Period time.Duration
	Count  int
	Gain   float64
	On     bool
	Mode   int
}

func readSteps(data string) ([]step, error) {
	doc, err := Parse([]byte(data), "f.yaml")
	if err != nil {
		return nil, err
	}
	var steps []step
	items, _ := doc.Root().List()
	for _, item := range items {
		m, ok := item.Map("name", "period", "count", "gain", "on", "mode")
		if !ok {
			continue
		}
		var s step
		s.Name, _ = m.Need("name").Text()
		s.Period, _ = m.Get("period").Duration()
		s.Count, _ = m.Get("count").Int(1, 20)
		s.Gain, _ = m.Get("gain").Float()
		s.On, _ = m.Get("on").Bool()
		s.Mode, _ = m.Get("mode").Choice("slow", "fast")
		steps = append(steps, s)
	}
	return steps, doc.Err()
}

func TestValuesInEveryEncoding(t *testing.T) {
	const text = "- &a {name: 007, period: 1.5 s, count: 010, gain: 1e-2, on: Yes, mode: FAST}\n" +
		"- {<<: *a, name: Kühler, on: off}\n---\n"
	want := []step{{"007", 1500 * time.Millisecond, 10, 0.01, true, 1}, {"Kühler", 1500 * time.Millisecond, 10, 0.01, false, 1}}
	files := []string{text, "\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n")}
	for _, order := range []utf.Endianness{utf.LittleEndian, utf.BigEndian} {
		for _, mark := range []utf.BOMPolicy{utf.UseBOM, utf.IgnoreBOM} {
			file, err := utf.UTF16(order, mark).NewEncoder().String(files[2])
			if err != nil {
				t.Fatal(err)
			}
			files = append(files, file)
		}
	}
	for _, file := range files {
		if got, err := readSteps(file); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v", file, got, err)
		}
	}
}

func aliasBomb() string {
	text := "- &a0 [x, x, x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		text += fmt.Sprintf("- &a%d [%s]\n", i+1, strings.Repeat(fmt.Sprintf("*a%d, ", i), 10))
	}
	return text
}

var faulty = []struct{ file, want string }{
	{"# nothing\n", `f.yaml:1: the file is empty`},
	{"- naem: a", `f.yaml:1: unknown key "naem"; did you mean "name"?`},
	{"- {name: a, period_ms: 5}", `f.yaml:1: unknown key "period_ms"; did you mean "period"?`},
	{"- {name: a, \"\\e[2J\": 5}", `f.yaml:1: unknown key "\x1b[2J"; the keys here are name, period, count, gain, on, mode`},
	{"- name: a\n  name: b", `f.yaml:2: duplicate key "name", first given on line 1`},
	{"- {count: 1}", `f.yaml:1: the file: missing key "name"`},
	{"- name:\n", `f.yaml:1: name: want text, found nothing`},
	{"- {name: [a]}", `f.yaml:1: name: want text, found a list`},
	{"- {name: a, period: 500}", `f.yaml:1: period: 500 has no unit; write 500ms or 500s`},
	{"- {name: a, period: -1s}", `f.yaml:1: period: "-1s" is negative`},
	{"- {name: a, period: 1 5s}", `f.yaml:1: period: want a time such as 500ms, 4s or 10m, found "1 5s"`},
	{"- {name: a, count: 0}", `f.yaml:1: count: want a whole number from 1 to 20, found "0"`},
	{"- {name: a, gain: NaN}", `f.yaml:1: gain: want a number, found "NaN"`},
	{"- name: a\n  mode: x\n  on: 2", "f.yaml:2: mode: want one of slow, fast, found \"x\"\nf.yaml:3: on: want true or false, found \"2\""},
	{"- &a {name: a, gain: x}\n- *a", `f.yaml:1: gain: want a number, found "x"`},
	{"- name: a\n---\n- name: b", `f.yaml:2: a second document starts here; remove the "---"`},
	{"- name: a\n- {name: b\n- name: c\n", `f.yaml:2: not valid YAML: did not find expected ',' or '}'`},
	{"- name: a\n- name: b: c\n", `f.yaml:2: not valid YAML: mapping values are not allowed in this context`},
	{"- name: a\n- *b\n", `f.yaml:2: not valid YAML: unknown anchor 'b' referenced`},
	{"a:\n\t- b\n", `f.yaml:2: not valid YAML: found character that cannot start any token; indent with spaces, not tabs`},
	{"- name: a\n- name: \xcd\xe0\xf1\xee\xf1", `f.yaml:2: byte 0xf1 is neither UTF-8 nor Western text in Windows-1252; save the file as UTF-8`},
	{"a: 1\nb:\u00a02\nc: 3", "f.yaml:2: not valid YAML: could not find expected ':'; line 2 has a no-break space, so type its spaces again"},
	{"\x7fELF", `f.yaml:1: control character U+007F; is this a text file?`},
	{"\n- &a [*a]", `f.yaml:2: values nest more than 32 deep, or an alias contains itself`},
	{aliasBomb(), `f.yaml:6: with its aliases expanded the file passes the limit of 1000000 values or 16 MiB`},
}

func TestFaults(t *testing.T) {
	for _, c := range faulty {
		if _, err := readSteps(c.file); err == nil || err.Error() != c.want {
			t.Errorf("%q:\n got %v\nwant %s", c.file, err, c.want)
		}
	}
}

func TestLimits(t *testing.T) {
	if _, err := readSteps("[" + strings.Repeat("a,", maxValues) + "]"); err == nil || err.Error() != "f.yaml: the file passes the limit of 1000000 values" {
		t.Errorf("dense file: %v", err)
	}
	if _, err := readSteps(strings.Repeat("#", MaxBytes+1)); err == nil || err.Error() != "f.yaml: the file is larger than the limit of 4 MiB" {
		t.Errorf("large file: %v", err)
	}
	if _, err := readSteps(strings.Repeat("- x\n", maxShown+5)); err == nil || !strings.HasSuffix(err.Error(), "\nf.yaml: and 5 more faults") {
		t.Errorf("many faults: %v", err)
	}
}

func TestLoadOfMissingFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "none.yaml")
	_, err := Load(path)
	if e, ok := errors.AsType[*Error](err); !ok || e.Error() != path+": no such file or directory" {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range faulty[:len(faulty)-1] {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		if _, err := readSteps(file); err != nil {
			if e, ok := errors.AsType[*Error](err); !ok || len(e.Faults) == 0 {
				t.Fatalf("untyped error %v", err)
			}
		}
	})
}
