package agent

import (
	"os"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/recorp-net/recorp/internal/telemetry"
)

// newLogger writes lines to standard error. Past 100 a second with one
// message, it keeps one in 100.
func newLogger(level zapcore.Level) *zap.Logger {
	encoder := zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig())
	core := zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), level)
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 100, 100))
}

// logEvent keeps users' text in fields, which the encoder escapes.
func logEvent(log *zap.Logger, e telemetry.Event) {
	level := zap.InfoLevel
	if e.Type == telemetry.RadioLost || e.Type == telemetry.PlanFailed || e.Type == telemetry.LinkViolation {
		level = zap.WarnLevel
	}
	version := zap.Skip()
	if e.PolicyVersion != 0 {
		version = zap.Uint32("policy_version", e.PolicyVersion)
	}
	log.Log(level, string(e.Type), zap.Uint64("asn", uint64(e.ASN)), version,
		ifSet("node", e.Node), ifSet("flow", e.Flow), ifSet("a", e.A), ifSet("b", e.B), ifSet("detail", e.Detail))
}

func ifSet(key, value string) zap.Field {
	if value == "" {
		return zap.Skip()
	}
	return zap.String(key, value)
}
