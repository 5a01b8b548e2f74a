package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
)

const root = "../.."

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// The commands run as they are written, but with a socket, ports and an output
// file of the test's own. The go tool's part in them is what built this test.
func TestTheReadmesCommandsWork(t *testing.T) {
	t.Parallel()
	var socket string
	dir, ran := t.TempDir(), 0
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(readText(t, root+"/README.md"), -1) {
		for line := range strings.Lines(block[1]) {
			line, _, _ = strings.Cut(line, "#")
			line = strings.NewReplacer("go run ./cmd/", "", "examples/", root+"/examples/", "policy.json", dir+"/policy.json").Replace(line)
			switch args := strings.Fields(line); {
			case slices.Equal(args, []string{"go", "test", "./..."}), slices.Equal(args, []string{"go", "install", "./cmd/recorp"}):
			case args[1] == "demo":
				cmd, out, at := startBinary(t, args[0], append(args[1:], "--json", "--http-listen", "127.0.0.1:0")...)
				defer stopBinary(t, cmd, syscall.SIGTERM)
				awaitSample(t, out, func(bool) bool { return true })
				socket = at
			case args[1] == "ctl" && args[2] == "send":
				// One value in a hundred may be lost, and more on a busy machine.
				out, _ := exec.CommandContext(t.Context(), args[0], append(args[1:], "--socket", socket, "--json")...).Output()
				if !regexp.MustCompile(`"outcome": "(delivered|sent|lost|expired)"`).Match(out) {
					t.Errorf("%s gave %s", line, out)
				}
			case args[1] == "ctl":
				args = append(args, "--socket", socket)
				fallthrough
			default:
				if out, _ := output(t, args[0], args[1:]...); out == "" {
					t.Errorf("%s printed nothing", line)
				}
				ran++
			}
		}
	}
	if ran < 5 {
		t.Errorf("only %d commands were found", ran)
	}
}

func TestTheDocsLinksLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob(root + "/docs/*.md")
	dev, _ := filepath.Glob(root + "/docs/dev/*.md")
	link, heading := regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`), regexp.MustCompile(`(?m)^#+ (.*)$`)
	for _, page := range slices.Concat(pages, dev, []string{root + "/README.md"}) {
		for _, l := range link.FindAllStringSubmatch(readText(t, page), -1) {
			target := page
			if l[1] != "" {
				target = filepath.Join(filepath.Dir(page), l[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if l[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(readText(t, target), -1), func(h []string) bool {
				return strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(h[1]), ""), " ", "-") == l[2]
			}) {
				t.Errorf("%s: %s has no heading %q", page, target, l[2])
			}
		}
	}
}
