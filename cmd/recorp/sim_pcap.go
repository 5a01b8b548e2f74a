package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/recorp-net/recorp/internal/sim"
	"github.com/recorp-net/recorp/internal/telemetry/capture"
)

// captureRun has a run write its frames to a file, and tells notes how to
// decrypt them. The function that it returns ends the capture.
func captureRun(run *sim.Run, path string, notes io.Writer) (finish func() error, err error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, inputError{fmt.Errorf("--pcap: %w", err)}
	}
	w, failure := capture.NewWriter(file)
	run.Capture(func(f capture.Frame) {
		if failure == nil {
			failure = w.Write(f)
		}
	}, func(key [16]byte, index uint8) { printKeyOption(notes, path, capture.KeyOption(key, index)) })
	return func() error {
		if failure == nil {
			failure = w.Flush()
		}
		if err := cmp.Or(failure, file.Close()); err != nil {
			return errors.New("--pcap: " + err.Error())
		}
		return nil
	}, nil
}

func printKeyOption(w io.Writer, path, option string) {
	fmt.Fprintf(w, "To decrypt: tshark -r %s -o '%s'\n", path, option)
}
