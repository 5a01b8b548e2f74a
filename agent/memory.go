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
	memoryPerNode     = 48 << 10
	memoryPerInstance = 8 << 10
)

// Layers keep a policy from growing with the common multiple of the periods. So a
// flow's instances are counted over at most countedSlots, and up to countedInstances.
const countedSlots, countedInstances = 6000, 32

// limitMemory sets the process's soft limit, unless the operator has.
func limitMemory(n synth.Network) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(memoryLimit(n))
	}
}

func memoryLimit(n synth.Network) int64 {
	limit, slots := int64(memoryBase+memoryPerNode*len(n.Nodes)), min(n.Cycle(), countedSlots)
	for _, f := range n.Flows {
		limit += memoryPerInstance * int64(min(max(slots/f.Period, 1), countedInstances))
	}
	return limit
}
