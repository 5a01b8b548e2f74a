package sheet

import (
	"encoding/csv"
	"reflect"
	"strings"
	"testing"
)

var keys = []string{"name", "min_quality", "period"}

func TestRead(t *testing.T) {
	const text = "sep=;\nFlows, hall 1\n;;\n NAME ;Min. Quality;Period [ms];Notes;\n\n" +
		"2\" valve; \"0;\"\"9\" ;=\"007\";\"two\nlines\"\n;;;\nb;;"
	want := Table{
		Separator: ';', Line: 4,
		Columns: []Column{{"NAME", "name", ""}, {"Min. Quality", "min_quality", ""}, {"Period [ms]", "period", "ms"}, {"Notes", "", ""}},
		Rows:    []Row{{6, []string{`2" valve`, `0;"9`, "007", "two\nlines"}}, {9, []string{"b"}}},
	}
	if got, _, err := Read(text, keys, 2); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestFaults(t *testing.T) {
	for _, c := range []struct {
		text, want string
		line       int
	}{
		{"", "no row of headings", 1},
		{"name,notes\na,\"open\nb,\n", "a cell starts with a quotation mark", 2},
		{"name,notes\na,\"open\nb,\"shut\"\n", "a cell starts with a quotation mark", 2},
		{"name\na\n\nb\nc\n", "the file passes the limit of 2 rows", 5},
	} {
		if _, line, err := Read(c.text, keys, 2); err == nil || line != c.line || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%q: line %d: %v", c.text, line, err)
		}
	}
}

// FuzzRead reads any text as a file, and as a cell that encoding/csv wrote.
func FuzzRead(f *testing.F) {
	f.Add("title\nname;period (s)\n\"a\"\"\n\";1,5\n")
	f.Add("name\tperiod\n=\"1\"\t\"")
	f.Fuzz(func(t *testing.T, text string) {
		lines := 1 + strings.Count(text, "\n")
		table, line, err := Read(text, keys, 100)
		if err != nil && (line < 1 || line > lines) {
			t.Fatalf("%v on line %d of %d", err, line, lines)
		}
		previous := table.Line
		for _, row := range table.Rows {
			if row.Line <= previous || row.Line > lines {
				t.Fatalf("line %d follows %d, of %d", row.Line, previous, lines)
			}
			previous = row.Line
		}
		var file strings.Builder
		if err := csv.NewWriter(&file).WriteAll([][]string{{"name", "period"}, {text, "1s"}}); err != nil {
			t.Fatal(err)
		}
		table, _, err = Read(file.String(), keys, 1)
		if want := []Row{{2, []string{tidy(text), "1s"}}}; err != nil || !reflect.DeepEqual(table.Rows, want) {
			t.Fatalf("got %+v, %v", table.Rows, err)
		}
	})
}
