package main

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"time"
)

func jsonEncoder(w io.Writer) *json.Encoder {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return enc
}

// bound rounds down, so that it never promises more than was proved.
func bound(p float64) string {
	const scale, slack = 1e4, 1e-9
	return fmt.Sprintf("%.4f", math.Floor(p*scale+slack)/scale)
}

// share gives part of whole as a percentage that reads 100 only if none is missing.
func share(part, whole uint64) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f%%", float64(part*10_000/whole)/100)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func milliseconds(ms float64) string {
	return time.Duration(math.Round(ms * float64(time.Millisecond))).String()
}

func seconds(s float64) string {
	return (time.Duration(s) * time.Second).String()
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// byteSize, microamperes and years give a dash for zero, which means unknown.
func byteSize(n int) string { return known(n > 0, fmt.Sprintf("%d B", n)) }

func microamperes(ua float64) string { return known(ua > 0, fmt.Sprintf("%.1f µA", ua)) }

// years rounds down, so that it never promises more than was estimated.
func years(y float64) string {
	if y < 1 {
		return known(y > 0, fmt.Sprintf("%.2f y", math.Floor(100*y)/100))
	}
	return fmt.Sprintf("%.1f y", math.Floor(10*y)/10)
}
