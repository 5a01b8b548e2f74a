package nats

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"syscall"
)

const markFile = "mark"

// mark is what the store held when it was last looked at, so that the next start can count what
// has gone. It is never synced, and decides nothing of what is forwarded. The zero value knows nothing.
type mark struct {
	// First and Last are places in the store, and Holes counts the places between them that are empty.
	First, Last, Holes uint64
	// Unsent is the first place that the plant lacks, or 0 without an uplink.
	Unsent uint64
	// Corrected is when the clock was last put forward, in Unix seconds, or clockWrong until it is.
	Corrected int64
}

func (m mark) encode() []byte {
	data, _ := binary.Append(nil, binary.LittleEndian, m) // its size is fixed
	return binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
}

func parseMark(data []byte) (m mark) {
	n, err := binary.Decode(data, binary.LittleEndian, &m)
	if err != nil || len(data) != n+crc32.Size || binary.LittleEndian.Uint32(data[n:]) != crc32.ChecksumIEEE(data[:n]) {
		return mark{}
	}
	return m
}

func readMark(dir string) mark {
	f, err := os.OpenFile(filepath.Join(dir, markFile), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return mark{}
	}
	data, _ := io.ReadAll(io.LimitReader(f, 256)) // what is cut short fails its checksum
	_ = f.Close()
	return parseMark(data)
}

// write overwrites the file in place, which costs the card one page each time the kernel flushes.
func (m mark) write(dir string) error {
	f, err := os.OpenFile(filepath.Join(dir, markFile), os.O_WRONLY|os.O_CREATE|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0o600)
	if err != nil {
		return err
	}
	_, err = f.Write(m.encode())
	return errors.Join(err, f.Close())
}
