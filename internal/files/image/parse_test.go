package image

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/recorp-net/recorp/internal/files/image/imagetest"
)

func TestHexAndELFGiveTheSameFlash(t *testing.T) {
	flash := imagetest.Flash(3, 0x802)
	for _, file := range [][]byte{imagetest.Hex(0x26000, flash), imagetest.ELF(0x26000, flash)} {
		im, err := Parse(file)
		if err != nil {
			t.Fatal(err)
		}
		if start, data := im.Flash(); start != 0x26000 || !bytes.Equal(data, slices.Concat(flash, []byte{0xff, 0xff})) || im.Board() != Feather || !im.Blank() {
			t.Errorf("%.4q gave %d bytes at %#x for the %s", file, len(data), start, im.Board())
		}
	}
}

func TestAGapIsErasedFlash(t *testing.T) {
	im, err := Parse(append([]byte(imagetest.Record(0, 0x604, 1, 2, 3, 4)), imagetest.Hex(0, imagetest.Flash(2, 0x600))...))
	if err != nil || !bytes.Equal(im.data[0x600:], []byte{0xff, 0xff, 0xff, 0xff, 1, 2, 3, 4}) {
		t.Errorf("got %v", err)
	}
}

func TestABadFileIsRefusedWithItsCause(t *testing.T) {
	flash := imagetest.Flash(1, 0x600)
	good, program, record := string(imagetest.Hex(0, flash)), imagetest.ELF(0x1000, flash), imagetest.Record
	with := func(b []byte, at int, value byte) []byte { return slices.Concat(b[:at], []byte{value}, b[at+1:]) }
	inBlock := func(at int, value byte) string { return string(imagetest.Hex(0, with(flash, blockOffset+at, value))) }
	for want, file := range map[string]string{
		"neither":                        "",
		"line 1: the checksum":           ":00000001fe\n",
		"line 2: want a colon":           record(0, 0, 1) + "hello\n",
		"line 1: the record is not as":   ":0200000001fd\n",
		"line 1: unknown record type 6":  record(6, 0),
		"type 4 has 2 bytes, not 1":      record(4, 0, 1),
		"cut short":                      strings.TrimSuffix(good, record(1, 0)),
		"after the end-of-file":          good + good,
		"holds no data":                  record(1, 0),
		"address 0x10 is given twice":    record(0, 0x10, 1) + good,
		"line 2: the data at 0x10001000": record(4, 0, 0x10, 0) + record(0, 0x1000, 1) + good,
		"not a multiple of 4":            string(imagetest.Hex(2, flash)),
		"no settings block at 0x1200":    string(imagetest.Hex(0x1000, flash[:0x5fc])),
		"no settings block at 0x200":     inBlock(0, 'r'),
		"format 2":                       inBlock(8, 2),
		"claims 2048 bytes":              inBlock(11, 8),
		"board number 4":                 inBlock(12, 4),
		"ELF file is damaged":            string(program[:60]),
		"EM_386":                         string(with(program, 18, 3)),
		"runs past the end of the file":  string(program[:len(program)-1]),
		`section "" has no load address`: string(with(program, 52, 0)),
	} {
		if _, err := Parse([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	flash := imagetest.Flash(1, 0x604)
	f.Add(imagetest.Hex(0xfc00, flash))
	f.Add(imagetest.ELF(0x1000, flash))
	f.Add([]byte(imagetest.Record(4, 0, 0, 1) + imagetest.Record(0, 0, 1) + imagetest.Record(1, 0)))
	f.Fuzz(func(t *testing.T, file []byte) {
		im, err := Parse(file)
		if err != nil {
			return
		}
		if again, err := Parse(im.hex()); err != nil || again.start != im.start || !bytes.Equal(again.data, im.data) {
			t.Errorf("the image did not survive writing: %v", err)
		}
	})
}
