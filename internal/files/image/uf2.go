package image

import (
	"encoding/binary"
	"slices"
)

const (
	uf2Magic0, uf2Magic1, uf2MagicEnd = 0x0a324655, 0x9e5d5157, 0x0ab16f30

	uf2HasFamily = 0x2000
	uf2NRF52840  = 0xada52840
	uf2Block     = 512
	// uf2Payload is the only size that Adafruit's bootloader takes.
	uf2Payload = 256
)

func (im *Image) uf2() (file []byte) {
	count := (len(im.data) + uf2Payload - 1) / uf2Payload
	data := padded(slices.Clone(im.data), count*uf2Payload)
	for i := range uint32(count) {
		block := make([]byte, 0, uf2Block)
		for _, word := range []uint32{uf2Magic0, uf2Magic1, uf2HasFamily, im.start + i*uf2Payload, uf2Payload, i, uint32(count), uf2NRF52840} {
			block = binary.LittleEndian.AppendUint32(block, word)
		}
		block = append(block, data[i*uf2Payload:][:uf2Payload]...)
		file = append(file, binary.LittleEndian.AppendUint32(block[:uf2Block-4], uf2MagicEnd)...)
	}
	return file
}
