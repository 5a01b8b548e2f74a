// Package textfile turns the files that people save into UTF-8 text. It owns
// encodings, line ends, and the spellings of names and shares that mean the
// same in any file. It knows nothing of any file's syntax.
package textfile

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// writerWait is how long a named pipe may be without a writer.
const writerWait = 500 * time.Millisecond

var errNoWriter = errors.New("nothing was written to this pipe")

// Open is os.Open, but does not hang on a named pipe that nothing writes to.
// A pipe that has a writer is waited for, since that may be a slow program.
func Open(path string) (io.ReadCloser, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	if info.Mode()&fs.ModeNamedPipe == 0 {
		return f, nil
	}
	r := bufio.NewReader(f)
	for start := time.Now(); time.Since(start) < writerWait; time.Sleep(writerWait / 50) {
		if _, err := r.Peek(1); !errors.Is(err, io.EOF) {
			return pipe{r, f}, nil
		}
	}
	_ = f.Close()
	return nil, &fs.PathError{Op: "read", Path: path, Err: errNoWriter}
}

type pipe struct {
	io.Reader
	io.Closer
}

// ReadHead returns at most the first n bytes of a file. Its error leaves it to
// the caller to name the file.
func ReadHead(path string, n int64) (data []byte, err error) {
	f, err := Open(path)
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(f, n))
		_ = f.Close()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return data, err
}
