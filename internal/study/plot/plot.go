// Package plot draws small bar and line charts as SVG. It knows nothing of what
// the numbers mean.
package plot

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/files/printable"
)

// The layout, in pixels.
const (
	panelWidth, panelHeight = 440.0, 260.0
	header                  = 56.0
	left, right             = 60.0, 16.0
	above, below            = 12.0, 52.0
	legendStep              = 84.0
)

// colours are from Okabe and Ito's palette, which suits colour-blind readers.
var colours = []string{"#0072b2", "#e69f00", "#009e73", "#cc79a7", "#555555", "#d55e00"}

// Chart is panels, two abreast, with the same series and one scale.
type Chart struct {
	Title, Unit string
	Series      []string
	// Mark, unless 0, is a level to draw across each panel.
	Mark   float64
	panels []panel
}

type panel struct {
	name   string
	labels []string
	// values are by label, and then by series.
	values [][]float64
}

// Add puts a value of each series at a label. A new name starts a panel.
func (c *Chart) Add(name, label string, values []float64) {
	if len(c.panels) == 0 || c.panels[len(c.panels)-1].name != name {
		c.panels = append(c.panels, panel{name: name})
	}
	p := &c.panels[len(c.panels)-1]
	p.labels, p.values = append(p.labels, label), append(p.values, values)
}

// Bars draws a group of bars at each label, on a scale from 0.
func (c *Chart) Bars() []byte {
	_, high := c.extremes()
	return c.draw(newAxis(0, high), func(v *canvas, p panel) {
		width := 0.8 * v.step / float64(len(c.Series))
		for i, values := range p.values {
			for s, value := range values {
				v.rect(v.x(i)-0.4*v.step+float64(s)*width, v.y(value), width-1, v.y(0)-v.y(value), colour(s))
			}
		}
	})
}

// Lines joins each series' values.
func (c *Chart) Lines() []byte {
	return c.draw(newAxis(c.extremes()), func(v *canvas, p panel) {
		for s := range slices.Backward(c.Series) {
			for i, values := range p.values {
				if i > 0 {
					v.line(v.x(i-1), v.y(p.values[i-1][s]), v.x(i), v.y(values[s]), colour(s), `stroke-width="1.6"`)
				}
				fmt.Fprintf(v, `<circle cx="%.1f" cy="%.1f" r="2.5" fill="%s"/>`+"\n", v.x(i), v.y(values[s]), colour(s))
			}
		}
	})
}

func colour(series int) string { return colours[series%len(colours)] }

func (c *Chart) extremes() (low, high float64) {
	low, high = math.Inf(1), c.Mark
	for _, p := range c.panels {
		for _, values := range p.values {
			low, high = min(low, slices.Min(values)), max(high, slices.Max(values))
		}
	}
	return min(low, high), high
}

// axis runs from first to last times a round step.
type axis struct {
	first, last int
	tick        float64
}

func newAxis(low, high float64) axis {
	if high <= low {
		low, high = 0, max(high, 1)
	}
	const mostTicks = 6
	tick := math.Pow10(int(math.Floor(math.Log10((high - low) / mostTicks))))
	for _, times := range []float64{1, 2, 5, 10} {
		if (high-low)/(tick*times) <= mostTicks {
			tick *= times
			break
		}
	}
	return axis{int(math.Floor(low / tick)), int(math.Ceil(high / tick)), tick}
}

func (c *Chart) draw(a axis, marks func(*canvas, panel)) []byte {
	v := &canvas{axis: a}
	width, height := 2*panelWidth, header+float64((len(c.panels)+1)/2)*panelHeight
	span := width / float64(min(2, max(1, len(c.panels))))
	fmt.Fprintf(v, `<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" viewBox="0 0 %[1]g %[2]g" font-family="sans-serif" font-size="12">`+"\n", width, height)
	v.rect(0, 0, width, height, "#ffffff")
	v.text(left, 22, `font-size="15" font-weight="bold"`, c.Title+" ("+c.Unit+")")
	for s, name := range c.Series {
		v.rect(left+float64(s)*legendStep, 35, 12, 12, colour(s))
		v.text(left+float64(s)*legendStep+17, 45, `text-anchor="start"`, name)
	}
	for i, p := range c.panels {
		v.left, v.bottom = float64(i%2)*span+left, header+float64(i/2+1)*panelHeight-below
		end := v.left + span - left - right
		v.step = (end - v.left) / float64(len(p.labels))
		for t := a.first; t <= a.last; t++ {
			level := float64(t) * a.tick
			v.line(v.left, v.y(level), end, v.y(level), "#dddddd", `stroke-width="1"`)
			v.text(v.left-6, v.y(level)+4, `text-anchor="end"`, fmt.Sprintf("%.6g", level))
		}
		if c.Mark != 0 {
			v.line(v.left, v.y(c.Mark), end, v.y(c.Mark), "#000000", `stroke-dasharray="4 4"`)
			v.text(end, v.y(c.Mark)+14, `text-anchor="end"`, fmt.Sprintf("%.6g", c.Mark))
		}
		for k, label := range p.labels {
			v.text(v.x(k), v.bottom+16, `text-anchor="middle"`, label)
		}
		v.text((v.left+end)/2, v.bottom+35, `text-anchor="middle" font-weight="bold"`, p.name)
		marks(v, p)
	}
	v.WriteString("</svg>\n")
	return v.Bytes()
}

// canvas is the SVG so far, and the place of the panel being drawn.
type canvas struct {
	bytes.Buffer
	axis
	left, bottom, step float64
}

func (v *canvas) x(label int) float64 { return v.left + (float64(label)+0.5)*v.step }

func (v *canvas) y(value float64) float64 {
	return v.bottom - (value/v.tick-float64(v.first))/float64(v.last-v.first)*(panelHeight-above-below)
}

func (v *canvas) rect(x, y, width, height float64, fill string) {
	fmt.Fprintf(v, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`+"\n", x, y, width, height, fill)
}

func (v *canvas) line(x1, y1, x2, y2 float64, stroke, style string) {
	fmt.Fprintf(v, `<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" stroke="%s" %s/>`+"\n", x1, y1, x2, y2, stroke, style)
}

func (v *canvas) text(x, y float64, style, text string) {
	fmt.Fprintf(v, `<text x="%.1f" y="%.1f" %s>%s</text>`+"\n", x, y, style, html.EscapeString(printable.Line(text)))
}
