// Package schemas_test holds the JSON Schemas beside it to the Go types and to a running agent.
package schemas_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/telemetry"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// load compiles a schema and closes its objects. The files leave them open, so
// that a reader survives a new field, but here every field must be declared.
func load(name string) *jsonschema.Schema {
	c := jsonschema.NewCompiler()
	c.AssertFormat()
	c.AssertContent()
	var closeObjects func(*jsonschema.Schema)
	closeObjects = func(s *jsonschema.Schema) {
		if s.Items2020 != nil {
			closeObjects(s.Items2020)
		}
		for _, p := range s.Properties {
			s.AdditionalProperties = false
			closeObjects(p)
		}
	}
	s := c.MustCompile(name + ".schema.json")
	closeObjects(s)
	return s
}

func validate(name string, body []byte) error {
	return load(name).Validate(must(jsonschema.UnmarshalJSON(bytes.NewReader(body))))
}

// goKeys lists the paths of the keys that a type's JSON can have.
func goKeys(t reflect.Type, prefix string) (keys []string) {
	for t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); f.IsExported() && !f.Anonymous && name != "-" {
			keys = append(append(keys, prefix+name), goKeys(f.Type, prefix+name+".")...)
		}
	}
	return keys
}

func schemaKeys(s *jsonschema.Schema, prefix string) (keys []string) {
	if s.Items2020 != nil {
		return schemaKeys(s.Items2020, prefix)
	}
	for name, p := range s.Properties {
		keys = append(append(keys, prefix+name), schemaKeys(p, prefix+name+".")...)
	}
	return keys
}

func TestSchemasHaveEveryFieldOfTheirTypes(t *testing.T) {
	for name, typ := range map[string]reflect.Type{
		"flow": reflect.TypeFor[telemetry.Sample](), "link": reflect.TypeFor[ctl.Link](),
		"event": reflect.TypeFor[telemetry.Event](), "status": reflect.TypeFor[ctl.Status](),
		"send-request": reflect.TypeFor[ctl.Value](), "send-answer": reflect.TypeFor[ctl.Delivery](),
		"ctl-status": reflect.TypeFor[ctl.Status](), "ctl-links": reflect.TypeFor[ctl.Link](),
		"ctl-flows": reflect.TypeFor[ctl.Flow](), "ctl-nodes": reflect.TypeFor[ctl.Node](),
		"ctl-events": reflect.TypeFor[ctl.Event](), "ctl-doctor": reflect.TypeFor[ctl.Finding](), "ctl-verdict": reflect.TypeFor[ctl.Verdict](),
		"ctl-key": reflect.TypeFor[ctl.Key](), "health": reflect.TypeFor[ctl.Health](),
	} {
		declared := schemaKeys(load(name), "")
		for _, key := range goKeys(typ, "") {
			if !slices.Contains(declared, key) {
				t.Errorf("%s.schema.json lacks %q of %v", name, key, typ)
			}
		}
	}
}

func TestSchemasRefuseWrongBodies(t *testing.T) {
	good := map[string]json.RawMessage{}
	if err := json.Unmarshal(must(os.ReadFile("testdata/flow.json")), &good); err != nil {
		t.Fatal(err)
	}
	if err := validate("flow", must(json.Marshal(good))); err != nil {
		t.Fatal(err)
	}
	for key, value := range map[string]string{
		"quality": `"lost"`, "values": `{"a":"1"}`, "time": `"noon"`, "payload": `"?"`, "seq": `-1`, "extra": `1`,
	} {
		bad := maps.Clone(good)
		bad[key] = json.RawMessage(value)
		if validate("flow", must(json.Marshal(bad))) == nil {
			t.Errorf("%s: %s passed", key, value)
		}
	}
}
