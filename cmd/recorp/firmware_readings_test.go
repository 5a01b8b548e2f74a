package main

import (
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/files/netfile"
)

func TestAFieldThatSpoilsItsReadingIsWarnedOf(t *testing.T) {
	for keys, want := range map[string]string{
		"int16, scale: 0.001, input: temperature":                "holds only -32.768 to 32.767",
		"uint8, scale: 0.01, input: supply":                      "0 to 3 will be cut off",
		"uint16, input: AIN0":                                    "has steps of 1",
		"uint16, scale: 10, input: P0.15":                        "has steps of 10",
		"float32, input: AIN0, volts: [0, 3.3], range: [0, 1]":   "no more than 3 V",
		"int16, input: AIN0, volts: [0.5, 2.5], range: [100, 0]": "",
		"int8, input: temperature":                               "",
		"bool, input: P0.15":                                     "",
		"float32, input: supply":                                 "",
		"uint8":                                                  "",
	} {
		n, err := netfile.Parse([]byte("gateway: gw\nflows: [{name: f, from: a, to: gw, period: 1s, fields: [{name: x, type: "+keys+"}]}]"), "n.yaml")
		if err != nil {
			t.Fatal(err)
		}
		if got := readingWarning(n.WithDefaults().Flows[0].Fields[0], image.Dongle); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("%s: got %q, want %q", keys, got, want)
		}
	}
}
