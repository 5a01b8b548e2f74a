package ctl

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"

	"github.com/recorp-net/recorp/internal/service"
)

const maxNetworkBytes = 32 << 20

// Verdict is what an agent makes of a network file.
type Verdict struct {
	Outcome Outcome `json:"outcome"`
	// File is the agent's network file, after a reload.
	File string `json:"file,omitempty"`
	// Error says why the file is wrong or does not fit, one fault a line.
	Error string `json:"error,omitempty"`
	// Faults are those that show only in planning, and so have no line in Error.
	Faults []Fault `json:"faults,omitempty"`
	// Changes are from the network that ran before.
	Changes []Change `json:"changes,omitempty"`
	// Warnings say which nodes the file would keep out of the mesh.
	Warnings []string `json:"warnings,omitempty"`
}

// Outcome sums up a Verdict.
type Outcome string

// The outcomes. A check gives any but Reloaded, and a reload that or one of the last two.
const (
	Reloaded Outcome = "reloaded"
	Fits     Outcome = "fits"
	// Unplanned is a valid network with no links, which can be planned only as they are learned.
	Unplanned Outcome = "unplanned"
	// NeedsRestart is a valid network that a reload would refuse.
	NeedsRestart  Outcome = "needs_restart"
	Wrong         Outcome = "wrong"
	Unschedulable Outcome = "unschedulable"
)

// Fault places a cause in a network, as synth.Fault does.
type Fault struct {
	Section string `json:"section"`
	Index   int    `json:"index"`
	Field   string `json:"field"`
	Cause   string `json:"cause"`
}

// Change is one difference between two networks.
type Change struct {
	// Kind is setting, node, link, flow or route.
	Kind string `json:"kind"`
	Name string `json:"name"`
	// Detail is a phrase for people.
	Detail string `json:"detail"`
	// Restart marks a setting that cannot change while the mesh runs.
	Restart bool `json:"restart,omitempty"`
}

// Replanning says that a fresh plan has been asked for.
type Replanning struct {
	// Replaces is the version of the policy that runs until the new one is active.
	Replaces uint32 `json:"replaces"`
	// AfterEvent is the Seq of the last event before the request. The first EventReplanned
	// after it gives the outcome. It is zero from an agent that sends no such event.
	AfterEvent uint64 `json:"after_event,omitempty"`
}

// Finding is the result of one of the doctor's checks.
type Finding struct {
	Check  string `json:"check"`
	Pass   bool   `json:"pass"`
	Detail string `json:"detail"`
	Remedy string `json:"remedy,omitempty"`
	// Protection is set by the check of that name, while any flow is carried.
	Protection *Protection `json:"protection,omitempty"`
}

// check needs no privilege, but planning is costly, and any web page can post to a TCP port.
func (b Backend) check(w http.ResponseWriter, r *http.Request) {
	if peerOf(service.ConnOf(r)) == nil {
		answer(w, http.StatusForbidden, failure{"this is served only on the control socket"})
		return
	}
	file, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxNetworkBytes))
	if err != nil {
		answer(w, http.StatusBadRequest, failure{fmt.Sprintf("the body is no network file of at most %d MiB: %v", maxNetworkBytes>>20, err)})
		return
	}
	patiently(func(ctx context.Context) (Verdict, error) { return b.Check(ctx, file) })(w, r)
}

// patiently answers with the result of work that may have to plan, or wait for a plan.
func patiently[B body](work func(context.Context) (B, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		s := newStream(w, nil)
		result, err := work(r.Context())
		if s.extend(); err != nil {
			answer(w, http.StatusConflict, failure{err.Error()})
			return
		}
		answer(w, http.StatusOK, result)
	}
}

// Check asks whether a network file would fit, and what it would change. The
// file must name no other. It waits for as long as planning takes.
func (c *Client) Check(ctx context.Context, file []byte) (Verdict, error) {
	return call[Verdict](ctx, c, http.MethodPost, routeCheck, file)
}

// Reload has the agent read its network file and join keys again. It needs root or the agent's user.
func (c *Client) Reload(ctx context.Context) (Verdict, error) {
	return call[Verdict](ctx, c, http.MethodPost, routeReload, nil)
}

// Replan has the agent plan every flow afresh. It needs root or the agent's user.
func (c *Client) Replan(ctx context.Context) (Replanning, error) {
	return call[Replanning](ctx, c, http.MethodPost, routeReplan, nil)
}

// Follow gives take the kept events and then each new one, until ctx ends, when it returns nil.
func (c *Client) Follow(ctx context.Context, take func(Event) error) error {
	body, err := c.open(ctx, http.MethodGet, routeEvents+"?follow=1", nil)
	if err == nil {
		err = c.readEvents(body, take)
		_ = body.Close() // it was only read
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // that is how following ends
	}
	return err
}

func (c *Client) readEvents(body io.Reader, take func(Event) error) error {
	for lines := json.NewDecoder(body); ; {
		var e Event
		if err := lines.Decode(&e); err != nil {
			return fmt.Errorf("the agent at %s has stopped, or dropped this client as too slow: %w", c.socket, err)
		}
		if err := take(e); err != nil {
			return err
		}
	}
}
