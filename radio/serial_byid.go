package radio

import (
	"os"
	"path/filepath"
)

// ByID is where udev keeps a link, named by serial number, to each USB serial device.
const ByID = "/dev/serial/by-id"

// SerialOpener returns a function that opens a device again and again. It
// remembers the link in byID that led to the device and prefers it while it
// exists, so a dongle is found when it comes back under another name.
func SerialOpener(c SerialConfig, byID string) func() (Port, error) {
	var link string
	return func() (Port, error) {
		now := c
		if _, err := os.Stat(link); err == nil {
			now.Device = link
		}
		port, err := OpenSerial(now)
		if err == nil && link == "" {
			link = linkTo(c.Device, byID)
		}
		return port, err
	}
}

// linkTo returns the entry of dir that leads to a device, or "".
func linkTo(device, dir string) string {
	want, err := os.Stat(device)
	if err != nil {
		return ""
	}
	entries, _ := os.ReadDir(dir) // it exists only while a USB serial device does
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		if got, err := os.Stat(path); err == nil && os.SameFile(got, want) {
			return path
		}
	}
	return ""
}
