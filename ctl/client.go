package ctl

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"github.com/recorp-net/recorp/internal/daemon"
)

const maxAnswerBytes = 64 << 20

// Client asks one agent. It is safe for concurrent use and keeps no connection
// open. Each call gives up after 5 s, and fails with ErrNoAgent if nothing listens.
type Client struct {
	socket string
	http   http.Client
}

// NewClient returns a client of the agent at the given socket.
func NewClient(socket string) *Client {
	return &Client{socket: socket, http: http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext:       func(ctx context.Context, _, _ string) (net.Conn, error) { return dial(ctx, socket) },
	}}}
}

// Status returns the agent's summary.
func (c *Client) Status(ctx context.Context) (Status, error) { return get[Status](ctx, c, routeStatus) }

// Links returns the statistics of every link that has some.
func (c *Client) Links(ctx context.Context) ([]Link, error) { return get[[]Link](ctx, c, routeLinks) }

// Flows returns the declared flows.
func (c *Client) Flows(ctx context.Context) ([]Flow, error) { return get[[]Flow](ctx, c, routeFlows) }

// Nodes returns the declared nodes.
func (c *Client) Nodes(ctx context.Context) ([]Node, error) { return get[[]Node](ctx, c, routeNodes) }

func get[B body](ctx context.Context, c *Client, route string) (B, error) {
	var b B
	data, err := c.fetch(ctx, route)
	if errors.Is(err, context.DeadlineExceeded) {
		return b, fmt.Errorf("the agent at %s did not answer in time; see whether it is stopped or overloaded: %w",
			c.socket, context.DeadlineExceeded)
	}
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return b, urlErr.Err // the URL is a made-up one
	}
	if err != nil {
		return b, err
	}
	if err := json.Unmarshal(data, &b); err != nil {
		return b, fmt.Errorf("%s does not answer as an agent does: %w", c.socket, err)
	}
	return b, nil
}

func (c *Client) fetch(ctx context.Context, route string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, daemon.RequestTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+route, http.NoBody)
	if err != nil {
		return nil, err
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerBytes))
	if err := errors.Join(err, resp.Body.Close()); err != nil {
		return nil, err
	}
	if resp.StatusCode != http.StatusOK {
		why := failure{Error: "no reason given"}
		_ = json.Unmarshal(data, &why) // the status alone will do
		return nil, fmt.Errorf("%s answered %s to %s: %s", c.socket, resp.Status, route, why.Error)
	}
	return data, nil
}
