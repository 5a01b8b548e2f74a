package synth

// amendStrategy is a strategy, with whether it keeps out of the slots that
// control flows and longer layers have, so that those need not be sent again.
type amendStrategy struct {
	strategy
	sparing bool
	// sideways is as in gatherStrategy.
	sideways bool
}

// amendStrategies are tried in order. The first two are Plan's first. The rest
// are empirical like Plan's, and spread widely so that a flow that one cannot
// place gets a different route and budget from the next.
var amendStrategies = []amendStrategy{
	{strategy: strategy{relayPenalty: 2, paired: true, minChance: 0.15}, sparing: true},
	{strategy: strategy{relayPenalty: 2, paired: true, minChance: 0.15}},
	{strategy: strategy{relayPenalty: 12, busyWeight: 10, minChance: 0.02}},
	{strategy: strategy{relayPenalty: 3, busyWeight: 20, minChance: 0.4}},
	{strategy: strategy{relayPenalty: 40, busyWeight: 10, minChance: 0.08}},
	{strategy: strategy{relayPenalty: 0, busyWeight: 4, minChance: 0.005}},
}

// bundleStrategies take their place for flows that are to be bundled.
var bundleStrategies = []amendStrategy{
	{strategy: strategy{relayPenalty: 2, minChance: 0.15}, sparing: true},
	{strategy: strategy{relayPenalty: 2, minChance: 0.15}},
	{strategy: strategy{relayPenalty: 12, busyWeight: 10, minChance: 0.15}, sideways: true},
	{strategy: strategy{relayPenalty: 12, busyWeight: 4, minChance: 0.02}},
}

// phaseTries is how many phases are tried for flows that leave theirs to the planner.
const phaseTries = 4
