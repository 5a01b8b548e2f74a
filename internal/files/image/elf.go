package image

import (
	"bytes"
	"debug/elf"
	"fmt"
	"slices"
)

// readELF takes each section at its load address, as objcopy does. Whole program
// segments will not do, as a linker may put the file's own headers in the first.
func readELF(file []byte) ([]segment, error) {
	f, err := elf.NewFile(bytes.NewReader(file))
	if err != nil {
		return nil, fmt.Errorf("the ELF file is damaged: %w", err)
	}
	if f.Class != elf.ELFCLASS32 || f.Machine != elf.EM_ARM || f.Data != elf.ELFDATA2LSB || f.Type != elf.ET_EXEC {
		return nil, fmt.Errorf("the ELF file is %v for %v, and not a program for a 32-bit little-endian ARM", f.Type, f.Machine)
	}
	var parts []segment
	for _, s := range f.Sections {
		if s.Flags&elf.SHF_ALLOC == 0 || s.Type == elf.SHT_NOBITS || s.FileSize == 0 {
			continue
		}
		origin, end := fmt.Sprintf("section %.32q", s.Name), s.Offset+s.FileSize
		i := slices.IndexFunc(f.Progs, func(p *elf.Prog) bool {
			return p.Type == elf.PT_LOAD && p.Off <= s.Offset && end <= p.Off+p.Filesz
		})
		switch {
		case end > uint64(len(file)):
			return nil, fmt.Errorf("%s runs past the end of the file", origin)
		case i < 0:
			return nil, fmt.Errorf("%s has no load address", origin)
		}
		parts = append(parts, segment{f.Progs[i].Paddr + s.Offset - f.Progs[i].Off, file[s.Offset:end], origin})
	}
	return parts, nil
}
