package state

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

const (
	format   = 1
	maxBytes = 256 << 20
)

// errNewer is the error for a file that is sound, as far as this release can tell.
var errNewer = errors.New("it is from a newer recorp")

// envelope is the form of every file: the checksum covers the data's bytes as they stand.
type envelope struct {
	Format int             `json:"format"`
	Kind   string          `json:"kind"`
	SHA256 string          `json:"sha256"`
	Data   json.RawMessage `json:"data"`
}

type content interface {
	ceiling | Mesh | Backup
	kind() string
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

func encode[C content](c C) ([]byte, error) {
	data, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	file, err := json.Marshal(envelope{Format: format, Kind: c.kind(), SHA256: checksum(data), Data: data})
	return append(file, '\n'), err
}

func decode[C content](file []byte) (c C, err error) {
	var e envelope
	switch err := json.Unmarshal(file, &e); {
	case err != nil:
		return c, fmt.Errorf("it is cut short or is not JSON: %w", err)
	case e.Format > format && e.SHA256 == checksum(e.Data):
		return c, fmt.Errorf("%w, with format %d", errNewer, e.Format)
	case e.Format != format || e.Kind != c.kind():
		return c, fmt.Errorf("it is no %s file", c.kind())
	case e.SHA256 != checksum(e.Data):
		return c, errors.New("it does not match its checksum")
	}
	if err := json.Unmarshal(e.Data, &c); err != nil {
		return *new(C), err
	}
	return c, nil
}

func readFile(path string) ([]byte, error) {
	// Without O_NONBLOCK a pipe in the file's place would hang its reader.
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, maxBytes))
	return data, errors.Join(err, f.Close())
}
