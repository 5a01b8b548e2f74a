package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/recorp-net/recorp/internal/files/atomicfile"
)

// checkOutput refuses an output file that could not be written, or is the
// input, before any work is done. An empty output passes.
func checkOutput(output, input string) error {
	if output == "" {
		return nil
	}
	out, outErr := os.Stat(output)
	in, inErr := os.Stat(input)
	switch dir, err := os.Stat(filepath.Dir(output)); {
	case errors.Is(err, fs.ErrNotExist), err == nil && !dir.IsDir():
		return badInput(fmt.Sprintf("-o: there is no directory %s", filepath.Dir(output)))
	case outErr == nil && out.IsDir():
		return badInput(fmt.Sprintf("-o: %s is a directory", output))
	case outErr == nil && inErr == nil && os.SameFile(out, in):
		return badInput(fmt.Sprintf("-o: %s is the input, and would be lost", output))
	}
	return nil
}

// writeOutput gives path all that write produces, or leaves it as it was.
func writeOutput(path string, write func(io.Writer) error) error {
	var data bytes.Buffer
	err := write(&data)
	if err == nil {
		err = atomicfile.Write(path, data.Bytes())
	}
	return writeError(path, err)
}

// writeError words the failure to write path, and passes nil through.
func writeError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // it may name the temporary file
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}
