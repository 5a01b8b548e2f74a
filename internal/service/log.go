package service

import (
	"fmt"
	"os"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/buffer"
	"go.uber.org/zap/zapcore"
	"golang.org/x/sys/unix"
)

// NewLogger writes lines to standard error, in the journal's form if that is
// where they go. Past 100 a second with one message, it keeps one in 100, unless the
// message is WriteMessage.
func NewLogger(level zapcore.Level) *zap.Logger {
	encoder := zapcore.NewConsoleEncoder(zap.NewDevelopmentEncoderConfig())
	if stderrIsJournal() {
		encoder = newJournalEncoder()
	}
	core := zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), level)
	return zap.New(sampled{zapcore.NewSamplerWithOptions(core, time.Second, 100, 100), core})
}

// WriteMessage is the message of the line that records a write to a flow.
const WriteMessage = "write"

// sampled lets the record of writes past its sampler.
type sampled struct {
	zapcore.Core
	whole zapcore.Core
}

func (s sampled) Check(e zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if e.Message == WriteMessage {
		return s.whole.Check(e, checked)
	}
	return s.Core.Check(e, checked)
}

// stderrIsJournal compares the stream itself, as a redirected child inherits the variable.
func stderrIsJournal() bool {
	var stat unix.Stat_t
	return unix.Fstat(unix.Stderr, &stat) == nil && os.Getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stat.Dev, stat.Ino)
}

// journalEncoder leaves the time to the journal, and gives the level as a syslog priority.
type journalEncoder struct{ zapcore.Encoder }

func newJournalEncoder() journalEncoder {
	cfg := zap.NewDevelopmentEncoderConfig()
	cfg.TimeKey, cfg.LevelKey, cfg.ConsoleSeparator = "", "", " "
	return journalEncoder{zapcore.NewConsoleEncoder(cfg)}
}

func (e journalEncoder) Clone() zapcore.Encoder { return journalEncoder{e.Encoder.Clone()} }

func (e journalEncoder) EncodeEntry(entry zapcore.Entry, fields []zapcore.Field) (*buffer.Buffer, error) {
	out, err := e.Encoder.EncodeEntry(entry, fields)
	if err != nil {
		return nil, err
	}
	text := out.String()
	out.Reset()
	// The journal reads a priority from each line, so text in a message cannot choose one.
	for line := range strings.Lines(text) {
		out.AppendString(syslogPrefix(entry.Level) + line)
	}
	return out, nil
}

func syslogPrefix(level zapcore.Level) string {
	switch {
	case level >= zapcore.ErrorLevel:
		return "<3>"
	case level == zapcore.WarnLevel:
		return "<4>"
	case level == zapcore.InfoLevel:
		return "<6>"
	}
	return "<7>"
}
