package netfile

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/synth"
)

func loadSheets(t *testing.T, nodes, links, flows string) (synth.Network, string) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"n.yaml":    "gateway: 40\nnodes: nodes.csv\nlinks: links.csv\nflows: flows.csv\n",
		"nodes.csv": nodes, "links.csv": links, "flows.csv": flows,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	n, err := Load(filepath.Join(dir, "n.yaml"))
	if err != nil {
		return n, strings.ReplaceAll(err.Error(), dir+"/", "")
	}
	return n, ""
}

func TestSheetsReadAsTheCleanFile(t *testing.T) {
	want := parse(t, `gateway: "40"
nodes: [{name: Kühler 1.2, eui64: "00:12:4b:00:1c:aa:01:03", battery: true}]
links: [{a: "40", b: Kühler 1.2, quality: 0.935}]
flows:
  - {name: t, from: Kühler 1.2, to: "40", period: 1500ms, deadline: 400ms, reliability: 0.999, payload: 8,
     path: [Kühler 1.2, "40"], fields: [{name: v, type: int16}]}
`)
	got, faults := loadSheets(t,
		"Hall 1\r\n\r\nNAME\tEUI-64\tBattery\tNotes\r\nK\xfchler 1.2\t00124B001CAA0103\tWAHR\tcold\r\n",
		"\ufeff,A,B,Quality (%)\n0,40.0,Ku\u0308hler 1.2,\"93,5\"\n,,,\n",
		"Name;From;To;Period;deadline_ms;Reliability;Payload;Path;Fields;Phase\n"+
			"t; Kühler 1.2 ;40,0;1,5 Sec;400;99,9 %;8.0;Kühler 1.2 -> 40;[{name: v, type: int16}]\n")
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v\n%s", got, want, faults)
	}
}

func TestFaultsOfAllSheetsAtOnce(t *testing.T) {
	_, got := loadSheets(t,
		"name,eui64,vendor\np,1.2E+15\nq,1234567890123450\nr,12345678901234\n",
		"a,b,qualty\n40,p\n40,q,0,9\n",
		"Title\nname;from;to;period;reliability\nf;p;40;500\ng;p;;1.000 ms;99\nh;pp;40;1,500 s\n")
	want := []string{
		"flows.csv:3: period: 500 has no unit; write 500ms or 500s",
		"flows.csv:4: to: the cell is empty",
		"flows.csv:4: reliability: 99 is out of range: it must be above 0 and at most 1; for a percentage write 99%",
		`flows.csv:4: period: "1.000 ms" is ambiguous; write 1000 ms or 1 ms`,
		`flows.csv:5: period: "1,500 s" is ambiguous; write 1500 s or 1.5 s`,
		`links.csv:1: unknown column "qualty"; did you mean "quality"?`,
		`links.csv:3: "9" is in column 4, which has no heading`,
		`nodes.csv:1: unknown column "vendor"`,
		`nodes.csv:2: eui64: "1.2E+15" may have lost digits`,
		`nodes.csv:3: eui64: "1234567890123450" may have lost digits`,
		`nodes.csv:4: eui64: "12345678901234" may have lost digits`,
	}
	for _, w := range want {
		if !strings.Contains("\n"+got, "\n"+w) {
			t.Errorf("no %s in:\n%s", w, got)
		}
	}
}

func TestParseReadsNoOtherFile(t *testing.T) {
	_, err := Parse([]byte("gateway: gw\nnodes: nodes.csv"), "../../../examples/spreadsheet/plant.yaml")
	if err == nil || !strings.HasSuffix(err.Error(), `nodes: want a list, found "nodes.csv"`) {
		t.Errorf("got %v", err)
	}
}
