package compat

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"testing"
)

// lost lists what a JSON text had that a later one lacks. Keys may be added.
// same judges what is neither an object nor a list.
func lost(path string, was, is json.RawMessage, same func(was, is json.RawMessage) bool) (losses []string) {
	var wasObject, isObject map[string]json.RawMessage
	var wasList, isList []json.RawMessage
	switch {
	case is == nil:
		return []string{path + " is missing"}
	case json.Unmarshal(was, &wasObject) == nil && json.Unmarshal(is, &isObject) == nil:
		for _, key := range slices.Sorted(maps.Keys(wasObject)) {
			losses = append(losses, lost(path+"."+key, wasObject[key], isObject[key], same)...)
		}
	case json.Unmarshal(was, &wasList) == nil && json.Unmarshal(is, &isList) == nil && len(wasList) == len(isList):
		for i := range wasList {
			losses = append(losses, lost(fmt.Sprintf("%s[%d]", path, i), wasList[i], isList[i], same)...)
		}
	case !same(was, is):
		return []string{fmt.Sprintf("%s is %s, and was %s", path, is, was)}
	}
	return losses
}

func sameValue(was, is json.RawMessage) bool { return bytes.Equal(was, is) }

func TestLostAllowsOnlyAddedKeys(t *testing.T) {
	const was = `{"a": 1, "b": [{"c": "x"}]}`
	for _, c := range []struct {
		is   string
		want []string
	}{
		{`{"z": 0, "b": [{"c": "x", "d": 2}], "a": 1}`, nil},
		{`{"a": 2, "b": [{"C": "x"}]}`, []string{"$.a is 2, and was 1", "$.b[0].c is missing"}},
		{`{"a": 1, "b": []}`, []string{`$.b is [], and was [{"c": "x"}]`}},
	} {
		if got := lost("$", []byte(was), []byte(c.is), sameValue); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", c.is, got, c.want)
		}
	}
}
