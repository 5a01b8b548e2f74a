package study

import (
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/files/printable"
)

// A page holds a measured section between these two lines.
const (
	openMark  = "<!-- study:%s -->"
	closeMark = "<!-- /study -->"
)

// section is one measured part of a page.
type section struct {
	name, title string
	fill        func(*Results, *section)

	text string
	// rows starts with the table's heading.
	rows [][]string
	svg  []byte
}

func (s *section) add(cells ...string) { s.rows = append(s.rows, cells) }

func (s *section) markdown(plotDir string) string {
	var b strings.Builder
	b.WriteString("\n" + s.text + "\n")
	if len(s.rows) > 0 {
		b.WriteString("\n")
	}
	for i, row := range s.rows {
		for _, cell := range row {
			b.WriteString("| " + escape(cell) + " ")
		}
		b.WriteString("|\n")
		if i == 0 {
			b.WriteString(strings.Repeat("|---", len(row)) + "|\n")
		}
	}
	if s.svg != nil {
		link := url.URL{Path: path.Join(plotDir, s.name+".svg")}
		fmt.Fprintf(&b, "\n![%s](%s)\n", s.title, link.String())
	}
	return b.String() + "\n"
}

// escape keeps a site's name from being read as Markdown or HTML.
func escape(text string) string {
	var b strings.Builder
	for _, r := range printable.Line(text) {
		if strings.ContainsRune("\\`*_[]<>|&~$", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// Page is Markdown with marked places for measured sections.
type Page struct {
	// texts are what comes before each section, and after the last.
	texts []string
	// sections are indexes of sectionList.
	sections []int
}

// BlankPage has every section under its title.
func BlankPage() Page {
	p := Page{texts: []string{"# Study\n"}}
	for i, s := range sectionList {
		p.texts[i] += fmt.Sprintf("\n## %s\n\n"+openMark+"\n", s.title, s.name)
		p.texts, p.sections = append(p.texts, closeMark+"\n"), append(p.sections, i)
	}
	return p
}

// ParsePage finds the marks in a page. Each stands on a line of its own.
func ParsePage(text string) (Page, error) {
	var (
		p            Page
		kept         strings.Builder
		number, open int
	)
	for line := range strings.Lines(text) {
		number++
		mark := strings.TrimRight(line, " \r\n")
		opens := strings.HasPrefix(mark, "<!-- study:")
		switch {
		case opens && open > 0:
			return Page{}, fmt.Errorf("line %d: no %s before the next section", open, closeMark)
		case opens:
			i := slices.IndexFunc(sectionList, func(s section) bool { return mark == fmt.Sprintf(openMark, s.name) })
			if i < 0 {
				return Page{}, fmt.Errorf("line %d: %q names no section of the study", number, mark)
			}
			p.texts, p.sections, open = append(p.texts, kept.String()+line), append(p.sections, i), number
			kept.Reset()
		case mark == closeMark || open == 0:
			kept.WriteString(line)
			open = 0
		}
	}
	if open > 0 {
		return Page{}, fmt.Errorf("line %d: no %s follows", open, closeMark)
	}
	if len(p.sections) == 0 {
		return Page{}, fmt.Errorf("no line such as "+openMark+" marks a place for results", "capacity")
	}
	p.texts = append(p.texts, kept.String())
	return p, nil
}

// Fill gives the page with the results in its marked places. plotDir leads
// from the page to the plots, with forward slashes.
func (p Page) Fill(r *Results, plotDir string) string {
	var b strings.Builder
	sections := r.sections()
	for i, s := range p.sections {
		b.WriteString(p.texts[i] + sections[s].markdown(plotDir))
	}
	return b.String() + p.texts[len(p.sections)]
}

// Plot is an SVG file that a page links to.
type Plot struct {
	Name string
	SVG  []byte
}

// Plots draws the results.
func (r *Results) Plots() []Plot {
	var plots []Plot
	for _, s := range r.sections() {
		if s.svg != nil {
			plots = append(plots, Plot{s.name + ".svg", s.svg})
		}
	}
	return plots
}
