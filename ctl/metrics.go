package ctl

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/recorp-net/recorp/internal/telemetry"
)

// maxScrapes bounds the memory that scrapers can hold.
const maxScrapes = 4

func metrics(snapshot func() Snapshot) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(snapshot), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor would cost about a megabyte a scrape, and the answer does not leave the host.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: maxScrapes})
}

// collector reads one snapshot a scrape, so a series ends with its flow, link or node.
type collector func() Snapshot

// Describe names nothing, which makes this an unchecked collector.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c collector) Collect(out chan<- prometheus.Metric) {
	s := c()
	about := func(labels prometheus.Labels) series {
		labels["network"] = s.Status.Network
		return series{out, labels}
	}
	all := about(prometheus.Labels{})
	all.gauge("healthy", "1 if /healthz answers 200.", one(healthOf(s).Healthy))
	all.status(s.Status)
	for _, f := range s.Flows {
		about(prometheus.Labels{"flow": f.Name}).flow(f)
	}
	for _, l := range s.Links {
		about(prometheus.Labels{"a": l.A, "b": l.B}).link(l)
	}
	for _, n := range s.Nodes {
		// Anyone in range can make strangers, and so could make series.
		if n.State != telemetry.NodeStranger && n.State != telemetry.NodeGateway {
			about(prometheus.Labels{"node": n.Name}).node(n)
		}
	}
}

// series makes the metrics of one thing.
type series struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (m series) status(s Status) {
	m.gauge("uptime_seconds", "Time since the agent started.", s.UptimeS)
	m.gauge("radio_ready", "1 if the radio works.", one(s.Radio == RadioReady))
	m.gauge("mesh_running", "1 once the mesh has formed.", one(s.Phase == telemetry.Running))
	m.gauge("warnings", "Faults that the agent runs on with.", float64(len(s.Warnings)))
	m.gauge("policy_version", "The active policy.", float64(s.PolicyVersion))
	m.gauge("channels_blacklisted", "Channels left out.", float64(len(s.ChannelsBlacklisted)))
	m.counter("slots_served_total", "Slots whose work was on time.", s.Served)
	m.counter("slots_missed_total", "Slots whose work was too late.", s.Missed)
	m.gauge("slot_lateness_p99_seconds", "How late the slot thread has lately woken, at the 99th percentile.", float64(s.Timing.LateP99)/1e6)
	m.counter("serial_garbage_total", "Unreadable frames from the serial line.", s.SerialGarbage)
	m.counter("air_garbage_total", "Unreadable frames from the air.", s.AirGarbage)
	m.counter("air_foreign_total", "Frames of other networks.", s.AirForeign)
	m.counter("air_rejected_total", "Forged or replayed frames.", s.AirRejected)
	m.counter("queue_overflows_total", "Results that the slot loop dropped at a full queue.", s.Overflows)
}

func (m series) flow(f Flow) {
	m.gauge("flow_running", "1 if the active policy carries the flow.", one(f.State == telemetry.FlowRunning))
	m.gauge("flow_guaranteed", "1 if the flow's bound holds now.", one(f.Guaranteed))
	m.gauge("flow_reliability_bound", "The least chance of delivery while links keep to their floors.", f.Bound)
	m.counter("flow_released_total", "Instances whose outcome the gateway knows.", f.Released)
	m.counter("flow_delivered_total", "Instances that arrived.", f.Delivered)
}

func (m series) link(l Link) {
	m.gauge("link_violated", "1 if the link does not keep to its floor.", one(l.State == telemetry.LinkViolated))
	m.gauge("link_delivery_ratio", "Share of recent exchanges that succeeded.", l.PDR)
	m.gauge("link_floor_ratio", "The floor that plans assume.", l.MinQuality)
	m.gauge("link_longest_burst", "The longest recent run of losses.", float64(l.LongestBurst))
	if l.RSSI != 0 {
		m.gauge("link_rssi_dbm", "Recent mean strength of b at a.", float64(l.RSSI))
	}
}

func (m series) node(n Node) {
	m.gauge("node_joined", "1 if the node is in the mesh.", one(n.State == telemetry.NodeJoined))
	m.gauge("node_silent_seconds", "Time since the gateway last heard of the node.", n.SilentS)
	m.gauge("node_duty_cycle_ratio", "Share of slots in which the node's radio may be on.", n.DutyCycle)
}

func (m series) gauge(name, help string, v float64) { m.emit(name, help, prometheus.GaugeValue, v) }

func (m series) counter(name, help string, v uint64) {
	m.emit(name, help, prometheus.CounterValue, float64(v))
}

func (m series) emit(name, help string, kind prometheus.ValueType, v float64) {
	desc := prometheus.NewDesc("recorp_"+name, help, nil, m.labels)
	metric, err := prometheus.NewConstMetric(desc, kind, v)
	if err != nil {
		metric = prometheus.NewInvalidMetric(desc, err)
	}
	m.out <- metric
}

func one(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
