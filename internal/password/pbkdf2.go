package password

import (
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"hash"
	"strconv"
)

// digest is a hash function under PBKDF2.
type digest struct {
	new  func() hash.Hash
	size int
	// maxIterations is for a key of one block. Each further block costs as much again.
	maxIterations int
}

var digests = map[string]digest{
	"sha1":   {sha1.New, sha1.Size, 6_000_000},
	"sha256": {sha256.New, sha256.Size, 6_000_000},
	"sha512": {sha512.New, sha512.Size, 2_000_000},
}

// minKeyBytes keeps a wrong password from matching by chance.
const minKeyBytes = 16

func newPBKDF2(digestName string, iterations int, salt, want []byte) (matcher, error) {
	if len(want) < minKeyBytes {
		return nil, errCutShort
	}
	d := digests[digestName]
	blocks := (len(want) + d.size - 1) / d.size
	if most := d.maxIterations / blocks; iterations < 1 || iterations > most {
		return nil, fmt.Errorf("the PBKDF2 iterations must be from 1 to %d for %s with a key of %d bytes", most, digestName, len(want))
	}
	return func(password string) bool {
		got, err := pbkdf2.Key(d.new, password, salt, iterations, len(want))
		return err == nil && subtle.ConstantTimeCompare(got, want) == 1
	}, nil
}

// parseDjangoPBKDF2 takes the salt as the text that it is.
func parseDjangoPBKDF2(fields []string) (matcher, error) {
	iterations, _ := strconv.Atoi(fields[2])
	key, err := phcBase64.DecodeString(fields[4])
	if err != nil || len(key) != digests[fields[1]].size {
		return nil, errCutShort
	}
	return newPBKDF2(fields[1], iterations, []byte(fields[3]), key)
}

func parsePHCPBKDF2(fields []string) (matcher, error) {
	iterations, _ := strconv.Atoi(fields[2])
	salt, saltErr := phcBase64.DecodeString(fields[3])
	key, keyErr := phcBase64.DecodeString(fields[4])
	if saltErr != nil || keyErr != nil {
		return nil, errCutShort
	}
	return newPBKDF2(fields[1], iterations, salt, key)
}

// parseASPNET reads both versions of ASP.NET Identity's format, which its first byte tells apart.
func parseASPNET(fields []string) (matcher, error) {
	const (
		version2, version3 = 0, 1
		saltBytes          = 16
		keyBytes           = 32
		headerBytes        = 13
	)
	data, err := phcBase64.DecodeString(fields[1])
	switch {
	case err != nil:
		return nil, errUnknownFormat
	case data[0] == version2 && len(data) == 1+saltBytes+keyBytes:
		return newPBKDF2("sha1", 1000, data[1:1+saltBytes], data[1+saltBytes:])
	case data[0] != version3:
		return nil, errUnknownFormat
	}
	digestNames := []string{"sha1", "sha256", "sha512"}
	function := binary.BigEndian.Uint32(data[1:])
	iterations := binary.BigEndian.Uint32(data[5:])
	saltLength := binary.BigEndian.Uint32(data[9:])
	rest := data[headerBytes:]
	if function >= uint32(len(digestNames)) || saltLength < saltBytes || saltLength > uint32(len(rest)) {
		return nil, errUnknownFormat
	}
	return newPBKDF2(digestNames[function], int(iterations), rest[:saltLength], rest[saltLength:])
}
