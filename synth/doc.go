// Package synth turns a declared network into a policy: it owns the network
// and flow model, routing, the builder that fills slots, and the evaluator
// that bounds each flow's reliability.
//
// It knows nothing of files, clocks or radios. Every function is
// deterministic and leaves its arguments unchanged.
package synth
