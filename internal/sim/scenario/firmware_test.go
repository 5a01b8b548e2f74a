//go:build firmware

package scenario

import "github.com/recorp-net/recorp/internal/sim/hostcore"

func init() { firmware = hostcore.Start }
