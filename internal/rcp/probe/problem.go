package probe

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Problem is a mistake in how a radio is set up.
type Problem struct {
	// Code names the kind of mistake, for programs.
	Code string `json:"code"`
	// Detail says what is wrong and what to do.
	Detail string `json:"detail"`
}

func (p *Problem) Error() string { return p.Detail }

// asProblem gives err a code, unless it has one.
func asProblem(code string, err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	return &Problem{code, err.Error()}
}

// openProblem classifies an error of radio.OpenSerial, which has its remedy.
func openProblem(device string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return &Problem{"no_device", err.Error()}
	case errors.Is(err, fs.ErrPermission):
		return &Problem{"no_permission", err.Error()}
	case errors.Is(err, syscall.EBUSY):
		return &Problem{"busy", err.Error() + holders(device)}
	case errors.Is(err, syscall.ENOTTY), errors.Is(err, syscall.EISDIR):
		return &Problem{"not_serial", err.Error()}
	}
	return err
}

// holders returns a clause that names the processes with the device open, as
// far as this user may see them.
func holders(device string) string {
	target, err := filepath.Abs(device)
	if err == nil {
		target, err = filepath.EvalSymlinks(target)
	}
	if err != nil {
		return ""
	}
	var names []string
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*") // the pattern is well formed
	for _, fd := range descriptors {
		if link, err := os.Readlink(fd); err != nil || link != target {
			continue
		}
		process := filepath.Dir(filepath.Dir(fd))
		if name, err := os.ReadFile(filepath.Join(process, "comm")); err == nil {
			names = append(names, fmt.Sprintf("%q (pid %s)", strings.TrimSpace(string(name)), filepath.Base(process)))
		}
	}
	if len(names) == 0 {
		return ""
	}
	return "; it is open in " + strings.Join(slices.Compact(names), ", ")
}
