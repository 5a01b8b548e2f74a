package netfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/synth"
)

// validate adds synth's faults at their lines, less those that only follow
// from a fault already reported.
func (r *reader) validate() {
	r.checkLookalikes()
	if r.gatewayIsStray() {
		r.top.Get("gateway").Fault(fmt.Sprintf(
			"unknown node %q: no node, link or flow has that name, so all the others are unreachable", r.network.Gateway))
		r.unsure = true
	}
	all := faultsIn(r.network.Validate())
	// Without links, synth checks all of a flow but its route.
	unrouted := r.network
	unrouted.Links = nil
	for _, f := range all {
		if !r.routeUnsure(f) {
			r.place(f)
		}
	}
	for _, f := range faultsIn(unrouted.Validate()) {
		if r.routeUnsure(f) {
			r.place(f)
		}
	}
	r.placeBindings()
}

func faultsIn(err error) synth.Faults {
	faults, _ := errors.AsType[synth.Faults](err)
	return faults
}

// routeUnsure reports whether f is of a flow whose route an earlier fault hides.
func (r *reader) routeUnsure(f synth.Fault) bool {
	return f.Section == "flows" && (r.unsure || r.rows[f.Section][f.Index].isSpoilt("path"))
}

// gatewayIsStray reports whether flows need a gateway whose name appears
// nowhere else. That is one typing error, not many unreachable nodes.
func (r *reader) gatewayIsStray() bool {
	n := r.network
	gw := n.Gateway
	return !r.unsure && gw != "" && len(n.Links) > 0 &&
		slices.ContainsFunc(n.Flows, func(f synth.Flow) bool { return len(f.Path) == 0 }) &&
		!slices.ContainsFunc(n.Nodes, func(node synth.Node) bool { return node.Name == gw }) &&
		!slices.ContainsFunc(n.Links, func(l synth.Link) bool { return l.A == gw || l.B == gw }) &&
		!slices.ContainsFunc(n.Flows, func(f synth.Flow) bool { return f.From == gw || f.To == gw })
}

// rowOf returns the row that a fault is in.
func (r *reader) rowOf(f synth.Fault) *row {
	if rows := r.rows[f.Section]; f.Index < len(rows) {
		return rows[f.Index]
	}
	return r.top
}

func (r *reader) place(f synth.Fault) {
	if key, ok := strings.CutPrefix(f.Field, "power."); ok {
		r.power.Get(key).Fault(f.Cause)
		return
	}
	row := r.rowOf(f)
	if !row.placeInField(f) && !row.isSpoilt(f.Field) {
		row.Get(f.Field).Fault(strings.TrimPrefix(f.Cause, f.Field+" "))
	}
}
