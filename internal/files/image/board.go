package image

// Board names a board that the firmware is built for.
type Board string

// The boards.
const (
	Dongle  Board = "nrf52840-dongle"
	DK      Board = "nrf52840-dk"
	Feather Board = "feather-nrf52840"
)

// Boards lists the boards in the order of their numbers in a settings block, from 1.
func Boards() []Board { return []Board{Dongle, DK, Feather} }

// Format returns the format that the board takes over USB. HEX will do for any board, with other tools.
func (b Board) Format() Format {
	switch b {
	case Dongle:
		return DFU
	case Feather:
		return UF2
	default:
		return HEX
	}
}
