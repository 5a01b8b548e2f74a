// Package chips has no code. Its tests build the firmware's images and, with the tag firmware,
// run them instruction by instruction on models of the chip, against the gateway.
package chips
