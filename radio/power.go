package radio

import (
	"errors"
	"fmt"
	"math"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
)

// SetTxPower asks for a transmit power, which firmware may round or limit. Like
// TxPower it waits for the answer and loses the events that come meanwhile, so
// call it straight after Open.
func (r *RCP) SetTxPower(dBm int) error {
	if dBm < math.MinInt8 || dBm > math.MaxInt8 {
		return fmt.Errorf("no radio has a transmit power of %d dBm", dBm)
	}
	s := setup{line: &r.line}
	s.set(fmt.Sprintf("set the transmit power to %d dBm", dBm), spinel.PropPHYTxPower, byte(dBm))
	return s.err
}

// TxPower returns the transmit power, or false if the firmware does not tell.
func (r *RCP) TxPower() (dBm int8, ok bool, err error) {
	s := setup{line: &r.line}
	s.get("read the transmit power", spinel.PropPHYTxPower, func(v *spinel.Reader) {
		if ok = v.Len() > 0; ok {
			dBm = int8(v.Uint8())
		}
	})
	if errors.Is(s.err, errRefused) {
		return 0, false, nil
	}
	return dBm, ok, s.err
}
