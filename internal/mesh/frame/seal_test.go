package frame

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/dtls/v3/pkg/crypto/ccm"

	"github.com/recorp-net/recorp/slotclock"
)

func reference(t *testing.T, k Key) cipher.AEAD {
	t.Helper()
	block, err := aes.NewCipher(k[:])
	if err != nil {
		t.Fatal(err)
	}
	aead, err := ccm.NewCCM(block, micSize, len(nonce{}))
	if err != nil {
		t.Fatal(err)
	}
	return aead
}

func TestCCMAgreesWithAnotherImplementation(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	draw := func(n int) []byte {
		b := make([]byte, n)
		_, _ = source.Read(b) // never fails
		return b
	}
	for range 5000 {
		key, n := Key(draw(16)), nonce(draw(13))
		public, plain := draw(random.IntN(1<<random.IntN(11))), draw(random.IntN(1<<random.IntN(11)))
		c, secret := NewCipher(key), bytes.Clone(plain)
		mic := c.seal(&n, public, secret)
		if !bytes.Equal(slices.Concat(secret, mic[:]), reference(t, key).Seal(nil, n[:], plain, public)) {
			t.Fatalf("%d public and %d secret bytes are sealed differently", len(public), len(plain))
		}
		if !c.open(&n, public, secret, mic[:]) || !bytes.Equal(secret, plain) {
			t.Fatalf("%d public and %d secret bytes do not open", len(public), len(plain))
		}
	}
}

func TestSealAndOpenDoNotAllocate(t *testing.T) {
	c, out, in := NewCipher(testKey), make([]byte, 0, MaxFrame), new([MaxFrame]byte)
	for _, h := range headers {
		if n := testing.AllocsPerRun(10, func() {
			if _, _, err := c.Open(in, c.Seal(append(h.header.Append(out), "a sample"...), testASN), testASN); err != nil {
				t.Fatal(err)
			}
		}); n > 0 {
			t.Errorf("%s takes %v allocations", h.wire, n)
		}
	}
}

func TestAFrameOpensOnlyUnchangedInItsSlotUnderItsKey(t *testing.T) {
	buf := new([MaxFrame]byte)
	for _, c := range headers {
		psdu := sealed(c.header, "a sample")
		for bit := range 8 * len(psdu) {
			changed := bytes.Clone(psdu)
			changed[bit/8] ^= 1 << (bit % 8)
			if _, _, err := open(changed); err == nil {
				t.Errorf("%s opens with bit %d changed", c.wire, bit)
			}
		}
		for bit := range 40 {
			if _, _, err := NewCipher(testKey).Open(buf, psdu, testASN^1<<bit); !errors.Is(err, ErrMIC) {
				t.Errorf("%s gave %v with bit %d of the ASN changed", c.wire, err, bit)
			}
		}
		if _, _, err := NewCipher(Key{}).Open(buf, psdu, testASN); !errors.Is(err, ErrMIC) {
			t.Errorf("%s gave %v under another key", c.wire, err)
		}
	}
}

var testJoin = Join{PAN: 1, Epoch: 2, Node: 3, Challenge: 4}

func TestAnAcceptIsOnlyForItsSession(t *testing.T) {
	want, session := Accept{Addr: 9, KeyIndex: 2, Key: Key{7}}, testJoin.Session(testKey)
	// The nonce's slot may lie on either side of the flood's, and of a wrap of its low 32 bits.
	const flood = 5 << 32
	for _, at := range []slotclock.ASN{flood - 1000, flood, flood + 3} {
		other, own := want.Seal(NewCipher(Key{}), at), want.Seal(session, at)
		cargo := slices.Concat(other[:], own[:])
		if got, ok := FindAccept(cargo, session, flood); !ok || got != want {
			t.Errorf("sealed in slot %d: got %+v, %v", at, got, ok)
		}
		if _, ok := FindAccept(cargo[:len(cargo)-1], session, flood); ok {
			t.Error("a short accept was taken")
		}
		for i, wrong := range []*Cipher{
			testJoin.Session(Key{}), Join{9, 2, 3, 4, 1}.Session(testKey), Join{1, 9, 3, 4, 1}.Session(testKey), Join{1, 2, 3, 9, 1}.Session(testKey),
			Join{1, 2, 3, 4, 2}.Session(testKey),
		} {
			if _, ok := FindAccept(cargo, wrong, flood); ok {
				t.Errorf("wrong session %d opened the accept", i)
			}
		}
	}
	for _, addr := range []Addr{Gateway, MaxAddr + 1, Unassigned} {
		s := Accept{Addr: addr}.Seal(session, flood)
		if _, ok := FindAccept(s[:], session, flood); ok {
			t.Errorf("address %#x was taken", addr)
		}
	}
}

func FuzzFindAccept(f *testing.F) {
	session := testJoin.Session(testKey)
	seed := Accept{Addr: 3}.Seal(session, testASN)
	f.Add(seed[:], uint64(testASN))
	f.Fuzz(func(t *testing.T, cargo []byte, asn uint64) {
		before := bytes.Clone(cargo)
		a, ok := FindAccept(cargo, session, slotclock.ASN(asn))
		if !bytes.Equal(cargo, before) || ok && (a != Accept{Addr: 3} || !bytes.Contains(cargo, seed[:])) {
			t.Fatalf("found %+v, %v, and left % x", a, ok, cargo)
		}
	})
}
