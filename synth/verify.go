package synth

import (
	"fmt"
	"strings"
)

// maxViolations is the most that one Unsound lists.
const maxViolations = 100

// Violation is one thing wrong with a policy. Slot, Flow and Node are set where
// they apply.
type Violation struct {
	Slot *Slots `json:"slot,omitempty"`
	Flow string `json:"flow,omitempty"`
	// Backup is set if it is that flow's backup that is wrong.
	Backup bool   `json:"backup,omitempty"`
	Node   string `json:"node,omitempty"`
	// Cause says what is wrong. Names in it are quoted and escaped.
	Cause string `json:"cause"`
}

// String gives the place and the cause.
func (v Violation) String() string {
	var place []string
	if v.Slot != nil {
		place = append(place, fmt.Sprint("slot ", *v.Slot))
	}
	if v.Backup {
		place = append(place, fmt.Sprintf("the backup of flow %.128q", v.Flow))
	} else if v.Flow != "" {
		place = append(place, fmt.Sprintf("flow %.128q", v.Flow))
	}
	if v.Node != "" {
		place = append(place, fmt.Sprintf("node %.128q", v.Node))
	}
	if len(place) == 0 {
		return v.Cause
	}
	return strings.Join(place, ", ") + ": " + v.Cause
}

// Unsound is the error for a policy that fails Verify.
type Unsound struct {
	// Violations holds the first 100 found, and More counts the rest.
	Violations []Violation
	More       int
}

// Error gives one violation a line, under a heading.
func (u *Unsound) Error() string {
	lines := []string{"the policy is unsound:"}
	for _, v := range u.Violations {
		lines = append(lines, v.String())
	}
	if u.More > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", u.More))
	}
	return strings.Join(lines, "\n  ")
}

// Verify checks from scratch that p is safe to run on n, and that it gives
// every flow its deadline and its reliability target. It shares no logic with
// the planners, and takes nothing in p on trust.
//
// p may have control flows that n does not declare. They are held to every rule,
// and to the bound that they claim.
//
// Verify applies the network's defaults. The error is Faults if the network is
// wrong, and otherwise *Unsound, also for a policy too intricate to check.
func Verify(n Network, p *Policy) error {
	_, err := runAudit(n, p)
	return err
}

// runAudit returns what Verify learns of a sound policy.
func runAudit(n Network, p *Policy) (*audit, error) {
	if err := n.Validate(); err != nil {
		return nil, err
	}
	a := &audit{network: n.WithDefaults(), policy: p}
	if a.checkFormat() && a.checkLayers() && a.checkFlows() {
		a.checkEntries()
		a.checkOverlaps()
		a.checkHopping()
		a.checkPromises()
	}
	if len(a.found.Violations) > 0 {
		return nil, new(a.found)
	}
	return a, nil
}

// audit is one run of Verify.
type audit struct {
	network Network
	policy  *Policy
	found   Unsound

	// layers starts with the policy's own cycle.
	layers []Layer
	// flows has every flow of the policy, and backups every backup, by the flow's name.
	flows, backups map[string]*auditedFlow
	// copies has those of both that are well formed, and hops each of their hops in each trip.
	copies  []*auditedFlow
	bundles map[int]*auditedBundle
	hops    []auditedHop
	// entries are those of the policy that lie in their cycles, by layer and then by slot.
	entries []auditedEntry
}

func (a *audit) fault(at Violation, format string, args ...any) {
	if len(a.found.Violations) == maxViolations {
		a.found.More++
		return
	}
	at.Cause = fmt.Sprintf(format, args...)
	a.found.Violations = append(a.found.Violations, at)
}

// checkFormat reports whether the rest of the policy has a meaning.
func (a *audit) checkFormat() bool {
	switch p := a.policy; {
	case p == nil:
		a.fault(Violation{}, "there is no policy")
	case p.Format != PolicyFormat && p.Format != LayeredFormat:
		a.fault(Violation{}, "format %d is unknown: this version reads formats %d and %d", p.Format, PolicyFormat, LayeredFormat)
	case p.Slots < 1 || p.Slots > MaxCycle:
		a.fault(Violation{}, "a cycle of %d slots is out of range: it has from 1 to %d", p.Slots, MaxCycle)
	default:
		return true
	}
	return false
}
