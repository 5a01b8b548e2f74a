package spinel

import "fmt"

// The version of the protocol that this package speaks.
const (
	ProtocolMajor = 4
	ProtocolMinor = 3
)

// Command says what a frame asks or tells.
type Command uint32

// Commands.
const (
	CmdNoop    Command = 0
	CmdReset   Command = 1
	CmdGet     Command = 2
	CmdSet     Command = 3
	CmdValueIs Command = 6
	cmdRemoved Command = 8
)

func (c Command) namesProperty() bool { return c >= CmdGet && c <= cmdRemoved }

// ResetStack is the argument of CmdReset that leaves the chip, and so its USB
// connection, running.
const ResetStack = 2

// Property names a value held by the co-processor.
type Property uint32

// Properties.
const (
	PropLastStatus        Property = 0
	PropProtocolVersion   Property = 1
	PropNCPVersion        Property = 2
	PropInterfaceType     Property = 3
	PropCaps              Property = 5
	PropHardwareAddress   Property = 8
	PropPHYEnabled        Property = 32
	PropPHYChannel        Property = 33
	PropPHYTxPower        Property = 37
	PropScanState         Property = 48
	PropScanMask          Property = 49
	PropScanPeriod        Property = 50
	PropRawStreamEnabled  Property = 55
	PropPromiscuousMode   Property = 56
	PropEnergyScanResult  Property = 57
	PropStreamDebug       Property = 112
	PropStreamRaw         Property = 113
	PropAPIVersion        Property = 176
	PropMinHostAPIVersion Property = 177
	PropTimestamp         Property = 2050
	PropRadioCaps         Property = 4619
)

// Entries of PropCaps.
const (
	CapRadioOnly         = 34
	CapAPIVersion        = 64
	CapMinHostAPIVersion = 65
	CapRawMAC            = 513
)

// RadioCapTimedTransmit is the bit of PropRadioCaps for frames sent at a given time.
const RadioCapTimedTransmit = 1 << 6

// PromiscuousFull is the PropPromiscuousMode that passes every frame.
const PromiscuousFull = 2

// ScanEnergy is the PropScanState that starts an energy scan.
const ScanEnergy = 2

// Status is the outcome of a request, or the cause of a reset.
type Status uint32

// Statuses.
const (
	StatusOK              Status = 0
	StatusUnimplemented   Status = 2
	StatusInvalidArgument Status = 3
	StatusInvalidState    Status = 4
	StatusInvalidCommand  Status = 5
	StatusParseError      Status = 9
	StatusNoSuchProperty  Status = 13
	StatusCCAFailure      Status = 18
	StatusPowerOn         Status = 112
	statusLastReset       Status = 127
)

// IsReset reports whether s announces that the co-processor has restarted.
func (s Status) IsReset() bool { return s >= StatusPowerOn && s <= statusLastReset }

var statusNames = [...]string{
	StatusOK:              "ok",
	StatusUnimplemented:   "unimplemented",
	StatusInvalidArgument: "invalid argument",
	StatusInvalidState:    "invalid state",
	StatusInvalidCommand:  "invalid command",
	StatusParseError:      "parse error",
	StatusNoSuchProperty:  "no such property",
	StatusCCAFailure:      "channel busy",
	StatusPowerOn:         "power-on",
	// The other causes of a reset follow in order.
	"external reset", "software reset", "fault", "crash", "failed assertion",
	"other reset", "unknown reset", "watchdog",
}

func (s Status) String() string {
	if s < Status(len(statusNames)) && statusNames[s] != "" {
		return fmt.Sprintf("status %d, %s", uint32(s), statusNames[s])
	}
	return fmt.Sprintf("status %d", uint32(s))
}
