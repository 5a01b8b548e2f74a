package main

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

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/strictyaml"
	"github.com/recorp-net/recorp/synth"
)

const (
	maxPolicyBytes = 128 << 20
	// maxPolicyObjects bounds the memory that a file of empty objects can claim.
	// A real policy reaches maxPolicyBytes first.
	maxPolicyObjects = 4_200_000
)

// verdict is what verify prints as JSON.
type verdict struct {
	Sound      bool              `json:"sound"`
	Violations []synth.Violation `json:"violations"`
	More       int               `json:"more"`
}

func newVerifyCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "verify NETWORK POLICY",
		Short: "Check a policy from scratch",
		Long: `Check a policy against a network, sharing no logic with the planners: routes,
conflicts, channels, precedence, deadlines, and every bound recomputed. Exit
with 0 if it is sound, 3 if it is not, and 2 if a file cannot be read.`,
		Example: `  recorp synth plant.yaml -o policy.json
  recorp verify plant.yaml policy.json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("verify takes two arguments, the network file and the policy file, and got %d", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return runVerify(cmd, args[0], args[1], asJSON) },
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the verdict as JSON")
	return cmd
}

func runVerify(cmd *cobra.Command, networkPath, policyPath string, asJSON bool) error {
	var policy *synth.Policy
	err := await(cmd.Context(), func() error {
		network, err := netfile.Load(networkPath)
		if err != nil {
			return err
		}
		if policy, err = loadPolicy(policyPath); err != nil {
			return err
		}
		return netfile.Locate(synth.Verify(network, policy), networkPath)
	})
	v := verdict{Sound: err == nil, Violations: []synth.Violation{}}
	if u, ok := errors.AsType[*synth.Unsound](err); ok {
		v.Violations, v.More = u.Violations, u.More
	} else if err != nil {
		return err
	}
	if asJSON {
		return errors.Join(err, jsonEncoder(cmd.OutOrStdout()).Encode(v))
	}
	if err == nil {
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "The policy is sound: %s in a cycle of %s.\n", flowCounts(policy), count(int(policy.Slots), "slot"))
	}
	return err
}

func flowCounts(p *synth.Policy) string {
	reports := 0
	for _, f := range p.Flows {
		if f.Control {
			reports++
		}
	}
	return count(len(p.Flows)-reports, "flow") + " and " + count(reports, "report flow")
}

func loadPolicy(path string) (*synth.Policy, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(file, maxPolicyBytes+1))
		err = errors.Join(err, file.Close())
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, &strictyaml.Error{File: path, Faults: []strictyaml.Fault{{Cause: err.Error()}}}
	}
	policy, fault := parsePolicy(data)
	if policy == nil {
		return nil, &strictyaml.Error{File: path, Faults: []strictyaml.Fault{fault}}
	}
	return policy, nil
}

// parsePolicy returns a policy, or nil and the reason.
func parsePolicy(data []byte) (*synth.Policy, strictyaml.Fault) {
	if len(data) > maxPolicyBytes || bytes.Count(data, []byte("{")) > maxPolicyObjects {
		return nil, strictyaml.Fault{Cause: fmt.Sprintf("the file passes the limit of %d MiB or %d objects", maxPolicyBytes>>20, maxPolicyObjects)}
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
