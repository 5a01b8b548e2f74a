package study

import (
	"context"
	"math/rand/v2"

	"github.com/recorp-net/recorp/internal/study/capacity"
	"github.com/recorp-net/recorp/synth"
)

// Delivery is what arrived when each planner's plan, at its highest load, was
// executed with every link at one quality.
type Delivery struct {
	Site   string  `json:"site"`
	Floor  float64 `json:"min_link_quality"`
	Cycles int     `json:"cycles"`
	// Percents are the link qualities.
	Percents []int `json:"link_quality_percent"`
	// Delivered is by planner, and then by quality.
	Delivered [][]Delivered `json:"delivered"`
}

// Delivered is the share of packets that arrived, of all flows and of the worst.
type Delivered struct {
	All   float64 `json:"all"`
	Worst float64 `json:"worst_flow"`
}

func (c Config) measureDelivery(ctx context.Context, loads []synth.Network) (Delivery, error) {
	d := Delivery{Site: c.Sites[0].Name, Floor: loads[0].MinLinkQuality, Cycles: c.Cycles}
	for percent := 50; percent <= 100; percent += 5 {
		d.Percents = append(d.Percents, percent)
	}
	for p, planner := range capacity.Unbundled() {
		plan, err := planner.Plan(loads[p], false)
		if err != nil {
			return d, err
		}
		m, row := newMachine(plan), make([]Delivered, len(d.Percents))
		for i, percent := range d.Percents {
			if ctx.Err() != nil {
				return d, context.Cause(ctx)
			}
			row[i] = m.execute(rand.New(rand.NewPCG(c.Seed, uint64(p<<8|percent))), float64(percent)/100, c.Cycles)
		}
		d.Delivered = append(d.Delivered, row)
	}
	return d, nil
}
