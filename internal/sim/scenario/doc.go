// Package scenario owns the proof that a mesh forms and heals: the text
// scenarios in testdata, and the benchmarks that time faults and repairs. It is
// all tests, and knows a run only by what package sim reports of it.
package scenario
