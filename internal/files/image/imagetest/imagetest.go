// Package imagetest makes small firmware images for tests. It writes their bytes
// by itself, and must not know package image, which it is there to check.
package imagetest

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"fmt"
	"slices"
)

// The place of the settings block in an image's flash.
const (
	BlockStart = 0x200
	BlockEnd   = 0x600
)

// Flash returns size bytes of filler with a blank settings block for a board, by
// its number. The board keeps pin P0.05, which is AIN3, and pin P1.15.
func Flash(board byte, size int) []byte {
	flash := make([]byte, size)
	for i := range flash {
		flash[i] = byte(i % 251)
	}
	copy(flash[BlockStart:], bytes.Repeat([]byte{0xff}, BlockEnd-BlockStart))
	copy(flash[BlockStart:], binary.LittleEndian.AppendUint64(append([]byte("RECORPFW"), 1, 0, 0, 4, board, 0, 0, 0), 1<<5|1<<47))
	return flash
}

// Record returns one line of an Intel HEX file.
func Record(kind byte, offset uint16, data ...byte) string {
	b := append([]byte{byte(len(data)), byte(offset >> 8), byte(offset), kind}, data...)
	var checksum byte
	for _, x := range b {
		checksum -= x
	}
	return fmt.Sprintf(":%x%02x\n", b, checksum)
}

// Hex returns an Intel HEX file. It uses segment records, as objcopy does below 1 MiB.
func Hex(start uint32, flash []byte) []byte {
	var file []byte
	for data := range slices.Chunk(flash, 32) {
		file = append(file, Record(2, 0, byte(start>>16<<4), 0)+Record(0, uint16(start), data...)...)
		start += uint32(len(data))
	}
	return append(file, Record(1, 0)...)
}

// ELF returns a program whose last four bytes are data that runs from RAM. Its
// first segment takes in the file's headers, as a linker's may.
func ELF(start uint32, flash []byte) []byte {
	const headerSize, progSize, sectionSize, ram = 52, 32, 40, 0x20000000
	const text = headerSize + 2*progSize + 4*sectionSize
	code, load, alloc := uint32(len(flash)-4), uint32(elf.PT_LOAD), uint32(elf.SHF_ALLOC)
	file, _ := binary.Append(nil, binary.LittleEndian, struct {
		Header   elf.Header32
		Progs    [2]elf.Prog32
		Sections [4]elf.Section32
	}{
		elf.Header32{
			Ident: [16]byte{0x7f, 'E', 'L', 'F', 1, 1, 1}, Type: uint16(elf.ET_EXEC), Machine: uint16(elf.EM_ARM), Version: 1,
			Phoff: headerSize, Shoff: headerSize + 2*progSize, Ehsize: headerSize, Phentsize: progSize, Phnum: 2, Shentsize: sectionSize, Shnum: 4,
		},
		[2]elf.Prog32{
			{Type: load, Vaddr: start - text, Paddr: start - text, Filesz: text + code, Memsz: text + code},
			{Type: load, Off: text + code, Vaddr: ram, Paddr: start + code, Filesz: 4, Memsz: 68},
		},
		[4]elf.Section32{
			{},
			{Type: uint32(elf.SHT_PROGBITS), Flags: alloc, Addr: start, Off: text, Size: code},
			{Type: uint32(elf.SHT_PROGBITS), Flags: alloc, Addr: ram, Off: text + code, Size: 4},
			{Type: uint32(elf.SHT_NOBITS), Flags: alloc, Addr: ram + 4, Off: text + code + 4, Size: 64},
		},
	})
	return append(file, flash...)
}
