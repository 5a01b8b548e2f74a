package agent

import (
	"fmt"
	"slices"
	"strings"

	"github.com/recorp-net/recorp/internal/bindtag"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/pinout"
	"github.com/recorp-net/recorp/synth"
)

// bindingsOf describes a flow's bindings as the network file has them.
func bindingsOf(f synth.Flow) (texts []string) {
	for _, field := range f.Fields {
		if b := field.Binding; b != (synth.Binding{}) {
			words := slices.Concat([]string{field.Name}, inputWords(b), outputWords(b))
			texts = append(texts, "("+strings.Join(words, " ")+")")
		}
	}
	return texts
}

func inputWords(b synth.Binding) (words []string) {
	if b.Input == "" {
		return nil
	}
	if words = []string{"from", b.Input}; b.HasRange() {
		words = append(words, fmt.Sprintf("volts %v range %v", b.Volts, b.Range))
	}
	if b.Pull != "" {
		words = append(words, "pull", string(b.Pull))
	}
	if in, _ := pinout.ParseInput(b.Input); b.Invert && in.Source == pinout.Digital {
		words = append(words, "inverted")
	}
	return words
}

func outputWords(b synth.Binding) (words []string) {
	if b.Output == "" {
		return nil
	}
	if words = []string{"to", b.Output}; b.HasPWM() {
		words = append(words, fmt.Sprint("pwm ", b.PWM))
	}
	if b.Invert {
		words = append(words, "inverted")
	}
	if b.Safe != nil {
		words = append(words, fmt.Sprint("safe ", *b.Safe))
	}
	if b.Timeout != 0 {
		words = append(words, "timeout", b.Timeout.String())
	}
	return words
}

// staleImages warns of the nodes whose images hold bindings that next has changed. No reload reaches those.
func staleImages(running, next synth.Network) (warnings []string) {
	was, now := imagesOf(running.WithDefaults()), imagesOf(next.WithDefaults())
	if len(now) > 0 && running.Flood != next.Flood && next.Flood == synth.Concurrent {
		warnings = append(warnings, "nodes that run the firmware do not relay concurrent floods")
	}
	var stale []string
	held := map[keyfile.EUI64][]string{}
	for name, device := range keyfile.DevicesOf(running) {
		held[device] = was[name]
	}
	for name, device := range keyfile.DevicesOf(next) {
		if old, existed := held[device]; existed && !slices.Equal(old, now[name]) {
			stale = append(stale, name)
		}
	}
	if slices.Sort(stale); len(stale) == 0 {
		return warnings
	}
	return append(warnings, "these need a new image from 'recorp firmware', and until then send no values and keep their outputs safe on flows whose fields have changed: "+quoted(stale))
}

// imagesOf describes, by node, all that its image holds. Only a node with bindings is known to have one.
func imagesOf(n synth.Network) map[string][]string {
	images := map[string][]string{}
	for _, f := range n.Flows {
		for end, tag := range bindtag.Of(f) {
			if node := [...]string{f.From, f.To}[end]; tag != 0 {
				images[node] = append(images[node], fmt.Sprint("tag ", tag))
			}
		}
		// The tags cover all but an output's safe value and timeout.
		for _, field := range f.Fields {
			b := field.Binding
			if b.Timeout = n.OutputTimeout(f, b); b.Output != "" {
				images[f.To] = append(images[f.To], fmt.Sprint(f.Name, outputWords(b)))
			}
		}
	}
	for _, node := range n.Nodes {
		if images[node.Name] != nil {
			images[node.Name] = append(images[node.Name], fmt.Sprint("battery ", node.Battery))
			slices.Sort(images[node.Name])
		}
	}
	return images
}
