package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/synth"
)

// warnings tells of what the images will do that their owner may not expect.
func (j firmwareJob) warnings() (all []string) {
	if j.network.Unsecured {
		all = append(all, "the network says security: off, so the node has no key and must be flashed again if that changes")
	}
	for _, f := range j.network.Flows {
		if !j.blank.FollowsBindings() {
			all = append(all, j.ignoredBindings(f)...)
			continue
		}
		var unbound []string
		for _, field := range f.Fields {
			if spoils := readingWarning(field, j.blank.Board()); spoils != "" && slices.Contains(j.nodes, f.From) {
				all = append(all, fmt.Sprintf("field %q of flow %q %s", field.Name, f.Name, spoils))
			}
			if field.Binding.Input == "" {
				unbound = append(unbound, field.Name)
			}
		}
		switch {
		case !slices.Contains(j.nodes, f.From):
		case len(unbound) == len(f.Fields):
			all = append(all, fmt.Sprintf("flow %q has no field with an input, so node %q sends empty samples", f.Name, f.From))
		case len(unbound) > 0:
			all = append(all, fmt.Sprintf("flow %q has fields with no input, which node %q sends as 0: %s", f.Name, f.From, strings.Join(unbound, ", ")))
		}
		if slices.Contains(j.nodes, f.To) && !slices.ContainsFunc(f.Fields, func(field synth.Field) bool { return field.Binding.Output != "" }) {
			all = append(all, fmt.Sprintf("flow %q has no field with an output, so node %q does nothing with it", f.Name, f.To))
		}
	}
	return all
}

func (j firmwareJob) ignoredBindings(f synth.Flow) (all []string) {
	for end, node := range [...]string{f.From, f.To} {
		if slices.Contains(j.nodes, node) && bindtag.Of(f)[end] != 0 {
			all = append(all, fmt.Sprintf("the image has an application of its own, which ignores the bindings of flow %q: node %q will not know that flow, nor make its outputs safe", f.Name, node))
		}
	}
	return all
}

// report says what was written, and what to do next.
func (j firmwareJob) report(issued []string) string {
	t := table{{"NODE", "KEY", "FILE"}}
	for i, node := range j.nodes {
		key := "kept"
		if j.network.Unsecured {
			key = "none"
		} else if slices.Contains(issued, node) {
			key = "new"
		}
		t.add(node, key, printable.Line(j.paths[i]))
	}
	text := t.String() + "\n"
	if len(issued) > 0 {
		text += paragraph("A running agent takes up a new key by itself. If the node is new to the network file, run 'recorp ctl reload'.")
	}
	if !j.network.Unsecured {
		text += paragraph("An image holds its node's key, so keep it secret and flash it onto one device only.") + "\n"
	}
	file := "FILE"
	if len(j.paths) == 1 {
		file = shellWord(printable.Line(j.paths[0]))
	}
	advice, command := howToFlash(j.blank.Board(), j.format, file)
	if text += paragraph(advice); command != "" {
		text += "  " + command + "\n"
	}
	return text
}

func howToFlash(board image.Board, format image.Format, file string) (advice, command string) {
	probe := "pyocd flash --target nrf52840 --erase sector " + file
	switch {
	case format == image.DFU:
		return "To flash the dongle, plug it in, press its sideways reset button so that the red LED pulses, and run this with its port:",
			"nrfutil nrf5sdk-tools dfu usb-serial -pkg " + file + " -p /dev/ttyACM0"
	case format == image.UF2:
		return "To flash the Feather, plug it in, press reset twice quickly, and copy the file to the drive that appears.", ""
	case board == image.Dongle:
		return "To flash the dongle, plug it in, press its sideways reset button, and write the file with the Programmer of nRF Connect for Desktop. For nrfutil, write a .zip.", ""
	case board == image.DK:
		return "To flash the DK, plug in its debugger's USB port and copy the file to the JLINK drive, or use a probe:", probe
	default:
		return "To flash the Feather with a probe, keeping its bootloader, run this. For USB, write a .uf2.", probe
	}
}
