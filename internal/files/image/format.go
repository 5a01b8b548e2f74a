package image

import "fmt"

// Format is a kind of file to write, named by its extension.
type Format string

// The formats.
const (
	// HEX is Intel HEX.
	HEX Format = "hex"
	// UF2 is for Adafruit's bootloader.
	UF2 Format = "uf2"
	// DFU is a package for Nordic's open bootloader.
	DFU Format = "zip"
)

// Formats lists the formats.
func Formats() []Format { return []Format{HEX, UF2, DFU} }

const (
	// dfuStart is where the dongle's bootloader puts a package, which holds no address.
	dfuStart = 0x1000
	// uf2Start is the end of the Feather's SoftDevice.
	uf2Start = 0x26000
)

// CheckFormat refuses a format that the image's board could not start it from.
func (im *Image) CheckFormat(f Format) error {
	switch own := im.board.Format(); {
	case f != HEX && own == HEX:
		return fmt.Errorf("the %s takes no .%s file, only .%s", im.board, f, HEX)
	case f != HEX && f != own:
		return fmt.Errorf("the %s takes no .%s file, only .%s or .%s", im.board, f, own, HEX)
	case f == DFU && im.start != dfuStart:
		return fmt.Errorf("the image starts at %#x, but the bootloader puts a package at %#x", im.start, dfuStart)
	case f == UF2 && (im.start < uf2Start || im.start%uf2Payload != 0):
		return fmt.Errorf("the image starts at %#x, but the bootloader needs a multiple of %d from %#x", im.start, uf2Payload, uf2Start)
	}
	return nil
}

// Encode returns the image as a file, or the error of CheckFormat.
func (im *Image) Encode(f Format) ([]byte, error) {
	if err := im.CheckFormat(f); err != nil {
		return nil, err
	}
	switch f {
	case UF2:
		return im.uf2(), nil
	case DFU:
		return im.dfu()
	default:
		return im.hex(), nil
	}
}
