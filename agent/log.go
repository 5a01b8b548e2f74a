package agent

import (
	"encoding/hex"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/telemetry"
)

func levelOf(t telemetry.EventType) zapcore.Level {
	switch t {
	case telemetry.PlanFailed, telemetry.FlowSuspension, telemetry.ReloadFailed:
		return zap.ErrorLevel
	case telemetry.RadioLost, telemetry.Warning, telemetry.LinkViolation, telemetry.FloorLowered, telemetry.NodeLoss,
		telemetry.Stranger, telemetry.ChannelBarred, telemetry.Alarm, telemetry.MarginLost, telemetry.GuaranteeWithdrawn:
		return zap.WarnLevel
	case telemetry.Message:
		return zap.DebugLevel
	default:
		return zap.InfoLevel
	}
}

// logEvent keeps users' text in fields, which the encoder escapes.
func logEvent(log *zap.Logger, e telemetry.Event) {
	log.Log(levelOf(e.Type), string(e.Type), zap.Uint64("asn", uint64(e.ASN)),
		ifSet(zap.Uint32, "policy_version", e.PolicyVersion), ifSet(zap.String, "node", e.Node), ifSet(zap.String, "flow", e.Flow),
		ifSet(zap.String, "a", e.A), ifSet(zap.String, "b", e.B), ifSet(zap.Int, "channel", e.Channel),
		ifSet(zap.String, "payload_hex", hex.EncodeToString(e.Payload)), ifSet(zap.Float64, "latency_ms", e.LatencyMS),
		ifSet(zap.String, "detail", e.Detail))
}

func ifSet[T comparable](field func(string, T) zap.Field, key string, value T) zap.Field {
	var zero T
	if value == zero {
		return zap.Skip()
	}
	return field(key, value)
}
