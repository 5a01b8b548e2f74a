package frame

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
)

// Key is an AES-128 key.
type Key [16]byte

// nonce is the sender's 8-byte address and then the ASN, most significant bytes first.
type nonce [13]byte

// Cipher is AES-CCM* under one key, with a MIC of 4 bytes. It is written here
// because the libraries that have it allocate for every frame, and the slot
// loop must not. It is not safe for concurrent use.
type Cipher struct {
	block       cipher.Block
	mac, stream [aes.BlockSize]byte
}

// NewCipher prepares a key.
func NewCipher(k Key) *Cipher {
	block, _ := aes.NewCipher(k[:]) // the size is right
	return &Cipher{block: block}
}

// seal encrypts secret in place, and returns the MIC over it and public.
func (c *Cipher) seal(n *nonce, public, secret []byte) [micSize]byte {
	mic := c.sign(n, public, secret)
	c.crypt(n, 1, secret)
	return mic
}

// open undoes seal. If it reports false, secret holds rubbish.
func (c *Cipher) open(n *nonce, public, secret, mic []byte) bool {
	c.crypt(n, 1, secret)
	want := c.sign(n, public, secret)
	return subtle.ConstantTimeCompare(want[:], mic) == 1
}

// fill makes a block of the flags, the nonce and a number.
func fill(block *[aes.BlockSize]byte, flags byte, n *nonce, number int) {
	block[0] = flags
	copy(block[1:], n[:])
	binary.BigEndian.PutUint16(block[1+len(n):], uint16(number))
}

// Flags of the first block and of counter blocks, for 2-byte lengths.
const (
	flagsCounter = 2 - 1
	flagsMAC     = (micSize-2)/2<<3 | flagsCounter
	flagPublic   = 1 << 6
)

func (c *Cipher) sign(n *nonce, public, secret []byte) (mic [micSize]byte) {
	if len(public) == 0 {
		fill(&c.mac, flagsMAC, n, len(secret))
	} else {
		fill(&c.mac, flagsMAC|flagPublic, n, len(secret))
	}
	c.block.Encrypt(c.mac[:], c.mac[:])
	if len(public) > 0 {
		c.mac[0] ^= byte(len(public) >> 8)
		c.mac[1] ^= byte(len(public))
		c.absorb(2, public)
	}
	c.absorb(0, secret)
	copy(mic[:], c.mac[:])
	c.crypt(n, 0, mic[:])
	return mic
}

// absorb chains data into the MAC from a place in the present block, padded with zeros.
func (c *Cipher) absorb(at int, data []byte) {
	for ; len(data) > 0; at = 0 {
		data = data[subtle.XORBytes(c.mac[at:], c.mac[at:], data):]
		c.block.Encrypt(c.mac[:], c.mac[:])
	}
}

func (c *Cipher) crypt(n *nonce, counter int, data []byte) {
	for ; len(data) > 0; counter++ {
		fill(&c.stream, flagsCounter, n, counter)
		c.block.Encrypt(c.stream[:], c.stream[:])
		data = data[subtle.XORBytes(data, data, c.stream[:]):]
	}
}
