// Package arith has the whole-number sums that slots and cycles need.
package arith

type integer interface {
	~int | ~int32 | ~int64 | ~uint64
}

// GCD is the greatest common divisor of two numbers that are not negative.
func GCD[T integer](a, b T) T {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// RoundUp is the least multiple of step that is at least n.
func RoundUp[T integer](n, step T) T { return (n + step - 1) / step * step }
