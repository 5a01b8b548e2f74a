package k7

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

const (
	columnLine = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
	head       = "{}\n" + columnLine
	cleanRows  = "2018-01-11 16:32:22,a,b,11,-70,0.9,100\n2018-01-11 16:32:23,b,a,11,,0.8,100\n"
	clean      = head + cleanRows
)

func read(t *testing.T, text string) *Trace {
	t.Helper()
	trace, err := Read(strings.NewReader(text), "t.k7")
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

// survey reads rows written as "second from to channel pdr", with - for no channel.
func survey(t *testing.T, rows ...string) *Trace {
	t.Helper()
	text := head
	for _, r := range rows {
		f := strings.Fields(r)
		after, err := time.ParseDuration(f[0] + "s")
		if err != nil {
			t.Fatal(err)
		}
		date := time.Unix(0, 0).UTC().Add(after).Format(time.DateTime)
		text += fmt.Sprintf("%s,%s,%s,%s,,%s,\n", date, f[1], f[2], strings.Trim(f[3], "-"), f[4])
	}
	return read(t, text)
}

func zipped(text string) string {
	var b bytes.Buffer
	w, _ := gzip.NewWriterLevel(&b, gzip.BestSpeed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func quirks() map[string]string {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	return map[string]string{
		"gzip":         zipped(clean),
		"UTF-16":       utf16,
		"BOM and CRLF": zipped("\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n\r\n,,,\r\n")),
		"no header":    columnLine + strings.TrimSpace(cleanRows),
		"null":         `{"location": null, "channels": null, "node_count": "null"}` + "\n" + columnLine + cleanRows,
		"quoted null":  `{"location": "null", "channels": "null"}` + "\n" + columnLine + cleanRows,
		"unused":       `{"channels": [11.0, "12"]}` + "\n" + columnLine + cleanRows,
		"dates, floats, order": head + "2018-01-11T17:32:23+01:00,b,a,11.0,nan,0.80,\n" +
			"2018-01-11T16:32:22.0,a,b,11.0,-70.2,0.9,100.0\n",
		"repeats and self": clean + cleanRows + "2018-01-11T16:32:22Z,a,b,11,-70,0.9\n2001-01-01 00:00:00,a,a,12,,1,\n",
		"columns": "{}\nPDR, Dst ,SRC,note,Mean_RSSI,Channel,\"DateTime\"\n" +
			"0.9,b,\"a\",\"x, y\",-70,11,2018-01-11 16:32:22\n0.8,a,b,,,11,2018-01-11 16:32:23\n",
		"title and tabs": "sep=\t\rSurvey\t\t\r" + strings.NewReplacer(",", "\t", "\n", "\t\r").Replace(columnLine+cleanRows),
		"spreadsheet": `"{""channels"": [11"," 12]}",,,` + "\nDatetime,Src,Dst,Channel,Mean RSSI,PDR\n" +
			"11.01.2018 16:32:22,a,b,11,-70,90%\n11 Jan 2018 16:32:23,b,a,11,#N/A,80 %\n",
		"semicolons": strings.NewReplacer(",", ";", ".", ",").Replace(clean),
	}
}

func TestQuirksReadAsTheCleanFile(t *testing.T) {
	want := read(t, clean)
	if rows := []row{{0, direction{0, 1}, 45_000, 11, -70}, {time.Second, direction{1, 0}, 40_000, 11, 0}}; !reflect.DeepEqual(want.rows, rows) {
		t.Fatalf("rows %v, want %v", want.rows, rows)
	}
	for name, text := range quirks() {
		t.Run(name, func(t *testing.T) {
			if got := read(t, text); !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func TestSpellingsOfOneName(t *testing.T) {
	got := survey(t, "0 40.0 K\xfchler 11 1", "0 Ku\u0308hler 40 11 1", "0 Kühler 40.0 12 1").nodes
	if !reflect.DeepEqual(got, []string{"40", "Kühler"}) {
		t.Errorf("got %q", got)
	}
}

func TestFaults(t *testing.T) {
	manyNodes := head
	for i := range maxNodes {
		manyNodes += fmt.Sprintf("2018-01-11 16:32:22,gw,%d,11,,1,\n", i)
	}
	megabyte := zipped(strings.Repeat(strings.Repeat(",", 15)+strings.Repeat(" ", 1008)+"\n", 1024))
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"empty":     {"", []string{"1: the file ends with no measurement"}},
		"not K7":    {"name: plant\n", []string{"1: no column named datetime, src, dst, pdr"}},
		"JSON":      {"{oops\n" + columnLine + cleanRows, []string{"1: the header is not valid JSON"}},
		"channels":  {`{"channels": [99]}`, []string{`1: in the header, channel "99"`}},
		"twice":     {"{}\ndatetime,src,dst,pdr,PDR\n", []string{"2: two columns are named pdr"}},
		"cut short": {zipped(clean)[:len(zipped(clean))-20], []string{": the file is cut short"}},
		"long line": {head + strings.Repeat("x", maxLineBytes+1), []string{"3: the line passes the limit of 64 KiB"}},
		"nodes":     {manyNodes, []string{`1002: node "999" passes the limit of 1000 nodes`}},
		"lines":     {strings.Repeat("\n", maxLines+1), []string{"3000001: the trace passes the limit of 3000000 lines"}},
		"expansion": {strings.Repeat(megabyte, 129), []string{": the trace passes the limit of 128 MiB"}},
		"several": {
			clean + "\ntoday,,b\x1b,11.5,loud,90,\na,b\n\"a,b\n",
			[]string{`6: datetime "today"`, "6: src is empty", `6: dst "b\x1b"`, `6: channel "11.5"`,
				`6: mean_rssi "loud"`, `6: pdr "90"`, "7: the row has 2 fields", "8: a quotation mark"},
		},
		"capped": {head + strings.Repeat("x\n", 50), append(make([]string, maxFaults), "13: too many faults")},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Read(strings.NewReader(c.text), "t.k7")
			lines := strings.Split(fmt.Sprint(err), "\n")
			if len(lines) != len(c.want) {
				t.Fatalf("got %v, want %q", err, c.want)
			}
			for i, line := range lines {
				if !strings.HasPrefix(line, "t.k7:") || !strings.Contains(line, c.want[i]) {
					t.Errorf("got %q, want %q", line, c.want[i])
				}
			}
		})
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range quirks() {
		f.Add([]byte(text))
	}
	f.Add([]byte(clean + "2018-01-11 17:00:00,c,a,,,1,\n2018-01-11 18:00:00,d,a,,,1,\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		trace, err := Read(bytes.NewReader(data), "f")
		if err != nil {
			if !strings.HasPrefix(err.Error(), "f:") {
				t.Fatalf("the error names no place: %v", err)
			}
			return
		}
		if n, left, err := trace.Network(Options{Period: 100}); err == nil && len(n.Nodes)+len(left) != len(trace.nodes) {
			t.Fatalf("%v and %v are not all of %v", n.Nodes, left, trace.nodes)
		}
		for _, m := range trace.Measurements() {
			for r := range m.Readings() {
				if max(r.From, r.To) >= len(trace.nodes) || r.Channel > maxChannel || r.PDR < 0 || r.PDR > 1 {
					t.Fatalf("the reading %+v is out of range", r)
				}
			}
		}
	})
}
