package fountain

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func encoder(t testing.TB, size int) ([]byte, *Encoder) {
	t.Helper()
	message := make([]byte, size)
	for i := range message {
		message[i] = byte(Mix(uint64(size<<16 + i)))
	}
	e, err := NewEncoder(message)
	if err != nil {
		t.Fatal(err)
	}
	return message, e
}

// feed gives a decoder the first fragments, and returns its answer to the last.
func feed(d *Decoder, e *Encoder, n int) (message []byte, err error) {
	for i := range n {
		message, err = d.Add(e.Append(nil, uint16(i)))
	}
	return message, err
}

func TestMixIsSplitMix64(t *testing.T) {
	if got := Mix(0); got != 0xe220a8397b1dcdaf {
		t.Errorf("got %#x", got)
	}
}

func TestFragmentBytes(t *testing.T) {
	e, err := NewEncoder([]byte("abc"))
	if err != nil {
		t.Fatal(err)
	}
	want := append([]byte("\xba\x78\x16\xbf\x03\x00\x02\x01abc"), make([]byte, 70)...)
	if got := e.Append(nil, 0x0102); !bytes.Equal(got, want) {
		t.Errorf("got % x", got)
	}
}

func TestWithoutLossNoFragmentIsWasted(t *testing.T) {
	for _, size := range []int{1, BlockSize, BlockSize + 1, 64 * BlockSize, 64*BlockSize + 1, MaxMessage} {
		want, e := encoder(t, size)
		var d Decoder
		if got, err := feed(&d, e, e.Blocks()); err != nil || !bytes.Equal(got, want) {
			t.Errorf("size %d: got %d bytes, %v", size, len(got), err)
		}
		if got, err := feed(&d, e, e.Blocks()); got != nil || err != nil {
			t.Errorf("size %d: the message came twice, or %v", size, err)
		}
	}
}

func TestAnyEnoughFragmentsGiveTheMessage(t *testing.T) {
	const trials = 1000
	random := rand.New(rand.NewPCG(1, 2))
	surplus := 0
	for range trials {
		want, e := encoder(t, 1+random.IntN(BlockSize<<random.IntN(8)))
		// Some trials draw on the plain blocks, and some hardly at all.
		indices := random.Perm(e.Blocks() + 30<<random.IntN(8))[:e.Blocks()+30]
		var d Decoder
		last := slices.IndexFunc(indices, func(index int) bool {
			got, err := d.Add(e.Append(nil, uint16(index)))
			if err != nil || got != nil && !bytes.Equal(got, want) {
				t.Fatalf("size %d: wrong message, or %v", len(want), err)
			}
			return got != nil
		})
		if last < 0 {
			t.Fatalf("size %d: 30 spare fragments were not enough", len(want))
		}
		surplus += last + 1 - e.Blocks()
	}
	mean := float64(surplus) / trials
	if t.Logf("mean surplus: %.2f fragments", mean); mean >= 2 {
		t.Fail()
	}
}

func TestNoFragmentIsEmpty(t *testing.T) {
	for blocks := 1; blocks <= 8; blocks++ {
		_, e := encoder(t, blocks*BlockSize)
		for index := range uint16(1000) {
			if e.id.selection(index, 0) == 0 {
				t.Fatalf("fragment %d of %d blocks is empty", index, blocks)
			}
		}
	}
}

func TestTheDecoderStartsAfresh(t *testing.T) {
	_, other := encoder(t, 500)
	want, e := encoder(t, 3*BlockSize)
	var d Decoder
	if got, err := feed(&d, other, 2); got != nil || err != nil {
		t.Fatalf("part of a message gave %x, %v", got, err)
	}
	damaged := e.Append(nil, 2)
	damaged[headerSize] ^= 1
	if got, err := d.Add(damaged); got != nil || err != nil {
		t.Fatalf("one fragment gave %x, %v", got, err)
	}
	if got, err := feed(&d, e, 2); got != nil || !errors.Is(err, ErrHash) {
		t.Fatalf("a damaged message gave %x, %v", got, err)
	}
	if got, err := feed(&d, e, 3); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("the next try gave %x, %v", got, err)
	}
}

func TestLimits(t *testing.T) {
	for _, size := range []int{0, MaxMessage + 1} {
		if _, err := NewEncoder(make([]byte, size)); err == nil {
			t.Errorf("a message of %d bytes was accepted", size)
		}
	}
	_, e := encoder(t, 1)
	good := e.Append(nil, 0)
	for _, bad := range [][]byte{nil, good[:len(good)-1], append(good, 0), make([]byte, len(good))} {
		if _, err := new(Decoder).Add(bad); !errors.Is(err, ErrFragment) {
			t.Errorf("% x gave %v", bad, err)
		}
	}
}

// Whatever came before, a decoder takes the next message.
func FuzzAdd(f *testing.F) {
	_, seed := encoder(f, 100)
	f.Add(seed.Append(seed.Append(seed.Append(nil, 1), 700), 0))
	_, between := encoder(f, 1)
	want, e := encoder(f, 200)
	f.Fuzz(func(t *testing.T, stream []byte) {
		var d Decoder
		for fragment := range slices.Chunk(stream, headerSize+BlockSize) {
			if got, err := d.Add(fragment); got != nil && (err != nil || identify(got) != d.id) {
				t.Fatalf("gave % x, %v", got, err)
			}
		}
		_, _ = feed(&d, between, 1)
		if got, err := feed(&d, e, e.Blocks()); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("the next message gave % x, %v", got, err)
		}
	})
}

func TestThreeMessagesMayComeInTurns(t *testing.T) {
	for count, want := range map[int]int{1: 1, 3: 3, 4: 0} {
		var ds Decoders
		done := 0
		for index := range uint16(6) {
			for i := range count {
				message, e := encoder(t, 2*BlockSize+1+i)
				got, err := ds.Add(e.Append(nil, index))
				if err != nil || got != nil && !bytes.Equal(got, message) {
					t.Fatalf("message %d of %d gave % x, %v", i, count, got, err)
				}
				if got != nil {
					done++
				}
			}
		}
		if done != want {
			t.Errorf("%d of %d messages came, want %d", done, count, want)
		}
	}
}

// One stray fragment between each two of a message's does not stop it.
func FuzzDecoders(f *testing.F) {
	_, seed := encoder(f, 100)
	f.Add(seed.Append(seed.Append(nil, 1), 700), uint8(headerSize+BlockSize))
	f.Add(make([]byte, 30), uint8(headerSize))
	want, e := encoder(f, 500)
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		var ds Decoders
		var got []byte
		strays := slices.Collect(slices.Chunk(stream, max(int(size), 1)))
		for i := range e.Blocks() {
			if i < len(strays) && (len(strays[i]) < headerSize || identityOf(strays[i]) != e.id) {
				_, _ = ds.Add(strays[i])
			}
			got, _ = ds.Add(e.Append(nil, uint16(i)))
		}
		if !bytes.Equal(got, want) {
			t.Fatalf("gave % x", got)
		}
	})
}
