// Package password hashes passwords and judges new ones.
package password

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/sync/semaphore"
	"golang.org/x/text/unicode/norm"
)

// Airside's own Argon2id parameters.
const (
	memoryKiB = 19 * 1024
	passes    = 2
	saltBytes = 16
	keyBytes  = 32
)

var (
	currentPrefix = fmt.Sprintf("$argon2id$v=19$m=%d,t=%d,p=1$", memoryKiB, passes)
	phcBase64     = base64.RawStdEncoding
)

// Parallel is how many hashes are worked on at once.
func Parallel() int { return min(runtime.GOMAXPROCS(0), 4) }

// budget bounds the memory of all hashes under way, since a few imported ones may need more than many of ours.
var budget = semaphore.NewWeighted(maxMemoryKiB)

func reserve(kiB int64) (release func()) {
	large := kiB > memoryKiB
	// More at once than there are cores would only take more memory.
	kiB = max(kiB, maxMemoryKiB/int64(Parallel()))
	// This fails only when its context ends.
	_ = budget.Acquire(context.Background(), kiB)
	// A large hash cannot reuse the pieces that smaller ones have left, nor they its own in time.
	if large {
		debug.FreeOSMemory()
	}
	return func() {
		if large {
			debug.FreeOSMemory()
		} else if collectingIsCheap() {
			// The next hash then reuses this one's memory. Left to itself, the heap would grow to twice the hashes under way.
			runtime.GC()
		}
		budget.Release(kiB)
	}
}

// collectingIsCheap reports whether the heap has few enough pointers for a collection to cost a small part of a hash.
func collectingIsCheap() bool {
	scannable := []metrics.Sample{{Name: "/gc/scan/heap:bytes"}}
	metrics.Read(scannable)
	return scannable[0].Value.Uint64() < 8<<20
}

// Hash returns an Argon2id hash in PHC format.
func Hash(password string) string {
	salt := make([]byte, saltBytes)
	rand.Read(salt)
	defer reserve(memoryKiB)()
	key := argon2.IDKey([]byte(normalise(password)), salt, passes, memoryKiB, 1, keyBytes)
	return currentPrefix + phcBase64.EncodeToString(salt) + "$" + phcBase64.EncodeToString(key)
}

// Blank returns a well-formed hash that no password is known to match.
func Blank() string {
	return currentPrefix + phcBase64.EncodeToString(make([]byte, saltBytes)) + "$" + phcBase64.EncodeToString(make([]byte, keyBytes))
}

// normalise makes a password the same whichever keyboard typed it.
func normalise(password string) string { return norm.NFKC.String(password) }

// Verdict is the result of trying a password.
type Verdict int

// The verdicts.
const (
	Wrong Verdict = iota
	Right
	// RightButOutdated asks for the hash to be replaced with Hash's.
	RightButOutdated
)

// Verify tries a password against a hash that CheckHash accepts. Any other hash matches nothing.
func Verify(hash, password string) Verdict {
	matches, err := parse(hash)
	if err != nil {
		return Wrong
	}
	normal := normalise(password)
	if matches(normal) {
		if strings.HasPrefix(hash, currentPrefix) {
			return Right
		}
		return RightButOutdated
	}
	// Other systems hash the bytes as typed.
	if normal != password && matches(password) {
		return RightButOutdated
	}
	return Wrong
}
