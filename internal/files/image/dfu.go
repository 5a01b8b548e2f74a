package image

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

const (
	dfuBinary, dfuInit = "recorp.bin", "recorp.dat"
	dfuManifest        = `{"manifest": {"application": {"bin_file": "` + dfuBinary + `", "dat_file": "` + dfuInit + `"}}}` + "\n"
)

// dfu makes an unsigned package for Nordic's open bootloader. The same image always gives the same bytes.
func (im *Image) dfu() ([]byte, error) {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, member := range []struct {
		name string
		data []byte
	}{{"manifest.json", []byte(dfuManifest)}, {dfuBinary, im.data}, {dfuInit, initPacket(im.data)}} {
		header := &zip.FileHeader{Name: member.name, Method: zip.Deflate, Modified: time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC)}
		header.SetMode(0o600) // the key stays private if the package is unpacked
		w, err := archive.CreateHeader(header)
		if err != nil {
			return nil, err
		}
		if _, err := w.Write(member.data); err != nil {
			return nil, err
		}
	}
	err := archive.Close()
	return file.Bytes(), err
}

// initPacket makes the Packet of Nordic's dfu-cc.proto, which tells the bootloader what to expect.
func initPacket(application []byte) []byte {
	const (
		firmwareVersion, hardwareVersion, noSoftDevice      = 1, 52, 0
		opInit, typeApplication, hashSHA256, checkCRCAtBoot = 1, 0, 3, 1
	)
	digest := sha256.Sum256(application)
	slices.Reverse(digest[:]) // the bootloader compares it in little-endian order
	init := slices.Concat(
		numberField(1, firmwareVersion),
		numberField(2, hardwareVersion),
		bytesField(3, protowire.AppendVarint(nil, noSoftDevice)),
		numberField(4, typeApplication),
		numberField(5, 0), // the size of a SoftDevice
		numberField(6, 0), // the size of a bootloader
		numberField(7, uint64(len(application))),
		bytesField(8, numberField(1, hashSHA256), bytesField(2, digest[:])),
		numberField(9, 0), // not a debugging package
		bytesField(10, numberField(1, checkCRCAtBoot), bytesField(2)),
	)
	return bytesField(1, numberField(1, opInit), bytesField(2, init))
}

func numberField(field protowire.Number, value uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(nil, field, protowire.VarintType), value)
}

func bytesField(field protowire.Number, parts ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, field, protowire.BytesType), slices.Concat(parts...))
}
