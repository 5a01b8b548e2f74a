// Package strictyaml reads a YAML or JSON file that a person wrote, and
// the CSV files that it names, and collects all their faults with their lines.
// It knows nothing of what the keys mean.
//
// A reader walks the file from Document.Root and asks each Value for the type
// that it expects. A getter that fails records a fault and returns false, so
// the walk goes on, and Document.Err reports everything at the end.
package strictyaml

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/recorp-net/recorp/internal/files/textfile"
)

// MaxBytes is the size of the largest file that is read.
const MaxBytes = 4 << 20

// Document is a parsed file and the faults found in it so far.
type Document struct {
	name   string
	root   *yaml.Node
	faults []Fault
	// onDisk is set if name is a path, beside which CSV files may lie.
	onDisk bool

	// parent is the document that named this CSV file, and keeps its faults.
	parent *Document
	// mayGroupByDots is set if 1.000 may be a thousand, as where commas are decimal.
	mayGroupByDots bool
	// listBytes counts the text of the cells that were read as lists.
	listBytes int
}

// Load reads and parses a file. Its error is an *Error.
func Load(path string) (*Document, error) {
	data, err := textfile.ReadHead(path, MaxBytes+1)
	if err != nil {
		return nil, &Error{File: path, Faults: []Fault{{Cause: err.Error()}}}
	}
	d, err := Parse(data, path)
	if err == nil {
		d.onDisk = true
	}
	return d, err
}

// Parse parses the contents of the file called name, which then cannot name
// CSV files. Its error is an *Error.
func Parse(data []byte, name string) (*Document, error) {
	d := &Document{name: name}
	if text, ok := d.decode(data); ok {
		d.parse(text)
	}
	if err := d.Err(); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Document) decode(data []byte) ([]byte, bool) {
	if len(data) > MaxBytes {
		d.Fault(0, fmt.Sprintf("the file is larger than the limit of %d MiB", MaxBytes>>20))
		return nil, false
	}
	text, line, err := textfile.Decode(data)
	if err != nil {
		d.Fault(line, err.Error())
	}
	return text, err == nil
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}

func (d *Document) parse(text []byte) {
	if marks(text) > maxValues {
		d.Fault(0, fmt.Sprintf("the file passes the limit of %d values", maxValues))
		return
	}
	dec := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var doc yaml.Node
		err := dec.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF) && d.root == nil:
			d.Fault(1, "the file is empty")
			return
		case errors.Is(err, io.EOF):
			d.checkExpansion()
			return
		case err != nil:
			d.syntaxFault(text, err)
			return
		case isNull(doc.Content[0]):
		case d.root != nil:
			d.Fault(doc.Line, `a second document starts here; remove the "---"`)
			return
		default:
			d.root = doc.Content[0]
		}
	}
}

// The YAML library gives a syntax error's place only as text.
var (
	syntaxError   = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
)

func (d *Document) syntaxFault(text []byte, err error) {
	m := syntaxError.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(m[1]) // absent on the first line
	cause := m[2]
	if anchor := unknownAnchor.FindStringSubmatch(cause); anchor != nil {
		line = lineAt(text, max(0, bytes.Index(text, []byte("*"+anchor[1]))))
	}
	if inParser.MatchString(cause) && line > 0 {
		line++
	}
	line = min(max(line, 1), lineAt(text, len(bytes.TrimRight(text, "\r\n"))))
	lines := bytes.SplitN(text, []byte("\n"), line+1)
	if bytes.HasPrefix(bytes.TrimLeft(lines[line-1], " "), []byte("\t")) {
		cause += "; indent with spaces, not tabs"
	}
	for i := max(line-2, 0); i < line; i++ {
		if bytes.Contains(lines[i], []byte("\u00a0")) {
			cause += fmt.Sprintf("; line %d has a no-break space, so type its spaces again", i+1)
		}
	}
	d.Fault(line, "not valid YAML: "+cause)
}

// inParser matches the errors for which the library counts lines from 0.
var inParser = regexp.MustCompile(`^did not find expected (key|node content|'-' indicator|',' or|<document start>)`)

// Root returns the file's top value.
func (d *Document) Root() Value {
	return Value{doc: d, node: d.root, label: "the file", line: d.root.Line}
}
