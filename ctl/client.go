package ctl

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"

	"github.com/recorp-net/recorp/internal/service"
)

const maxAnswerBytes = 64 << 20

// Client asks one agent. It is safe for concurrent use and keeps no connection
// open. Each query gives up after 5 s, and fails with ErrNoAgent if nothing listens.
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

// Policy returns the active policy.
func (c *Client) Policy(ctx context.Context) (Policy, error) { return get[Policy](ctx, c, routePolicy) }

// Events returns the latest events, oldest first.
func (c *Client) Events(ctx context.Context) ([]Event, error) {
	return get[[]Event](ctx, c, routeEvents)
}

// Doctor returns the result of each check of the agent and its mesh.
func (c *Client) Doctor(ctx context.Context) ([]Finding, error) {
	return get[[]Finding](ctx, c, routeDoctor)
}

// Key returns the network key. It and the calls below need root or the agent's user.
func (c *Client) Key(ctx context.Context) (Key, error) { return get[Key](ctx, c, routeKey) }

// Send sets a flow's next value, and waits for its outcome for as long as that takes.
func (c *Client) Send(ctx context.Context, flow string, v Value) (Delivery, error) {
	data, err := json.Marshal(v)
	if err != nil {
		return Delivery{}, err
	}
	return call[Delivery](ctx, c, http.MethodPost, routeSend+"?flow="+url.QueryEscape(flow), data)
}

// Backup returns a file from which a new gateway can take over. It holds the join keys.
func (c *Client) Backup(ctx context.Context) ([]byte, error) {
	body, err := c.open(ctx, http.MethodGet, routeBackup, nil)
	if err != nil {
		return nil, err
	}
	return readAll(body)
}

// Capture copies the gateway's frames to w as pcapng, until ctx ends or the agent stops.
func (c *Client) Capture(ctx context.Context, w io.Writer) error {
	body, err := c.open(ctx, http.MethodGet, routeCapture, nil)
	if err == nil {
		_, err = io.Copy(w, body)
		err = errors.Join(err, body.Close())
	}
	if ctx.Err() != nil {
		return nil //nolint:nilerr // that is how a capture ends
	}
	return err
}

func get[B body](ctx context.Context, c *Client, route string) (B, error) {
	ctx, cancel := context.WithTimeout(ctx, service.RequestTimeout)
	defer cancel()
	return call[B](ctx, c, http.MethodGet, route, nil)
}

func call[B body](ctx context.Context, c *Client, method, route string, request []byte) (b B, err error) {
	body, err := c.open(ctx, method, route, request)
	var data []byte
	if err == nil {
		data, err = readAll(body)
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return b, fmt.Errorf("the agent at %s did not answer in time; see whether it is stopped or overloaded: %w",
			c.socket, context.DeadlineExceeded)
	}
	if err != nil {
		return b, err
	}
	if err := json.Unmarshal(data, &b); err != nil {
		return b, fmt.Errorf("%s does not answer as an agent does: %w", c.socket, err)
	}
	return b, nil
}

func readAll(body io.ReadCloser) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(body, maxAnswerBytes))
	return data, errors.Join(err, body.Close())
}

// open returns the body of an answer of 200.
func (c *Client) open(ctx context.Context, method, route string, request []byte) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, method, "http://localhost"+route, bytes.NewReader(request))
	if err != nil {
		return nil, err
	}
	resp, err := c.http.Do(req)
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		return nil, urlErr.Err // the URL is a made-up one
	}
	if err != nil {
		return nil, err
	}
	if resp.StatusCode == http.StatusOK {
		return resp.Body, nil
	}
	data, _ := readAll(resp.Body)
	why := failure{Error: "no reason given"}
	_ = json.Unmarshal(data, &why) // the status alone will do
	return nil, fmt.Errorf("%s answered %s to %s: %s", c.socket, resp.Status, route, why.Error)
}
