package strictyaml

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/recorp-net/recorp/internal/files/sheet"
	"github.com/recorp-net/recorp/internal/files/textfile"
)

// Table is the shape of a list of mappings that a CSV file may stand for.
type Table struct {
	// Keys are all the keys, and Needed those that must have a column.
	Keys, Needed []string
	MaxRows      int
}

// Rows returns the mappings of a list, or the rows of the CSV file that the
// value names, and whether none had to be left out. An empty cell is an absent
// key. A relative path starts at the directory of the document's file.
func (v Value) Rows(t Table) (rows []Map, whole bool) {
	if !v.Present() {
		return nil, true
	}
	if v.node.Kind == yaml.ScalarNode && !isNull(v.node) {
		return v.fileRows(t)
	}
	items, ok := v.List()
	if len(items) > t.MaxRows {
		v.Fault(fmt.Sprintf("the list has %d items; the limit is %d", len(items), t.MaxRows))
		return nil, false
	}
	for _, item := range items {
		if m, ok := item.Map(t.Keys...); ok {
			rows = append(rows, m)
		}
	}
	return rows, ok && len(rows) == len(items)
}

// InSheet reports whether the value comes from a CSV file.
func (v Value) InSheet() bool { return v.doc != nil && v.doc.parent != nil }

func (v Value) fileRows(t Table) (rows []Map, whole bool) {
	d, text, ok := v.openSheet()
	if !ok {
		return nil, false
	}
	table, line, err := sheet.Read(string(text), t.Keys, t.MaxRows)
	if err != nil {
		d.Fault(line, err.Error())
		return nil, false
	}
	d.mayGroupByDots = table.Separator != ','
	misspelt := d.checkColumns(table, t)
	whole = true
	for _, row := range table.Rows {
		m := Map{self: Value{doc: d, label: v.label, line: row.Line}, keys: t.Keys, values: make([]Value, len(t.Keys)), misspelt: misspelt}
		if m.fill(table.Columns, row) {
			rows = append(rows, m)
		} else {
			whole = false
		}
	}
	return rows, whole
}

func (v Value) openSheet() (*Document, []byte, bool) {
	if !v.doc.onDisk || v.node.Value == "" {
		v.Want("a list")
		return nil, nil, false
	}
	path := v.node.Value
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(v.doc.name), strings.ReplaceAll(path, `\`, "/"))
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		v.Fault(path + " is not a regular file")
		return nil, nil, false
	}
	data, err := textfile.ReadHead(path, MaxBytes+1)
	if err != nil {
		v.Fault(fmt.Sprintf("want a list or a CSV file: %s: %v", path, err))
		return nil, nil, false
	}
	d := &Document{name: path, parent: v.doc}
	text, ok := d.decode(data)
	return d, text, ok
}

// checkColumns reports, once, what would be wrong with every row. It returns
// the keys that it has accounted for.
func (d *Document) checkColumns(table sheet.Table, t Table) (misspelt []bool) {
	misspelt = make([]bool, len(t.Keys))
	var seen []string
	for _, c := range table.Columns {
		switch {
		case c.Heading == "" || c.IsRemark():
		case c.Key == "":
			hint := "the columns here are " + strings.Join(t.Keys, ", ") + "; start its heading with # to have it skipped"
			if i, ok := nearest(c.Heading, t.Keys); ok {
				misspelt[i], hint = true, fmt.Sprintf("did you mean %q?", t.Keys[i])
			}
			d.Fault(table.Line, fmt.Sprintf("unknown column %s; %s", quote(c.Heading), hint))
		case slices.Contains(seen, c.Key):
			d.Fault(table.Line, fmt.Sprintf("two columns are named %q", c.Key))
		default:
			seen = append(seen, c.Key)
		}
	}
	for _, key := range t.Needed {
		if i := slices.Index(t.Keys, key); !slices.Contains(seen, key) && !misspelt[i] {
			misspelt[i] = true
			d.Fault(table.Line, fmt.Sprintf("missing column %q", key))
		}
	}
	return misspelt
}

// fill reports false for a row whose cells may have slipped out of their columns.
func (m Map) fill(columns []sheet.Column, row sheet.Row) bool {
	for i, cell := range row.Cells {
		switch {
		case cell == "":
		case i >= len(columns) || i > 0 && columns[i].Heading == "": // the first may number the rows
			m.self.doc.Fault(row.Line, fmt.Sprintf(
				"%s is in column %d, which has no heading; put quotation marks around a cell that holds the separator", quote(cell), i+1))
			return false
		case columns[i].Key != "":
			c := columns[i]
			if c.Unit != "" && c.Unit != "bytes" && bareNumber.MatchString(cell) {
				cell += c.Unit
			}
			node := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: cell}
			m.values[slices.Index(m.keys, c.Key)] = m.self.child(node, c.Key, row.Line)
		}
	}
	return true
}

// cellList reads a cell as a YAML list in brackets, or as items parted by ">".
func (v Value) cellList() (items []Value, ok bool) {
	const longest = 16 << 10
	text := v.node.Value
	if v.doc.listBytes += len(text); len(text) > longest || v.doc.listBytes > MaxBytes/4 {
		v.Fault(fmt.Sprintf("lists pass the limit of %d KiB in a cell or %d MiB in the file", longest>>10, MaxBytes/4>>20))
		return nil, false
	}
	if !strings.HasPrefix(text, "[") {
		for item := range strings.SplitSeq(arrows.Replace(text), ">") {
			items = append(items, v.child(&yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: strings.TrimSpace(item)}, v.label, v.line))
		}
		return items, true
	}
	var doc yaml.Node
	if yaml.Unmarshal([]byte(text), &doc) != nil || doc.Content[0].Kind != yaml.SequenceNode || !moveTo(&doc, v.line) {
		v.Want("a list in brackets, without aliases")
		return nil, false
	}
	return v.child(doc.Content[0], v.label, v.line).List()
}

var arrows = strings.NewReplacer("->", ">", "→", ">")

// moveTo puts all of n on one line, and reports false if it holds an alias.
func moveTo(n *yaml.Node, line int) bool {
	n.Line = line
	return n.Kind != yaml.AliasNode && !slices.ContainsFunc(n.Content, func(c *yaml.Node) bool { return !moveTo(c, line) })
}
