// Package bindtag owns the tags by which a node with bindings knows its flows. Each covers
// what the node's image holds of the flow's fields, so an image that is out of date does not
// know the flow: it sends empty samples, and leaves its outputs safe.
package bindtag

import (
	"fmt"

	"github.com/recorp-net/recorp/internal/mesh/policy"
	"github.com/recorp-net/recorp/synth"
)

// Of returns the tags of a flow at its source and at its destination, or 0 for an end that has
// no bindings. The flow must have its defaults. An output's safe value and timeout are left
// out, since an old one is better than no control. docs/dev/settings.md gives the text that is hashed.
func Of(flow synth.Flow) (tags [2]policy.Tag) {
	var texts [2]string
	for _, f := range flow.Fields {
		b := f.Binding
		if b.Input == "" && b.Output == "" {
			continue
		}
		layout := fmt.Sprintf("\n%s %s %t %d %g %t ", f.Name, f.Type, f.BigEndian, *f.Offset, f.Scale, b.Invert)
		if b.Input != "" {
			texts[0] += layout + fmt.Sprintf("%s %g %g %s", b.Input, b.Volts, b.Range, b.Pull)
		}
		if b.Output != "" {
			texts[1] += layout + fmt.Sprintf("%s %g", b.Output, b.PWM)
		}
	}
	for end, text := range texts {
		if text != "" {
			tags[end] = policy.TagOf(flow.Name + text)
		}
	}
	return tags
}
