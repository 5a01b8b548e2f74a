package main

import "github.com/recorp-net/recorp/internal/netfile"

// locate gives lines of the network's files to the faults that show only when
// it is planned. It passes any other error, and nil, through.
func locate(err error, path string) error { return netfile.Locate(err, path) }
