package image

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/recorp-net/recorp/internal/pinout"
	"github.com/recorp-net/recorp/synth"
)

// docs/dev/settings.md gives the layout of the settings block.
const (
	blockOffset = 0x200
	blockSize   = 1024
	blockMagic  = "RECORPFW"
	blockFormat = 1
	// headerSize is the part that the build writes. The settings' CRC follows it.
	headerSize = 24
)

// header is the start of the block.
type header struct {
	Magic        [8]byte
	Format, Size uint16
	Board        uint8
	// OwnApp is set if the application is not the ready one, which follows the bindings.
	OwnApp   bool
	_        [2]byte
	Reserved uint64
}

func (h header) reserves(pin pinout.Pin) bool { return h.Reserved>>pin&1 != 0 }

// settings is all that follows the CRC.
type settings struct {
	PAN      uint16
	Battery  bool
	Count    uint8
	EUI64    uint64
	JoinKey  [16]byte
	Channels uint32
	_        [4]byte
	Bindings [synth.MaxBindings]binding
}

func (im *Image) block() []byte { return im.data[blockOffset:][:blockSize] }

func (im *Image) header() (h header) {
	_, _ = binary.Decode(im.block(), binary.LittleEndian, &h) // the block is long enough
	return h
}

func (im *Image) checkBlock() (Board, error) {
	if len(im.data) < blockOffset+blockSize || !bytes.HasPrefix(im.block(), []byte(blockMagic)) {
		return "", fmt.Errorf("it is no Recorp firmware: there is no settings block at %#x", im.start+blockOffset)
	}
	switch h := im.header(); {
	case h.Format != blockFormat:
		return "", fmt.Errorf("its settings block has format %d, and this recorp knows only format %d; use the image that came with it", h.Format, blockFormat)
	case h.Size != blockSize:
		return "", fmt.Errorf("its settings block claims %d bytes, not %d", h.Size, blockSize)
	case h.Board == 0 || int(h.Board) > len(Boards()):
		return "", fmt.Errorf("it is for board number %d, which this recorp does not know", h.Board)
	default:
		return Boards()[h.Board-1], nil
	}
}

// FollowsBindings reports whether the image has the ready application.
func (im *Image) FollowsBindings() bool { return !im.header().OwnApp }

// Blank reports whether the image is as it was built, with no identity.
func (im *Image) Blank() bool {
	return bytes.Count(im.block()[headerSize:], []byte{erased}) == blockSize-headerSize
}

func (im *Image) store(s settings) error {
	crc, rest := im.block()[headerSize:], im.block()[headerSize+crc32.Size:]
	if _, err := binary.Encode(rest, binary.LittleEndian, s); err != nil {
		return err
	}
	binary.LittleEndian.PutUint32(crc, crc32.ChecksumIEEE(rest))
	return nil
}
