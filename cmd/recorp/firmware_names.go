package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
)

var (
	// plainName has no capitals, so two that differ do so on any disk.
	plainName = regexp.MustCompile(`^[a-z0-9][a-z0-9_-]{0,63}$`)
	// deviceName is what Windows keeps for itself, whatever the extension.
	deviceName = regexp.MustCompile(`^(con|prn|aux|nul|com\d|lpt\d)$`)
	unsafeRun  = regexp.MustCompile(`[^a-z0-9]+`)
)

// fileNames gives each of the distinct nodes a file name of its own. A name that
// is not plain is cut down, and then gains a plus sign and a hash of the whole.
// So a node's file keeps its name as other nodes come and go.
func fileNames(nodes []string) []string {
	const longestStem, shortestHash = 40, 4
	names, taken := make([]string, len(nodes)), map[string]bool{}
	for i, node := range nodes {
		if plainName.MatchString(node) && !deviceName.MatchString(node) {
			names[i] = node
			continue
		}
		stem := unsafeRun.ReplaceAllString(strings.ToLower(node), "-")
		stem = cmp.Or(strings.Trim(stem[:min(len(stem), longestStem)], "-"), "node")
		hash := sha256.Sum256([]byte(node))
		for size := shortestHash; names[i] == "" || taken[names[i]]; size++ {
			names[i] = fmt.Sprintf("%s+%x", stem, hash[:size])
		}
		taken[names[i]] = true
	}
	return names
}
