package main

import (
	"os"
	"runtime/debug"
)

const (
	softMemoryLimit = 180 << 20
	ballastBytes    = 6 << 20
)

// tuneCollector sets the garbage collector up for a server, unless the environment does. Its result must be kept alive.
func tuneCollector() (ballast []byte) {
	// Each password hash leaves 19 MiB of garbage, which a flood would otherwise pile up.
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(softMemoryLimit)
	}
	// A heap this small would be collected a hundred times a second under load. Memory that is
	// never touched takes no room, but spaces the collections out; GOGC would also multiply a large heap.
	if os.Getenv("GOGC") == "" {
		return make([]byte, ballastBytes)
	}
	return nil
}

// tuneCollectorForImport does the same for an import. Most of its heap is the record of the rows that it has seen,
// which has no pointers and so costs little to collect often.
func tuneCollectorForImport() (ballast []byte) {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	debug.SetGCPercent(20)
	return make([]byte, 64<<20)
}
