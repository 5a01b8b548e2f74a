package main

import (
	"fmt"
	"math"

	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/pinout"
	"github.com/recorp-net/recorp/internal/telemetry/payload"
	"github.com/recorp-net/recorp/synth"
)

// readingWarning says how a field would spoil its input's reading, or is empty.
func readingWarning(f synth.Field, board image.Board) string {
	const leastSteps = 20
	supply := 3.0
	if board == image.Feather {
		supply = 3.3
	}
	span, steps := [2]float64{0, supply}, float64(leastSteps)
	switch in, err := pinout.ParseInput(f.Binding.Input); {
	case err != nil:
		return ""
	case in.Source == pinout.Temperature:
		span = [2]float64{-40, 85}
	case in.Source == pinout.Digital:
		span, steps = [2]float64{0, 1}, 1
	case f.Binding.Volts[1] > supply:
		return fmt.Sprintf("goes up to %v V, and a pin of this board takes no more than %v V", f.Binding.Volts[1], supply)
	case f.Binding.HasRange():
		span = [2]float64{min(f.Binding.Range[0], f.Binding.Range[1]), max(f.Binding.Range[0], f.Binding.Range[1])}
	}
	switch low, high := payload.Range(f); {
	case span[0] < low || span[1] > high:
		return fmt.Sprintf("holds only %.6g to %.6g, so its input's %v to %v will be cut off", low, high, span[0], span[1])
	case f.Type != synth.Float32 && f.Type != synth.Float64 && steps*math.Abs(f.Scale) > span[1]-span[0]:
		return fmt.Sprintf("has steps of %v, which are coarse for its input's %v to %v: give it a smaller scale", math.Abs(f.Scale), span[0], span[1])
	}
	return ""
}
