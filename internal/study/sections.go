package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/internal/study/plot"
)

// sections words the results. Its names and titles are those of sectionList.
func (r *Results) sections() []section {
	sections := slices.Clone(sectionList)
	for i := range sections {
		sections[i].fill(r, &sections[i])
	}
	return sections
}

var sectionList = []section{
	{name: "run", title: "Run", fill: (*Results).run},
	{name: "capacity", title: "Capacity", fill: (*Results).capacity},
	{name: "gain", title: "Gain over CLLF", fill: (*Results).gain},
	{name: "response", title: "Response time by class", fill: (*Results).response},
	{name: "same-load", title: "Response time at one load", fill: (*Results).sameLoad},
	{name: "synthesis", title: "Synthesis time", fill: (*Results).synthesis},
	{name: "delivery", title: "Delivery against link quality", fill: (*Results).delivery},
	{name: "control", title: "Capacity with control slots and bundles", fill: (*Results).control},
}

func (r *Results) run(s *section) {
	s.text = fmt.Sprintf("Medians of %d runs from seed %d, on %s.", r.Runs, r.Seed, r.Machine)
	s.add("Site", "Floor")
	for _, c := range r.Cases {
		if c.Workload == workloads[0] {
			s.add(c.Site, fmt.Sprint(c.Floor))
		}
	}
}

func (r *Results) capacity(s *section) {
	s.text = "Packets a second, and their share of the gateway's limit."
	s.add(r.heading("Site", "Workload")...)
	chart := r.chart("Real-time capacity", "% of the gateway's limit")
	for _, c := range r.Cases {
		rates := c.medians(func(o Outcome) []float64 { return []float64{o.Rate} })
		shares := c.medians(func(o Outcome) []float64 { return []float64{100 * o.Share} })
		row := []string{c.Site, string(c.Workload)}
		for p := range rates {
			row = append(row, fmt.Sprintf("%.1f (%.1f%%)", rates[p], shares[p]))
		}
		s.add(row...)
		chart.Add(c.Site, string(c.Workload), shares)
	}
	s.svg = chart.Bars()
}

func (r *Results) gain(s *section) {
	s.text = "Median capacity over that of `cllf`, in packets a second."
	s.add("Site", "Workload", "default", "paper", "fcp")
	for _, c := range r.Cases {
		rates := c.medians(func(o Outcome) []float64 { return []float64{o.Rate} })
		base, row := rates[column(capacity.CLLF)], []string{c.Site, string(c.Workload)}
		for _, p := range []capacity.Planner{capacity.Default, capacity.Paper, capacity.FCP} {
			more := rates[column(p)] - base
			row = append(row, fmt.Sprintf("%+.1f (%+.0f%%)", more, 100*more/base))
		}
		s.add(row...)
	}
}

func (r *Results) response(s *section) {
	s.text = "Median response time in seconds of the flows in classes 1 / 2 / 3, with each planner at its own capacity."
	s.add(r.heading("Site", "Workload")...)
	chart := r.chart("Response time in MIX, each planner at its own capacity", "seconds")
	for _, c := range r.Cases {
		cells := make([]string, len(r.Planners))
		for class := range classPeriods {
			times := c.medians(func(o Outcome) []float64 { return o.Responses[class] })
			for p, t := range times {
				if class > 0 {
					cells[p] += " / "
				}
				cells[p] += fmt.Sprintf("%.2f", t)
			}
			if c.Workload == MIX {
				chart.Add(c.Site, fmt.Sprint("Class ", class+1), times)
			}
		}
		s.add(append([]string{c.Site, string(c.Workload)}, cells...)...)
	}
	s.svg = chart.Bars()
}

func (r *Results) sameLoad(s *section) {
	s.text = "The worst response time of any flow, in seconds, at the load that `paper` just carries."
	s.add("Site", "Workload", "default", "paper", "Runs where default is slower or does not fit")
	ours, theirs := column(capacity.Default), column(capacity.Paper)
	for _, c := range r.Cases {
		worst, slower := c.medians(func(o Outcome) []float64 { return []float64{o.worstAtPaperLoad()} }), 0
		for _, run := range c.Runs {
			if run[ours].worstAtPaperLoad() > run[theirs].worstAtPaperLoad() {
				slower++
			}
		}
		s.add(c.Site, string(c.Workload), fmt.Sprintf("%.2f", worst[ours]), fmt.Sprintf("%.2f", worst[theirs]), fmt.Sprintf("%d of %d", slower, len(c.Runs)))
	}
}

func (o Outcome) worstAtPaperLoad() float64 {
	if o.AtPaperLoad == 0 {
		return math.Inf(1)
	}
	return o.AtPaperLoad
}

func (r *Results) synthesis(s *section) {
	s.text = "Milliseconds to plan once, with each planner at its own capacity."
	s.add(r.heading("Site", "Workload")...)
	chart := r.chart("Synthesis time", "milliseconds")
	for _, c := range r.Cases {
		times := c.medians(func(o Outcome) []float64 { return []float64{1000 * o.Synthesis} })
		row := []string{c.Site, string(c.Workload)}
		for _, t := range times {
			row = append(row, fmt.Sprintf("%.1f", t))
		}
		s.add(row...)
		chart.Add(c.Site, string(c.Workload), times)
	}
	s.svg = chart.Bars()
}

func (r *Results) delivery(s *section) {
	d := r.Delivery
	s.text = fmt.Sprintf("Percent delivered of all flows (and of the worst flow) in %d cycles of the first run of MIX on %s, planned for a floor of %g.",
		d.Cycles, escape(d.Site), d.Floor)
	s.add(r.heading("Link quality")...)
	chart := r.chart("Delivery of the worst flow", "% delivered")
	chart.Mark = 100 * target
	// Rounding down keeps a loss from reading as none.
	percent := func(share float64) float64 { return math.Floor(share*1e4+1e-9) / 100 }
	for i, quality := range d.Percents {
		row, worst := []string{fmt.Sprint(quality, "%")}, []float64{}
		for _, delivered := range d.Delivered {
			row = append(row, fmt.Sprintf("%.2f (%.2f)", percent(delivered[i].All), percent(delivered[i].Worst)))
			worst = append(worst, 100*delivered[i].Worst)
		}
		s.add(row...)
		chart.Add(fmt.Sprintf("Link quality (%s, planned for %.3g%%)", d.Site, 100*d.Floor), row[0], worst)
	}
	s.svg = chart.Lines()
}

func (r *Results) control(s *section) {
	w := r.WithControl
	if w.Runs == 0 {
		s.text = "No run was repeated with control slots."
		return
	}
	s.text = fmt.Sprintf("Packets a second with control slots on, and their share of the gateway's limit: for `bundled`, "+
		"the limit for bundled samples of %d bytes. Medians of the first %d of %d runs.", w.Payload, w.Runs, r.Runs)
	chart := &plot.Chart{Title: "Capacity with control slots", Unit: fmt.Sprintf("packets a second, of %d bytes", w.Payload)}
	for _, p := range w.Planners {
		chart.Series = append(chart.Series, string(p))
	}
	s.add(append([]string{"Site", "Workload"}, chart.Series...)...)
	for _, c := range w.Cases {
		row, rates := []string{c.Site, string(c.Workload)}, make([]float64, len(w.Planners))
		for p, planner := range w.Planners {
			share := func(l Load) float64 { return l.Share }
			if planner == capacity.Bundled {
				share = func(l Load) float64 { return l.BundledShare }
			}
			rates[p] = c.median(p, func(l Load) float64 { return l.Rate })
			row = append(row, fmt.Sprintf("%.1f (%.1f%%)", rates[p], 100*c.median(p, share)))
		}
		s.add(row...)
		chart.Add(c.Site, string(c.Workload), rates)
	}
	s.svg = chart.Bars()
}

// heading is the given cells, and then the planners.
func (r *Results) heading(cells ...string) []string {
	for _, p := range r.Planners {
		cells = append(cells, string(p))
	}
	return cells
}

func (r *Results) chart(title, unit string) *plot.Chart {
	return &plot.Chart{Title: title, Unit: unit, Series: r.heading()}
}

// medians gives, by planner, the median of the values picked from all runs.
func (c Case) medians(pick func(Outcome) []float64) []float64 {
	medians := make([]float64, len(c.Runs[0]))
	for p := range medians {
		var values []float64
		for _, run := range c.Runs {
			values = append(values, pick(run[p])...)
		}
		medians[p] = median(values)
	}
	return medians
}

// median sorts the values. It is 0 if there are none.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}
