// Package image reads a field node's firmware image, fills in its settings for
// one node, and writes it in the formats that bootloaders take. It knows nothing
// of what the code in an image does, or of where keys are kept.
package image

import (
	"bytes"
	"debug/elf"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// maxFileSize leaves room for an ELF file's debugging data.
const maxFileSize = 64 << 20

// Image is what goes into a chip's flash. It has a sound settings block.
type Image struct {
	start uint32
	data  []byte
	board Board
}

// Load reads an Intel HEX or ELF file. Its errors name the file.
func Load(path string) (*Image, error) {
	// Without O_NONBLOCK a pipe that has no writer would hang its reader.
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	file, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	im, err := Parse(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return im, nil
}

// Parse is Load for a file's contents.
func Parse(file []byte) (*Image, error) {
	var parts []segment
	var err error
	switch {
	case len(file) > maxFileSize:
		err = fmt.Errorf("it is over %d MiB, too large for a firmware image", maxFileSize>>20)
	case bytes.HasPrefix(file, []byte(elf.ELFMAG)):
		parts, err = readELF(file)
	case bytes.HasPrefix(bytes.TrimSpace(file), []byte(":")):
		parts, err = readHex(file)
	default:
		err = errors.New("it is neither an Intel HEX nor an ELF file")
	}
	if err != nil {
		return nil, err
	}
	im := new(Image)
	if im.start, im.data, err = flatten(parts); err != nil {
		return nil, err
	}
	if im.board, err = im.checkBlock(); err != nil {
		return nil, err
	}
	return im, nil
}

// Flash returns the image's lowest address and its bytes from there, with 0xff
// in any gap. The bytes are the image's own.
func (im *Image) Flash() (start uint32, data []byte) { return im.start, im.data }

// Board returns the board that the image was built for.
func (im *Image) Board() Board { return im.board }

// Clone returns a copy, which can be given an identity of its own.
func (im *Image) Clone() *Image {
	return &Image{start: im.start, data: slices.Clone(im.data), board: im.board}
}
