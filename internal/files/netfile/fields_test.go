package netfile

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
)

// withFields ends on line 9, with a first field.
const withFields = `gateway: gw
links: [{a: gw, b: n}]
flows:
  - name: f
    from: n
    to: gw
    period: 1s
    fields:
      - {name: level, type: int16, order: big, scale: 0.1, unit: "%"}
`

func TestFieldsSizeThePayloadAndSurviveWriting(t *testing.T) {
	n := parse(t, withFields+"      - {name: b, type: bool, offset: 4}\n      - {name: c, type: float32}\n")
	var text bytes.Buffer
	if err := Write(&text, n); err != nil {
		t.Fatal(err)
	}
	if f := n.Flows[0]; f.Payload != 9 || !f.Fields[0].BigEndian || !reflect.DeepEqual(parse(t, text.String()), n) {
		t.Errorf("got %+v from:\n%s", f, &text)
	}
}

func TestAFieldsFaultIsSaidOnceAtItsLine(t *testing.T) {
	for field, want := range map[string]string{
		"{name: Level, type: bool}":              "duplicate field",
		"{name: a.b, type: bool}":                "ASCII letters",
		"{name: b, type: int17}":                 "int16",
		"{name: b}":                              "type",
		"{name: b, type: bool, scale: 2}":        "no scale",
		"{name: b, type: int8, scale: 0}":        "not be 0",
		"{name: b, type: int8, offset: 1}":       `overlaps field "level"`,
		`{name: b, type: int8, unit: "a\nb"}`:    "printable",
		"{name: b, type: int32}\n    payload: 5": "outside the payload of 5 bytes",
		"7":                                      "7",
	} {
		_, err := Parse([]byte(withFields+"      - "+field+"\n"), "n.yaml")
		if err == nil || !strings.HasPrefix(err.Error(), "n.yaml:10:") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%s gave %v", field, err)
		}
	}
}
