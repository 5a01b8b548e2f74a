package main

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/recorp-net/recorp/internal/files/image/imagetest"
	"github.com/recorp-net/recorp/internal/files/keyfile"
)

// scriptImage is "image BOARD START FILE", which writes a blank HEX image for a board's number.
func scriptImage(ts *testscript.TestScript, _ bool, args []string) {
	start, err := strconv.ParseUint(args[1], 0, 32)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[2]), imagetest.Hex(uint32(start), imagetest.Flash(args[0][0]-'0', 0x800)), 0o600))
}

func stopOn(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFirmware runs the command on an image that crosses 64 KiB and ends within a UF2
// block. It returns the file, and a check of the flash that a reader finds in it.
func writeFirmware(t *testing.T, board byte, start uint32, name string) (path string, check func(flash []byte)) {
	t.Helper()
	dir, blank := t.TempDir(), imagetest.Flash(board, 0x10124)
	path = filepath.Join(dir, name)
	stopOn(t, os.WriteFile(dir+"/blank.elf", imagetest.ELF(start, blank), 0o600))
	stopOn(t, os.WriteFile(dir+"/n.yaml", []byte("{gateway: gw, nodes: [{name: n}]}"), 0o600))
	stopOn(t, os.WriteFile(path, nil, 0o644))
	output(t, "recorp", "firmware", "n", "--network", dir+"/n.yaml", "--state-dir", dir, "--image", dir+"/blank.elf", "-o", path)
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v and %v", info, err)
	}
	keys, err := keyfile.Load(dir)
	stopOn(t, err)
	key := keys["n"].Key
	return path, func(flash []byte) {
		t.Helper()
		const settings, end = imagetest.BlockStart + 24, imagetest.BlockEnd
		if len(flash) != len(blank) || !bytes.Equal(flash[:settings], blank[:settings]) || !bytes.Equal(flash[end:], blank[end:]) {
			t.Fatalf("the code has changed, and is now %d bytes", len(flash))
		}
		if got := keyfile.Key(flash[imagetest.BlockStart+40:]); got != key || key == (keyfile.Key{}) {
			t.Errorf("the image has key %x, and the agent %x", got, key)
		}
	}
}

func TestSRecordReadsTheHex(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("srec_cat"); err != nil && os.Getenv("CI") == "" {
		t.Skip("needs srec_cat, from the package srecord")
	}
	path, check := writeFirmware(t, 1, 0x1000, "n.hex")
	flash, warnings := output(t, "srec_cat", path, "-intel", "-offset", "-0x1000", "-o", "-", "-binary")
	if check([]byte(flash)); warnings != "" {
		t.Error(warnings)
	}
}

func TestTheUF2HasWholeNumberedBlocks(t *testing.T) {
	t.Parallel()
	path, check := writeFirmware(t, 3, 0x26000, "n.uf2")
	file := []byte(readText(t, path))
	blocks := make([]struct {
		Magic  [8]byte
		Header [6]uint32
		Data   [476]byte
		End    uint32
	}, 0x102)
	if size, err := binary.Decode(file, binary.LittleEndian, blocks); err != nil || size != len(file) {
		t.Fatalf("%d of %d bytes are blocks: %v", size, len(file), err)
	}
	var flash []byte
	for i, b := range blocks {
		want := [6]uint32{0x2000, 0x26000 + uint32(len(flash)), 256, uint32(i), uint32(len(blocks)), 0xada52840}
		if string(b.Magic[:]) != "UF2\nWQ]\x9e" || b.Header != want || b.End != 0x0ab16f30 {
			t.Fatalf("block %d has %q, %x and %x", i, b.Magic, b.Header, b.End)
		}
		flash = append(flash, b.Data[:256]...)
	}
	check(bytes.TrimRight(flash, "\xff"))
}

// protoField returns the encoded value at a path of field numbers in a protobuf message.
func protoField(t *testing.T, message []byte, path ...protowire.Number) []byte {
	t.Helper()
	for len(message) > 0 {
		number, kind, tagSize := protowire.ConsumeTag(message)
		_, _, size := protowire.ConsumeField(message)
		stopOn(t, protowire.ParseError(size))
		value := message[tagSize:size]
		if message = message[size:]; number != path[0] {
			continue
		}
		if kind == protowire.BytesType {
			value, _ = protowire.ConsumeBytes(value)
		}
		if len(path) == 1 {
			return value
		}
		return protoField(t, value, path[1:]...)
	}
	return nil
}

func TestTheDFUPackageDescribesItsApplication(t *testing.T) {
	t.Parallel()
	path, check := writeFirmware(t, 1, 0x1000, "n.zip")
	file := readText(t, path)
	archive, err := zip.NewReader(strings.NewReader(file), int64(len(file)))
	stopOn(t, err)
	member := func(name string) []byte {
		data, err := fs.ReadFile(archive, name)
		stopOn(t, err)
		return data
	}
	var top struct {
		Manifest struct {
			Application struct {
				Bin string `json:"bin_file"`
				Dat string `json:"dat_file"`
			}
		}
	}
	stopOn(t, json.Unmarshal(member("manifest.json"), &top))
	flash, packet := member(top.Manifest.Application.Bin), member(top.Manifest.Application.Dat)
	check(flash)
	digest := sha256.Sum256(flash)
	slices.Reverse(digest[:])
	init := protoField(t, packet, 1, 2)
	for what, c := range map[string]struct{ got, want []byte }{
		"operation":   {protoField(t, packet, 1, 1), []byte{1}},
		"signature":   {protoField(t, packet, 2), nil},
		"hardware":    {protoField(t, init, 2), []byte{52}},
		"SoftDevices": {protoField(t, init, 3), []byte{0}},
		"type":        {protoField(t, init, 4), []byte{0}},
		"size":        {protoField(t, init, 7), binary.AppendUvarint(nil, uint64(len(flash)))},
		"hash type":   {protoField(t, init, 8, 1), []byte{3}},
		"hash":        {protoField(t, init, 8, 2), digest[:]},
	} {
		if !bytes.Equal(c.got, c.want) {
			t.Errorf("%s: got %x, want %x", what, c.got, c.want)
		}
	}
}

func TestFileNamesAreSafeAndDistinct(t *testing.T) {
	nodes := []string{"pump", "Pump", "PUMP", "../pump", "a/b", "a b", "a-b", ".", "-o", "nul", "水", "氷", strings.Repeat("é", 64), strings.Repeat("a", 128)}
	nodes = append(nodes, fileNames([]string{"Pump"})[0])
	seen := map[string]bool{"nul": true}
	for i, name := range fileNames(nodes) {
		if seen[name] || !regexp.MustCompile(`^[a-z0-9][a-z0-9_+-]{0,63}$`).MatchString(name) || name != fileNames(nodes[i : i+1])[0] {
			t.Errorf("%q gave %q", nodes[i], name)
		}
		seen[name] = true
	}
}
