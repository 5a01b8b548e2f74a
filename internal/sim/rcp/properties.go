package rcp

import (
	"encoding/binary"
	"time"

	"github.com/recorp-net/recorp/internal/rcp/spinel"
	"github.com/recorp-net/recorp/radio"
	"github.com/recorp-net/recorp/slotclock"
)

const (
	defaultChannel    = 11
	apiVersion        = 11
	minHostAPIVersion = 4
	threadInterface   = 3
)

// settings are what a reset forgets.
type settings struct {
	enabled, stream, promiscuous bool
	// channel is what PHY_CHAN reads. A transmit moves the radio but not this.
	channel radio.Channel
	// power is only read back: the virtual air's links do not depend on it.
	power       int8
	keptBuffers int
	// retuning says that the radio has yet to move to channel.
	retuning bool
}

func (d *Device) get(f spinel.Frame) {
	v := d.value[:0]
	switch f.Property {
	case spinel.PropProtocolVersion:
		v = spinel.AppendPacked(v, spinel.ProtocolMajor, spinel.ProtocolMinor)
	case spinel.PropNCPVersion:
		v = append(append(v, d.profile.Firmware...), 0)
	case spinel.PropInterfaceType:
		v = spinel.AppendPacked(v, threadInterface)
	case spinel.PropCaps:
		v = spinel.AppendPacked(v, spinel.CapRadioOnly, spinel.CapRawMAC, spinel.CapAPIVersion, spinel.CapMinHostAPIVersion)
	case spinel.PropHardwareAddress:
		v = append(v, d.EUI64[:]...)
	case spinel.PropAPIVersion:
		v = spinel.AppendPacked(v, apiVersion)
	case spinel.PropMinHostAPIVersion:
		v = spinel.AppendPacked(v, minHostAPIVersion)
	case spinel.PropRadioCaps:
		v = spinel.AppendPacked(v, spinel.RadioCapTimedTransmit)
	case spinel.PropTimestamp:
		v = binary.LittleEndian.AppendUint64(v, timestamp(d.radio.Now(), d.profile.ShortClock))
	case spinel.PropPHYEnabled:
		v = append(v, spinel.Bool(d.settings.enabled))
	case spinel.PropPHYChannel:
		v = append(v, byte(d.settings.channel))
	case spinel.PropPHYTxPower:
		v = append(v, byte(d.settings.power))
	case spinel.PropRawStreamEnabled:
		v = append(v, spinel.Bool(d.settings.stream))
	case spinel.PropPromiscuousMode:
		v = append(v, spinel.Bool(d.settings.promiscuous)*spinel.PromiscuousFull)
	default:
		d.sendStatus(f.TID, spinel.StatusNoSuchProperty)
		return
	}
	d.value = v
	d.send(f.TID, f.Property, v)
}

func timestamp(t slotclock.RadioTime, short bool) uint64 {
	if short {
		return uint64(t.Stamp())
	}
	return uint64(time.Duration(t) / time.Microsecond)
}

func (d *Device) set(f spinel.Frame) {
	if len(f.Value) == 0 {
		d.sendStatus(f.TID, spinel.StatusParseError)
	} else if status := d.apply(f.Property, f.Value[0]); status != spinel.StatusOK {
		d.sendStatus(f.TID, status)
	} else {
		d.get(f)
	}
}

func (d *Device) apply(p spinel.Property, v byte) spinel.Status {
	s := &d.settings
	switch p {
	case spinel.PropPromiscuousMode:
		s.promiscuous = v != 0
		return spinel.StatusOK
	case spinel.PropPHYTxPower:
		s.power = min(int8(v), d.profile.MaxPower)
		return spinel.StatusOK
	case spinel.PropPHYEnabled:
		s.enabled = v != 0
		s.stream = s.stream && s.enabled
	case spinel.PropPHYChannel:
		if !s.enabled || d.holding() && d.profile.Retune == RefusesRetune {
			return spinel.StatusInvalidState
		}
		s.channel = radio.Channel(v)
	case spinel.PropRawStreamEnabled:
		if !s.enabled {
			return spinel.StatusInvalidState
		}
		s.stream = v != 0
	default:
		return spinel.StatusNoSuchProperty
	}
	if p == spinel.PropPHYChannel && d.profile.Retune == KeepsFrame {
		d.waiting.silent, d.onAir.silent = true, true
	} else {
		d.cancel()
	}
	if end, receiving := d.radio.ReceivingUntil(); receiving && p == spinel.PropPHYChannel && d.profile.FinishesReception {
		s.retuning = true
		d.retune.Set(end + time.Nanosecond)
	} else {
		d.tune()
	}
	return spinel.StatusOK
}

func (d *Device) tune() {
	s := &d.settings
	if s.retuning = false; s.stream {
		d.radio.Listen(s.channel)
	} else {
		d.radio.Off()
	}
}
