package policy

import "github.com/fxamacker/cbor/v2"

// Seal returns p as a whole update with the right hash, however wrong p is.
func Seal(p *Policy) ([]byte, error) {
	hash, err := p.hash()
	if err != nil {
		return nil, err
	}
	return cbor.Marshal(update{Format: updateFormat, Hash: hash, Changed: *p})
}
