package payload

import (
	"encoding/hex"
	"encoding/json"
	"maps"
	"math"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func flowOf(fields ...synth.Field) synth.Flow {
	return synth.Network{Flows: []synth.Flow{{Name: "f", Fields: fields}}}.WithDefaults().Flows[0]
}

func TestKnownBytesBothWays(t *testing.T) {
	for _, c := range []struct {
		field synth.Field
		bytes string
		value float64
	}{
		{synth.Field{Type: synth.Bool}, "01", 1},
		{synth.Field{Type: synth.Uint8, Scale: 0.1}, "03", 0.3},
		{synth.Field{Type: synth.Int8, Offset: new(2)}, "000080", -128},
		{synth.Field{Type: synth.Uint16, Scale: 0.1}, "ffff", 6553.5},
		{synth.Field{Type: synth.Int16, BigEndian: true, Scale: -0.5}, "fffe", 1},
		{synth.Field{Type: synth.Uint32}, "feffffff", 4294967294},
		{synth.Field{Type: synth.Int32}, "00000080", -2147483648},
		{synth.Field{Type: synth.Float32, BigEndian: true}, "3dcccccd", 0.1},
		{synth.Field{Type: synth.Float32}, "ffff7f7f", 3.4028235e38},
		{synth.Field{Type: synth.Float64}, "000000000000f8bf", -1.5},
	} {
		c.field.Name = "v"
		f, want := flowOf(c.field), map[string]float64{"v": c.value}
		data, err := Encode(f, want)
		if got, whole := Decode(f.Fields, data); err != nil || hex.EncodeToString(data) != c.bytes || !whole || !maps.Equal(got, want) {
			t.Errorf("%+v gave %x, %v, %v", c, data, got, err)
		}
	}
}

var pair = flowOf(synth.Field{Name: "on", Type: synth.Bool}, synth.Field{Name: "x", Type: synth.Float32, Scale: 2})

func TestShortOrNotFiniteIsNotWhole(t *testing.T) {
	for text, want := range map[string]int{"": 0, "01": 0, "01000080": 0, "010000c07f": 1, "010000807f": 1} {
		data, _ := hex.DecodeString(text)
		if got, whole := Decode(pair.Fields, data); whole || len(got) != want {
			t.Errorf("%q gave %v, %v", text, got, whole)
		}
	}
}

func TestEncodeRefuses(t *testing.T) {
	for want, values := range map[string]map[string]float64{
		`no field "y"`: {"on": 1, "y": 1}, `"x" has no value`: {"on": 1}, "0 or 1": {"on": 0.5, "x": 1},
		"1e+39 is out": {"on": 1, "x": 1e39}, "NaN is out": {"on": 1, "x": math.NaN()},
	} {
		if _, err := Encode(pair, values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gave %v, want %q", values, err, want)
		}
	}
}

func FuzzDecodedValuesAreJSONAndCanBeSent(f *testing.F) {
	for i := range synth.FieldTypes() {
		f.Add(uint8(i), true, int8(-3), []byte("\x7f\xef\xff\xff\xff\xff\xff\xff"))
	}
	f.Fuzz(func(t *testing.T, kind uint8, big bool, scale int8, data []byte) {
		types := synth.FieldTypes()
		field := synth.Field{Name: "v", Type: types[int(kind)%len(types)], BigEndian: big}
		if field.Type != synth.Bool {
			field.Scale = float64(scale) / 10
		}
		flow := flowOf(field)
		values, whole := Decode(flow.Fields, data)
		if _, err := json.Marshal(values); err != nil {
			t.Fatal(err)
		}
		if _, err := Encode(flow, values); whole && err != nil {
			t.Fatal(err)
		}
	})
}
