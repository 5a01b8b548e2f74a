package loopback

import (
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for address, want := range map[string]string{
		"127.0.0.1:4222":  "127.0.0.1:4222",
		"LocalHost:0":     "127.0.0.1:0",
		"[::1]:80":        "[::1]:80",
		"4222":            "not HOST:PORT",
		"127.0.0.1:70000": "not a number",
		":4222":           "beyond loopback",
		"0.0.0.0:4222":    "beyond loopback",
		"[::]:4222":       "beyond loopback",
		"192.0.2.1:4222":  "beyond loopback",
		"pi.invalid:4222": "beyond loopback",
	} {
		at, err := Parse(address)
		got := at.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("Parse(%q) = %s, want %s", address, got, want)
		}
	}
}

func TestCredentialsAllowAnyAddress(t *testing.T) {
	for address, want := range map[string]string{":1": "0.0.0.0:1", "192.0.2.1:1": "192.0.2.1:1", "localhost:1": "127.0.0.1:1"} {
		if at, err := ParseGuarded(address, true); err != nil || at.String() != want {
			t.Errorf("%q gave %v, %v", address, at, err)
		}
	}
	if _, err := ParseGuarded("pi.invalid:1", true); err == nil {
		t.Error("a name was accepted")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("localhost:1")
	f.Add("[::ffff:127.0.0.1]:1")
	f.Fuzz(func(t *testing.T, address string) {
		if at, err := Parse(address); err == nil && !at.Addr().IsLoopback() {
			t.Fatalf("accepted %s", at)
		}
	})
}
