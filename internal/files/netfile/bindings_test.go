package netfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/recorp-net/recorp/synth"
)

// withBindings has a flow from the gateway, one to it, and then a loop. It ends on line 14.
const withBindings = `gateway: gw
links: [{a: gw, b: m}, {a: gw, b: n}]
flows:
  - {name: down, from: gw, to: m, period: 1s, fields: [{name: run, type: bool, output: P0.28, safe: false}]}
  - {name: up, from: n, to: gw, period: 1s, fields: [{name: door, type: bool, input: P0.03, pull: up}]}
  - name: loop
    from: m
    to: n
    period: 1s
    deadline: 500ms
    fields:
      - {name: level, type: int16, scale: 0.1, input: AIN0, volts: [0.6, 3], range: [100, 0],
         output: P1.10, pwm: [0, 100], invert: true, safe: 0, timeout: 1500ms}
      - {name: stop, type: bool, input: p0.13, pull: down}
`

func TestBindingsSurviveWriting(t *testing.T) {
	n := parse(t, withBindings)
	want := synth.Binding{
		Input: "AIN0", Volts: [2]float64{0.6, 3}, Range: [2]float64{100, 0},
		Output: "P1.10", PWM: [2]float64{0, 100}, Invert: true, Safe: new(0.0), Timeout: 1500 * time.Millisecond,
	}
	if got := n.Flows[2].Fields[0].Binding; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	for _, write := range []func(io.Writer, synth.Network) error{Write, WriteJSON} {
		var text bytes.Buffer
		if err := write(&text, n); err != nil || !reflect.DeepEqual(parse(t, text.String()), n) {
			t.Errorf("%v from:\n%s", err, &text)
		}
	}
}

func TestAFieldWithNoBindingIsStoredWithoutOne(t *testing.T) {
	stored, err := json.Marshal(parse(t, withFields).Flows[0].Fields)
	if want := `[{"Name":"level","Type":"int16","BigEndian":true,"Offset":0,"Scale":0.1,"Unit":"%"}]`; err != nil || string(stored) != want {
		t.Errorf("got %s, %v", stored, err)
	}
}

func TestABindingsFaultIsSaidOnceAtItsLine(t *testing.T) {
	for keys, want := range map[string]string{
		"bool, input: AIN8":                                    `input: unknown input "AIN8"`,
		"bool, input: P0.32, pull: up":                         "unknown input",
		"bool, input: P0.1":                                    "unknown input",
		"bool, output: P1.16, safe: 0":                         `output: unknown pin "P1.16"`,
		"bool, output: P1.10, safe: 0":                         `pin P1.10 of node "n" is already the output of field "level" in flow "loop"`,
		"bool, output: P0.03, safe: 0":                         `already the input of field "door"`,
		"bool, input: AIN4":                                    `pin P0.28 of node "m" is already the output of field "run"`,
		"bool, input: P0.13, pull: up":                         "whose pull is down and not up",
		"bool, input: P0.02, pull: up":                         `input AIN0 of field "level" in flow "loop", whose pull is none`,
		"bool, input: P0.14, pull: sideways":                   "up, down",
		"bool, input: AIN1, pull: up":                          "pull: it goes only with an input pin",
		"bool, input: supply, invert: true":                    "invert: it goes only",
		"bool, safe: 0":                                        "safe: it goes only with an output",
		"bool, timeout: 5s":                                    "timeout: it goes only with an output",
		"int8, pwm: [0, 1]":                                    "pwm: it goes only with an output",
		"int8, input: supply, volts: [0, 1]":                   "volts: it goes only with an analog input",
		"int8, input: AIN1, volts: [0, 1]":                     "it needs range",
		"int8, input: AIN1, range: [0, 1]":                     "it needs volts",
		"int8, input: AIN1, volts: [1, 1], range: [0, 1]":      "the lower first",
		"int8, input: AIN1, volts: [0, 10], range: [0, 1]":     "from 0 to 3.6",
		"int8, input: AIN1, volts: [0, 1], range: [0, 0]":      "must differ",
		"int8, input: AIN1, volts: [0, 1], range: [0, 200]":    "from -128 to 127",
		"int8, input: AIN1, volts: [0, 1, 2], range: [0, 1]":   "two numbers",
		"int8, output: P0.04, safe: 0":                         "needs pwm",
		"int8, output: P0.04, pwm: [5, 5], safe: 0":            "must differ",
		"int8, output: P0.04, pwm: [4, 20], safe: 0":           "from 4 to 20",
		"int9, output: P0.04, safe: 0":                         "int8",
		"bool, output: P0.04":                                  "it needs safe",
		"bool, output: P0.04, saef: 0":                         `did you mean "safe"`,
		"bool, output: P0.04, safe: 2":                         "true or false",
		"uint8, output: P0.04, safe: 256":                      "from 0 to 255",
		"uint8, output: P0.04, safe: 0.2":                      "rounds to 0",
		"bool, output: P0.04, safe: 0, timeout: 1499ms":        "the period plus the deadline, 1.5s",
		"bool, output: P0.04, safe: 0, timeout: 30d":           "past the limit",
		"uint8, scale: -1, output: P0.04, safe: 1, invert: on": "from -255 to 0",
	} {
		wantOneFault(t, withBindings+"      - {name: x, type: "+keys+"}\n", 15, want)
	}
}

func TestTheGatewayHasNoPins(t *testing.T) {
	wantOneFault(t, strings.Replace(withBindings, "safe: false", "safe: false, input: supply", 1), 4, `"gw" is the gateway`)
	wantOneFault(t, strings.Replace(withBindings, "pull: up", "output: P0.04, safe: 0", 1), 5, `"gw" is the gateway`)
}

func TestANodesBindingsAreLimited(t *testing.T) {
	// Node m has three bindings to begin with, and node n one PWM.
	inputs, pwms := withBindings, withBindings
	for i := range synth.MaxBindings - 1 {
		inputs += fmt.Sprintf("      - {name: x%d, type: int8, input: temperature}\n", i)
	}
	for i := range synth.MaxPWMs + 1 {
		pwms += fmt.Sprintf("      - {name: x%d, type: int8, output: P1.0%[1]d, pwm: [0, 9], safe: 0}\n", i)
	}
	wantOneFault(t, inputs, 14+28, `node "m" passes the limit of 30`)
	wantOneFault(t, pwms, 14+4, `node "n" passes the limit of 4 PWM`)
}

func TestAPlannerMayTryPeriodsPastATimeout(t *testing.T) {
	n := parse(t, withBindings)
	n.Flows[2].Period *= 10
	if err := n.Validate(); err != nil {
		t.Error(err)
	}
}

func wantOneFault(t *testing.T, file string, line int, want string) {
	t.Helper()
	_, err := Parse([]byte(file), "n.yaml")
	if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("n.yaml:%d:", line)) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("want %q on line %d, got %v", want, line, err)
	}
}
