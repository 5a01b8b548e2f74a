package compile

// Cost is what a policy asks of a field node.
type Cost struct {
	// Memory is the bytes that it needs for policies.
	Memory int
	// RadioOn is the expected share of time for which a battery node's radio is on,
	// with links at their floors. It and the rest are 0 for any other node.
	RadioOn, MeanUA, LifeYears float64
}
