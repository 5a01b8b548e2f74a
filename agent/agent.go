// Package agent is the gateway daemon. It wires the radio, the slot loop and
// the network manager to NATS, the control socket and the log, and owns the
// state directory. It knows nothing of the bytes on the air.
//
// Three goroutines share the work. The slot goroutine drives the radio and
// waits on nothing else. The manager goroutine takes its results, plans, and
// leaves a snapshot. The reporter and the control socket read only that
// snapshot, so they keep answering while a plan is being made.
package agent

import (
	"context"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/recorp-net/recorp/ctl"
	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/checkpoint"
	"github.com/recorp-net/recorp/internal/gateway/manager"
	"github.com/recorp-net/recorp/internal/gateway/state"
	"github.com/recorp-net/recorp/internal/northbound/nats"
	"github.com/recorp-net/recorp/internal/service"
	"github.com/recorp-net/recorp/radio"
)

// Options are for a program that embeds the agent. The zero value is valid.
type Options struct {
	// Logger defaults to one that writes to standard error.
	Logger *zap.Logger
	// OpenPort replaces opening Config.Device. It is called on the slot
	// goroutine, and again whenever the radio is lost. The agent closes each port.
	OpenPort func() (radio.Port, error)
	// RetryEvery is the pause before a lost radio is opened again, by default 250 ms.
	RetryEvery time.Duration
	// Realtime gives the slot thread real-time priority, where allowed. It also
	// locks the memory of the whole process, gives it a soft limit, and raises GOMAXPROCS to 4.
	Realtime bool
	// Notify tells systemd, if NOTIFY_SOCKET is set, when the agent is ready,
	// reloading and stopping, gives it a status line, and feeds its watchdog.
	Notify bool
	// Resume keeps a checkpoint in memory, so that an agent which starts again within
	// seconds goes on with the running mesh. A port from OpenPort must then keep to
	// the real clock, or the same frame numbers could be used twice under one key.
	// An agent with FastForward leaves checkpoints, but starts afresh.
	Resume bool
	// JoinKeys gives the nodes' join keys by name. Those in the state directory
	// override them.
	JoinKeys map[string][16]byte
	// Reload has the network file, the join keys and the NATS credentials read again at each signal.
	Reload <-chan os.Signal
	// ConfigFile, if set, is where a reload finds the NATS logins and grants.
	ConfigFile string
	// Ready is called once the listeners accept connections. Nothing from the
	// mesh is published until it returns, so a subscription made in it misses nothing.
	Ready func(Endpoints)
	// FastForward is for a simulated port whose clock at first runs only while
	// it is read. Until it returns false, the slot goroutine does the manager's
	// work after each batch of slots and then calls it. Those slots cannot be
	// late, so they count as neither served nor missed.
	FastForward func(ctl.Mesh) bool
}

// Endpoints says where a running agent can be reached.
type Endpoints struct {
	NATSURL string
	// Subjects is the wildcard that matches all that the agent publishes.
	Subjects string
	Socket   string
	// HTTPURL is empty unless Config.HTTPListen is set.
	HTTPURL string
}

type agent struct {
	network    string
	natsURL    string
	configFile string
	started    time.Time
	slot       time.Duration
	health     health
	events     ctl.EventLog
	// store is nil without a state directory. unsaved is what waits to go in it.
	store     *state.Store
	unsaved   atomic.Pointer[state.Mesh]
	log       *zap.Logger
	gateway   *gateway.Gateway
	radio     *radioKeeper
	publisher *nats.Outlet
	// keeper is nil unless checkpoints are kept.
	keeper *checkpoint.Keeper
	// mesh is the manager goroutine's latest snapshot. Of its status only Mesh is set.
	mesh     atomic.Pointer[ctl.Snapshot]
	active   atomic.Pointer[plannedPolicy]
	pace     pace
	rivals   rivalWatch
	realtime *service.Realtime
	notifier service.Notifier
	// calls is work for the manager goroutine.
	calls chan func()

	// These are the manager goroutine's. declared is what is in force.
	declared    manager.Declared
	networkFile string
	keys        keySource
	margins     margins
	reload      <-chan os.Signal
}

// Run runs the gateway until ctx ends, and then returns nil with everything
// closed. It fails if the network is wrong or cannot be planned
// (*synth.Unschedulable), or a listener cannot be opened. A radio that is
// missing or fails is no error: the agent says so and keeps trying.
func Run(ctx context.Context, cfg Config, opts Options) (err error) {
	cfg = cfg.withDefaults()
	store, err := openStore(cfg.StateDir)
	if err != nil {
		return err
	}
	if store != nil {
		// The lock goes last, so that the next agent finds the rest free.
		defer func() { err = errors.Join(err, store.Close()) }()
	}
	a, err := newAgent(cfg, opts, store)
	if err != nil {
		return err
	}
	defer a.releaseCheckpoint()
	res, err := acquire(cfg)
	if err != nil {
		return err
	}
	defer res.release()
	defer a.radio.stop()
	if a.gateway.Resumed {
		// A large store can take longer to open than the nodes keep their time. Results wait in their queue.
		a.radio.start(ctx)
	}
	if err := a.openNATS(cfg); err != nil {
		return err
	}
	if err := a.serveNATS(ctx, cfg.NATSWrites); err != nil {
		return errors.Join(err, a.publisher.Close())
	}
	return errors.Join(a.run(ctx, res, opts), a.publisher.Close())
}

func newAgent(cfg Config, opts Options, store *state.Store) (*agent, error) {
	open, err := portOpener(cfg, opts)
	if err != nil {
		return nil, err
	}
	a := &agent{
		started: time.Now(), log: opts.Logger, store: store, networkFile: cfg.NetworkFile, configFile: opts.ConfigFile,
		keys: keySource{stateDir: cfg.StateDir, fixed: opts.JoinKeys}, reload: opts.Reload, calls: make(chan func()),
	}
	a.pace = newPace(opts.FastForward)
	if a.log == nil {
		a.log = service.NewLogger(cfg.LogLevel)
	}
	if err := a.startGateway(cfg, opts); err != nil {
		a.releaseCheckpoint()
		return nil, err
	}
	if a.realtime = new(service.Realtime); opts.Realtime {
		a.realtime = service.NewRealtime(a.log)
		limitMemory(a.declared.Network)
	}
	loop := service.RadioLoop{Open: open, Retry: opts.RetryEvery, TxPower: cfg.TxPower, Log: a.log, Notifier: &a.notifier, Realtime: a.realtime}
	a.radio = newRadioKeeper(a.gateway, loop, a.afterBatch)
	a.takeSnapshot()
	return a, nil
}

func portOpener(cfg Config, opts Options) (func() (radio.Port, error), error) {
	switch {
	case opts.OpenPort != nil:
		return opts.OpenPort, nil
	case cfg.Device == "":
		return nil, errors.New("the config names no device")
	}
	serial := radio.SerialConfig{Device: cfg.Device, Baud: cfg.Baud, FlowControl: cfg.FlowControl}
	return radio.SerialOpener(serial, radio.ByID), nil
}

func (a *agent) run(ctx context.Context, res *resources, opts Options) error {
	// No ASN is shown to anyone before a stored ceiling is above it.
	a.startState()
	group, ctx := errgroup.WithContext(ctx)
	at := Endpoints{NATSURL: a.natsURL, Subjects: nats.Wildcard(a.network), Socket: res.socket.Addr().String()}
	group.Go(func() error { return ctl.Serve(ctx, res.socket, a.backend()) })
	if res.http != nil {
		at.HTTPURL = "http://" + res.http.Addr().String()
		group.Go(func() error { return ctl.Serve(ctx, res.http, a.backend()) })
	}
	a.log.Info("agent started", zap.String("network", a.network), zap.String("nats", at.NATSURL),
		zap.String("subjects", at.Subjects), zap.String("socket", at.Socket), ifSet(zap.String, "http", at.HTTPURL))
	if res.moved != "" {
		a.warn("socket_moved", res.moved)
	}
	a.warnOfSecurity()
	a.announceWarnings()
	if opts.Ready != nil {
		opts.Ready(at)
	}
	if opts.Notify {
		a.notify(ctx, group)
	}
	a.radio.start(ctx)
	for _, loop := range []func(context.Context){a.manage, a.report, a.watchNATS, a.keepState} {
		group.Go(func() error {
			loop(ctx)
			return nil
		})
	}
	err := group.Wait()
	a.radio.stop()
	a.stopState()
	a.log.Info("agent stopped", zap.Error(err))
	return err
}
