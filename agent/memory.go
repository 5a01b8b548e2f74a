package agent

import (
	"os"
	"runtime/debug"

	"github.com/recorp-net/recorp/synth"
)

// The collector is asked to keep to memoryBase, which is mostly the NATS server
// and a full store, plus what planning the network takes.
const (
	memoryBase        = 31 << 20
	memoryPerNode     = 64 << 10
	memoryPerInstance = 8 << 10
)

// limitMemory sets the process's soft limit, unless the operator has.
func limitMemory(n synth.Network) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	limit, cycle := int64(memoryBase+memoryPerNode*len(n.Nodes)), n.Cycle()
	for _, f := range n.Flows {
		limit += memoryPerInstance * int64(cycle/f.Period)
	}
	debug.SetMemoryLimit(limit)
}
