package main

import (
	"cmp"
	"fmt"
	"io"
	"math"

	"github.com/recorp-net/recorp/internal/study/capacity"
)

func (r capacityReport) print(w io.Writer) error {
	if r.Flows == 0 {
		_, err := fmt.Fprintln(w, "The network has no flows, so there is nothing to speed up.")
		return err
	}
	t := table{{"PLANNER", "FACTOR", "PACKETS/S", "OF LIMIT", "BOTTLENECK"}}
	for _, p := range r.Planners {
		if p.Skipped {
			t.add(string(p.Planner), "-", "-", "-", p.Obstacle.Cause)
			continue
		}
		ofLimit, share := "-", p.Share
		if p.Planner == capacity.Bundled {
			share = p.BundledShare
		}
		if share != nil {
			ofLimit = fmt.Sprintf("%.1f%%", 100**share)
		}
		t.add(string(p.Planner), speedFactor(p.Factor), fmt.Sprintf("%.1f", p.Rate), ofLimit, cmp.Or(p.Obstacle.Node, p.Obstacle.Cause))
	}
	limit := "No flow passes the gateway, so its limit does not apply."
	if r.Limit != nil {
		limit = fmt.Sprintf("With an exchange in every slot, the gateway's limit for this mix is %.1f. The bundled row is against the limit for bundled samples, %.1f.", *r.Limit, *r.BundledLimit)
	}
	control := "No planner keeps slots for the mesh itself, so the agent would carry less."
	if r.Control {
		control = "Every planner leaves the same flood and join slots free; the limit does not. Report flows get only what the flows leave."
	}
	text := t.String() + "\n"
	for _, line := range []string{r.verdict(), fmt.Sprintf("Declared: %s, %.1f packets/s. %s", count(r.Flows, "flow"), r.Rate, limit), control} {
		text += paragraph(line)
	}
	_, err := io.WriteString(w, text)
	return err
}

func (r capacityReport) verdict() string {
	p := r.row(r.Verdict)
	var text string
	switch {
	case p.Factor == 0:
		text = "The flows do not fit at any speed that was tried."
	case p.Factor < 1:
		text = fmt.Sprintf("The flows do not fit now. They would at %s their speed.", speedFactor(p.Factor))
	default:
		text = fmt.Sprintf("The flows fit, and could run at %s their speed.", speedFactor(p.Factor))
	}
	if p.Obstacle.Node != "" {
		text += fmt.Sprintf(" The bottleneck is node %q, where flow %q is the first to miss its deadline.", p.Obstacle.Node, p.Obstacle.Flow)
	}
	return text + r.bundling()
}

// bundling says how much of the verdict rests on bundles, or what they would add if
// they are off. It is empty if they gain nothing.
func (r capacityReport) bundling() string {
	plain, bundled := r.row(capacity.Default), r.row(capacity.Bundled)
	switch {
	case !bundled.Bundles || bundled.Factor <= plain.Factor:
		return ""
	case r.Verdict != capacity.Bundled:
		return fmt.Sprintf(" Bundling is off: with it they would fit at %s.", speedFactor(bundled.Factor))
	case plain.Factor == 0:
		return " They fit only with bundles."
	case plain.Factor < 1 && bundled.Factor >= 1:
		return fmt.Sprintf(" They fit only with bundles: without, they must slow to %s.", speedFactor(plain.Factor))
	}
	return fmt.Sprintf(" That speed rests on bundles: without, the most is %s.", speedFactor(plain.Factor))
}

// speedFactor rounds down to three figures, so that it never claims more than
// was planned.
func speedFactor(factor float64) string {
	if factor == 0 {
		return "none"
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(factor))))
	scale := math.Pow10(decimals)
	return fmt.Sprintf("%.*fx", decimals, math.Floor(factor*scale+1e-9)/scale)
}
