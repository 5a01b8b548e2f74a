package main

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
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
		err = replaceFile(path, data.Bytes())
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // it may name the temporary file
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}

func replaceFile(path string, data []byte) error {
	mode := fs.FileMode(0o666)
	if old, err := os.Stat(path); err == nil {
		if !old.Mode().IsRegular() {
			return os.WriteFile(path, data, mode) // a pipe or a device must stay one
		}
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
		mode = old.Mode().Perm()
	}
	temp, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".recorp-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = temp.Write(data)
	if err = errors.Join(err, temp.Sync(), temp.Close()); err == nil {
		err = os.Rename(temp.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	return syncDir(filepath.Dir(path))
}

func syncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
