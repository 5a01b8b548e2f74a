// Package metrics serves the gateway's state to Prometheus. It owns the metrics'
// names, and knows nothing of where their values come from.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/recorp-net/recorp/internal/telemetry"
)

// maxScrapes bounds the memory that scrapers can hold.
const maxScrapes = 4

const secondsPerYear = 365.25 * 24 * 60 * 60

// Reading is the gateway's state at one instant.
type Reading struct {
	Network             string
	Healthy, RadioReady bool
	UptimeS             float64
	Warnings            int
	Mesh                telemetry.Mesh
	Slots               telemetry.Slots
	Flows               []telemetry.Flow
	Links               []telemetry.Link
	Nodes               []telemetry.Node
}

// Handler takes one reading for each scrape.
func Handler(read func() Reading) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector(read), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor would cost about a megabyte a scrape, and the answer does not leave the host.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: maxScrapes})
}

// collector keeps nothing between scrapes, so a series ends with its flow, link or node.
type collector func() Reading

// Describe names nothing, which makes this an unchecked collector.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c collector) Collect(out chan<- prometheus.Metric) {
	s := c()
	about := func(labels prometheus.Labels) series {
		labels["network"] = s.Network
		return series{out, labels}
	}
	all := about(prometheus.Labels{})
	all.gauge("healthy", "1 if /healthz answers 200.", one(s.Healthy))
	all.status(s)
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

func (m series) status(s Reading) {
	m.gauge("uptime_seconds", "Time since the agent started.", s.UptimeS)
	m.gauge("radio_ready", "1 if the radio works.", one(s.RadioReady))
	m.gauge("mesh_running", "1 once the mesh has formed.", one(s.Mesh.Phase == telemetry.Running))
	m.gauge("warnings", "Faults that the agent runs on with.", float64(s.Warnings))
	m.gauge("policy_version", "The active policy.", float64(s.Mesh.PolicyVersion))
	m.gauge("channels_blacklisted", "Channels left out.", float64(len(s.Mesh.ChannelsBlacklisted)))
	m.counter("slots_served_total", "Slots whose work was on time.", s.Slots.Served)
	m.counter("slots_missed_total", "Slots whose work was too late.", s.Slots.Missed)
	m.gauge("slot_lateness_p99_seconds", "How late the slot thread has lately woken, at the 99th percentile.", float64(s.Slots.Timing.LateP99)/1e6)
	m.counter("serial_garbage_total", "Unreadable frames from the serial line.", s.Slots.SerialGarbage)
	m.counter("air_garbage_total", "Unreadable frames from the air.", s.Slots.AirGarbage)
	m.counter("air_foreign_total", "Frames of other networks.", s.Slots.AirForeign)
	m.counter("air_rejected_total", "Forged or replayed frames.", s.Slots.AirRejected)
	m.counter("queue_overflows_total", "Results that the slot loop dropped at a full queue.", s.Slots.Overflows)
}

func (m series) flow(f telemetry.Flow) {
	m.gauge("flow_running", "1 if the active policy carries the flow.", one(f.State == telemetry.FlowRunning))
	m.gauge("flow_guaranteed", "1 if the flow's bound holds now.", one(f.Guaranteed))
	m.gauge("flow_reliability_bound", "The least chance of delivery while links keep to their floors.", f.Bound)
	m.gauge("flow_surviving_bound", "The bound after the loss of any one link or relay; 0 if one would stop the flow.", f.SurvivingBound)
	m.counter("flow_released_total", "Instances whose outcome the gateway knows.", f.Released)
	m.counter("flow_delivered_total", "Instances that arrived.", f.Delivered)
}

func (m series) link(l telemetry.Link) {
	m.gauge("link_weak", "1 if the link is below its floor or near it.", one(l.Weak))
	m.gauge("link_violated", "1 if the link does not keep to its floor.", one(l.State == telemetry.LinkViolated))
	m.gauge("link_delivery_ratio", "Share of recent exchanges that succeeded.", l.PDR)
	m.gauge("link_floor_ratio", "The floor that plans assume.", l.MinQuality)
	m.gauge("link_longest_burst", "The longest recent run of losses.", float64(l.LongestBurst))
	if l.RSSI != 0 {
		m.gauge("link_rssi_dbm", "Recent mean strength of b at a.", float64(l.RSSI))
	}
}

func (m series) node(n telemetry.Node) {
	m.gauge("node_joined", "1 if the node is in the mesh.", one(n.State == telemetry.NodeJoined))
	m.gauge("node_silent_seconds", "Time since the gateway last heard of the node.", n.SilentS)
	m.gauge("node_duty_cycle_ratio", "Share of slots in which the node's radio may be on.", n.DutyCycle)
	m.gaugeIfKnown("node_protocol_version", "The protocol that the node speaks on the air.", float64(n.Protocol))
	m.gaugeIfKnown("node_memory_used_bytes", "Memory that the node's share of the policy takes.", float64(n.MemoryUsed))
	m.gaugeIfKnown("node_memory_bytes", "Memory that the node has for policies.", float64(n.Memory))
	m.gaugeIfKnown("node_mean_current_amperes", "A battery node's estimated mean current.", n.MeanCurrentUA/1e6)
	m.gaugeIfKnown("node_battery_life_seconds", "The estimated life of a full cell at that current.", n.LifeYears*secondsPerYear)
}

// gaugeIfKnown makes no series of a zero, which would set off alerts on low values.
func (m series) gaugeIfKnown(name, help string, v float64) {
	if v > 0 {
		m.gauge(name, help, v)
	}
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
