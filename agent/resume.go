package agent

import (
	"cmp"
	"errors"

	"go.uber.org/zap"

	"github.com/recorp-net/recorp/internal/gateway"
	"github.com/recorp-net/recorp/internal/gateway/checkpoint"
)

const warnNoResume = "no_resume"

// withResume has a gateway leave checkpoints, and go on from the last one.
func (a *agent) withResume(g gateway.Config, cfg Config, opts Options) gateway.Config {
	if !opts.Resume {
		return g
	}
	keeper, err := checkpoint.Open(cmp.Or(cfg.StateDir, cfg.Socket))
	if a.noteCheckpoint(err); err != nil {
		return g
	}
	a.keeper, g.Uptime = keeper, checkpoint.Uptime
	g.Save = func(c *gateway.Checkpoint, err error) {
		// The slots of a clock that outruns the real one cannot be placed by it.
		if !a.pace.isLive() {
			c = nil
		}
		a.noteCheckpoint(errors.Join(err, keeper.Save(c)))
	}
	if opts.FastForward == nil {
		g.Resume, err = keeper.Load()
		a.logNotResumed(err)
	}
	return g
}

func (a *agent) releaseCheckpoint() {
	if a.keeper != nil {
		_ = a.keeper.Close() // it was only a lock
	}
}

func (a *agent) noteCheckpoint(err error) {
	if err != nil {
		a.warn(warnNoResume, "after a restart the mesh will have to form again, since no checkpoint can be kept in memory: "+err.Error())
	} else {
		a.clear(warnNoResume)
	}
}

func (a *agent) logNotResumed(why error) {
	if why != nil {
		a.log.Info("the mesh forms again", zap.String("reason", why.Error()))
	}
}
