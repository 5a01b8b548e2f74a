package chips

import (
	"debug/elf"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/image"
)

const firmware = "../../../firmware"

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func symbol(path, name string) uint32 {
	file := must(elf.Open(path))
	defer func() { _ = file.Close() }() // it was only read
	symbols := must(file.Symbols())
	return uint32(symbols[slices.IndexFunc(symbols, func(s elf.Symbol) bool { return s.Name == name })].Value)
}

// calls is the compiler's graph of who calls whom, and each function's own use of the stack.
type calls struct {
	frames  map[string]int
	callees map[string][]string
}

var (
	graphNode = regexp.MustCompile(`node: \{ title: "([^"]+)" label: "[^"]*?(\d+) bytes`)
	graphEdge = regexp.MustCompile(`sourcename: "([^"]+)" targetname: "([^"]+)"`)
	// byPointer matches the functions that the core is given, and two that it chooses between.
	byPointer, chosen = regexp.MustCompile(`device\.c:(now_of|set_alarm|listen|send|busy|off|sample|deliver)$|^cipher_encrypt$`), regexp.MustCompile(`station\.c:(act|prepare)$`)
)

func readCalls(dir string) calls {
	c := calls{map[string]int{}, map[string][]string{}}
	for _, path := range must(fs.Glob(os.DirFS(dir), "*/*.ci")) {
		text := string(must(os.ReadFile(filepath.Join(dir, path))))
		for _, m := range graphNode.FindAllStringSubmatch(text, -1) {
			c.frames[m[1]] = must(strconv.Atoi(m[2]))
		}
		for _, m := range graphEdge.FindAllStringSubmatch(text, -1) {
			c.callees[m[1]] = append(c.callees[m[1]], m[2])
		}
	}
	for name := range maps.Keys(c.frames) {
		if byPointer.MatchString(name) {
			c.callees["__indirect_call"] = append(c.callees["__indirect_call"], name)
		} else if chosen.MatchString(name) {
			c.callees["rc_run"] = append(c.callees["rc_run"], name)
		}
	}
	return c
}

// deepest is the most stack that a call of a function can take. None is recursive.
func (c calls) deepest(name string, known map[string]int) int {
	const arithmetic = 56
	if _, done := known[name]; !done {
		most := 0
		for _, callee := range c.callees[name] {
			most = max(most, c.deepest(callee, known))
		}
		if known[name] = most + c.frames[name]; strings.HasPrefix(name, "__aeabi") {
			known[name] = arithmetic
		}
	}
	return known[name]
}

func TestTheImagesFitTheChipWithTheirDeepestStack(t *testing.T) {
	for _, program := range []string{"make", "arm-none-eabi-gcc"} {
		if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") == "true" {
			t.Fatal(err)
		} else if err != nil {
			t.Skipf("%s is not installed", program)
		}
	}
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), "make", "-s", "-C", firmware, "OUT="+dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	const ramStart, interruptFrame = 0x20000000, 36
	c, known := readCalls(filepath.Join(dir, "chip")), map[string]int{}
	stack := c.deepest("reset", known) + interruptFrame + max(c.deepest("radio_interrupt", known), c.deepest("clock_interrupt", known))
	for _, board := range image.Boards() {
		path := filepath.Join(dir, string(board))
		blank := must(image.Load(path + ".hex"))
		_, flash := blank.Flash()
		ram, room := symbol(path+".elf", "bss_end")-ramStart, int(symbol(path+".elf", "stack_top")-ramStart-8)
		t.Logf("%s takes %d bytes of flash and %d of RAM, with %d for a stack of at most %d", board, len(flash), ram, room, stack)
		if len(flash) > 64<<10 || ram > 48<<10 || stack > room || known["recorp_work"] == 0 || !blank.Blank() || blank.Board() != board || !blank.FollowsBindings() {
			t.Errorf("the image for %s is too large, or not a blank one for that board", board)
		}
	}
}
