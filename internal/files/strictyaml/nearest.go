package strictyaml

import "strings"

// nearest returns the index of the key that word most likely misspells.
func nearest(word string, keys []string) (index int, ok bool) {
	const longest = 64
	if len(word) > longest {
		return 0, false
	}
	word = strings.ToLower(word)
	best := longest
	for i, key := range keys {
		d := editDistance(word, key)
		similar := d <= len(key)/3 || d == 1 && len(key) > 1 ||
			min(len(word), len(key)) >= 3 && (strings.HasPrefix(word, key) || strings.HasPrefix(key, word))
		if similar && d < best {
			index, best, ok = i, d, true
		}
	}
	return index, ok
}

// editDistance counts insertions, deletions, replacements and swaps of
// neighbours (the optimal string alignment distance).
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		older, old, row = old, row, older
		row[0] = i
		for j := 1; j <= len(b); j++ {
			replace := old[j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			row[j] = min(replace, old[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
