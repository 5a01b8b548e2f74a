// Package policyfile reads a policy file, and places each fault in it. It does
// not judge the policy: synth.Verify does.
package policyfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"
	"strings"

	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

const (
	maxBytes = 128 << 20
	// maxObjects bounds the memory that a file of empty objects can claim.
	// A real policy reaches maxBytes first.
	maxObjects = 4_200_000
)

// Load reads the policy at path. The error is a *strictyaml.Error.
func Load(path string) (*synth.Policy, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, maxBytes+1))
		err = errors.Join(err, file.Close())
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, &strictyaml.Error{File: path, Faults: []strictyaml.Fault{{Cause: err.Error()}}}
	}
	policy, fault := parse(data)
	if policy == nil {
		return nil, &strictyaml.Error{File: path, Faults: []strictyaml.Fault{fault}}
	}
	return policy, nil
}

// parse returns a policy, or nil and the reason.
func parse(data []byte) (*synth.Policy, strictyaml.Fault) {
	if len(data) > maxBytes || bytes.Count(data, []byte("{")) > maxObjects {
		return nil, strictyaml.Fault{Cause: fmt.Sprintf("the file passes the limit of %d MiB or %d objects", maxBytes>>20, maxObjects)}
	}
	data = bytes.TrimPrefix(data, []byte("\ufeff"))
	var policy synth.Policy
	dec := json.NewDecoder(bytes.NewReader(data))
	dec.DisallowUnknownFields()
	if err := dec.Decode(&policy); err != nil {
		return nil, jsonFault(data, err)
	}
	if rest := bytes.TrimLeft(data[dec.InputOffset():], " \t\r\n"); len(rest) > 0 {
		return nil, faultAtByte(data, len(data)-len(rest), "more text follows the policy")
	}
	if policy.Format == 0 {
		return nil, strictyaml.Fault{Cause: `this is not a policy: it has no "format"`}
	}
	return &policy, strictyaml.Fault{}
}

func jsonFault(data []byte, err error) strictyaml.Fault {
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return faultAtByte(data, int(syntax.Offset)-1, "not JSON: "+syntax.Error())
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		want := map[reflect.Kind]string{
			reflect.Int: "a whole number", reflect.Float64: "a number", reflect.String: "a string",
			reflect.Bool: "true or false", reflect.Slice: "an array", reflect.Struct: "an object",
		}[wrong.Type.Kind()]
		field := strings.TrimSuffix("policy."+wrong.Field, ".")
		return faultAtByte(data, int(wrong.Offset)-1, fmt.Sprintf("%s: want %s, got %.40s", field, want, wrong.Value))
	}
	// This error has no type and no offset.
	if key, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return faultAtByte(data, bytes.Index(data, []byte(key)), fmt.Sprintf("unknown key %.130s", key))
	}
	if errors.Is(err, io.EOF) {
		return strictyaml.Fault{Cause: "the file is empty"}
	}
	return faultAtByte(data, len(data), "the file ends before the policy does")
}

// faultAtByte gives a column too, since a policy file is often one line.
func faultAtByte(data []byte, offset int, cause string) strictyaml.Fault {
	if offset < 0 {
		return strictyaml.Fault{Cause: cause}
	}
	before := data[:min(offset, len(data))]
	column := len(before) - bytes.LastIndexByte(before, '\n')
	return strictyaml.Fault{Line: 1 + bytes.Count(before, []byte("\n")), Cause: fmt.Sprintf("column %d: %s", column, cause)}
}
