// Package alloctest lets a test count one function's allocations while others
// allocate around it. It knows nothing of what it counts.
package alloctest

import (
	"runtime"
	"slices"
	"strings"
	"testing"
)

// Record has every allocation recorded until the test ends.
func Record(tb testing.TB) {
	rate := runtime.MemProfileRate
	runtime.MemProfileRate = 1
	tb.Cleanup(func() { runtime.MemProfileRate = rate })
}

// Within counts the allocations so far under a function, less those under a
// callee whose name contains one of except.
func Within(function string, except ...string) (count int64) {
	runtime.GC()
	runtime.GC()
	n, _ := runtime.MemProfile(nil, true)
	records := make([]runtime.MemProfileRecord, 2*n)
	n, _ = runtime.MemProfile(records, true)
	for _, r := range records[:n] {
		for frames, more := runtime.CallersFrames(r.Stack()), true; more; {
			var f runtime.Frame
			f, more = frames.Next()
			if slices.ContainsFunc(except, func(s string) bool { return strings.Contains(f.Function, s) }) {
				break
			}
			if strings.HasSuffix(f.Function, function) {
				count += r.AllocObjects
			}
		}
	}
	return count
}
