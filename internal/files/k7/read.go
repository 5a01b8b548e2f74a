package k7

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/recorp-net/recorp/internal/files/textfile"
)

// ReadFile reads the plain or gzip trace at path.
func ReadFile(path string) (*Trace, error) {
	if err := checkSize(path); err != nil {
		return nil, err
	}
	f, err := textfile.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return Read(f, path)
}

// Read reads a plain or gzip trace. The error has a line "name:line: cause" for
// each of the first ten faults. Repeated rows count once, and rows from a node
// to itself are skipped.
//
// A trace may have 128 MiB expanded, 3 million lines of up to 64 KiB, and
// 1000 nodes with rows between 200,000 ordered pairs of them.
func Read(r io.Reader, name string) (*Trace, error) {
	lines, text, err := newScanner(r)
	if err != nil {
		return nil, fmt.Errorf("%s:1: %w", name, explain(err))
	}
	p := parser{trace: &Trace{name: name}, ids: make(map[string]node), listed: make(map[direction]bool)}
	// The last line of a broken input is partial, and its faults would mislead.
	for p.line = 1; !p.stopped && lines.Scan() && !text.broken(); p.line++ {
		if line, err := textfile.DecodeLine(lines.Bytes()); err != nil {
			p.stop(err)
		} else {
			p.parseLine(strings.Trim(string(line), " \x1a"))
		}
	}
	if err := lines.Err(); err != nil && !p.stopped {
		p.stop(explain(err))
	}
	return p.finish()
}

// parser gathers a trace and its faults, line by line.
type parser struct {
	trace   *Trace
	line    int
	faults  []error
	stopped bool

	// title is why the first line that was taken for a title is not the columns.
	title     error
	titleLine int

	header  *header
	columns *columns
	ids     map[string]node
	listed  map[direction]bool
	// lastDate spares parsing the date again for each row of a burst.
	lastDate string
	lastAt   time.Duration
}

func (p *parser) fault(cause error) {
	if p.stopped {
		return
	}
	if len(p.faults) == maxFaults {
		cause, p.stopped = errors.New("too many faults; the rest of the file was not read"), true
	}
	p.faults = append(p.faults, fmt.Errorf("%s:%d: %w", p.trace.name, p.line, cause))
}

// stop records a fault that the parser cannot read past.
func (p *parser) stop(cause error) {
	p.fault(cause)
	p.stopped = true
}

func (p *parser) parseLine(line string) {
	var err error
	switch {
	case p.line > maxLines:
		p.stop(errTooLong)
	case strings.Trim(line, ",;\t ") == "":
	case p.columns != nil:
		p.parseRow(line)
	case p.header == nil && (line[0] == '{' || strings.HasPrefix(line, `"{`)):
		if p.header, err = parseHeader(unsheet(line)); err != nil {
			p.fault(err)
		}
	default:
		p.findColumns(line)
	}
}

// findColumns passes over a line that may be a title.
func (p *parser) findColumns(line string) {
	var err error
	p.columns, err = parseColumns(line)
	lower := strings.ToLower(line)
	switch {
	case err == nil:
	case strings.Contains(lower, "datetime") && strings.Contains(lower, "pdr"):
		p.stop(err)
	default:
		if p.title == nil {
			p.title, p.titleLine = err, p.line
		}
		if p.line >= maxTitleLines {
			p.refuseTitle()
		}
	}
}

// refuseTitle blames the first line that was passed over, since no columns followed.
func (p *parser) refuseTitle() {
	p.line = p.titleLine
	p.stop(p.title)
}

func (p *parser) parseRow(line string) {
	cells, err := p.columns.cells(line)
	if err != nil {
		p.fault(err)
		return
	}
	var r row
	var errs [6]error
	r.at, errs[0] = p.parseDate(cells[colDate])
	r.from, errs[1] = p.parseNode(colSrc, cells[colSrc])
	r.to, errs[2] = p.parseNode(colDst, cells[colDst])
	r.channel, errs[3] = parseChannel(cells[colChannel])
	r.rssi, errs[4] = parseRSSI(cells[colRSSI])
	r.pdr, errs[5] = parsePDR(cells[colPDR])
	for _, err := range errs {
		if err != nil {
			p.fault(err)
		}
	}
	if r.from == r.to || len(p.faults) > 0 {
		return
	}
	p.trace.rows = append(p.trace.rows, r)
	if p.listed[r.direction] = true; len(p.listed) > maxDirections {
		p.stop(fmt.Errorf("the trace passes the limit of %d pairs of sender and receiver", maxDirections))
	}
}

func (p *parser) parseDate(cell string) (time.Duration, error) {
	if cell == "" || cell != p.lastDate {
		at, err := parseDate(cell)
		if err != nil {
			return 0, err
		}
		p.lastDate, p.lastAt = cell, at
	}
	return p.lastAt, nil
}

func (p *parser) parseNode(col column, name string) (node, error) {
	if id, ok := p.ids[name]; ok {
		return id, nil
	}
	name = textfile.Name(textfile.Whole(name))
	if id, ok := p.ids[name]; ok {
		return id, nil
	}
	if err := checkName(col, name); err != nil {
		return 0, err
	}
	id := node(len(p.trace.nodes))
	if id == maxNodes {
		p.stop(fmt.Errorf("node %q passes the limit of %d nodes", name, maxNodes))
		return 0, nil
	}
	name = strings.Clone(name)
	p.ids[name] = id
	p.trace.nodes = append(p.trace.nodes, name)
	return id, nil
}

func (p *parser) finish() (*Trace, error) {
	t := p.trace
	if p.columns == nil && p.title != nil {
		p.refuseTitle()
	}
	if len(p.faults) == 0 && len(t.rows) == 0 {
		p.fault(errors.New("the file ends with no measurement between two nodes"))
	}
	if len(p.faults) > 0 {
		return nil, errors.Join(p.faults...)
	}
	if p.header == nil {
		p.header = &header{}
	}
	t.location = p.header.location
	t.channels = channelsInUse(t.rows, p.header.channels)
	t.arrange()
	return t, nil
}
