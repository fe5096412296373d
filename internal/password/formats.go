package password

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/bcrypt"
)

// Ceilings for imported hashes, whose cost any stranger can make the server pay.
const (
	maxMemoryKiB  = 128 * 1024
	maxPasses     = 10
	maxLanes      = 16
	maxBcryptCost = 15
)

// matcher tries a password against one hash.
type matcher func(password string) bool

// formats are the hashes that Verify knows. Django puts the name of its hasher before bcrypt and Argon2.
var formats = []struct {
	pattern *regexp.Regexp
	parse   func(fields []string) (matcher, error)
}{
	{regexp.MustCompile(`^(?:argon2)?\$(argon2id|argon2i)\$v=19\$m=(\d{1,9}),t=(\d{1,9}),p=(\d{1,9})\$([A-Za-z0-9+/]{11,172})={0,2}\$([A-Za-z0-9+/]{22,172})={0,2}$`), parseArgon2},
	{regexp.MustCompile(`^(bcrypt\$|bcrypt_sha256\$)?(\$2[aby]\$\d\d\$[./A-Za-z0-9]{53})$`), parseBcrypt},
	{regexp.MustCompile(`^pbkdf2_(sha1|sha256)\$(\d{1,9})\$([!-#%-~]{1,128})\$([A-Za-z0-9+/]{27,43})=$`), parseDjangoPBKDF2},
	{regexp.MustCompile(`^\$pbkdf2-(sha1|sha256|sha512)\$i=(\d{1,9})(?:,l=\d{1,3})?\$([A-Za-z0-9+/]{11,172})={0,2}\$([A-Za-z0-9+/]{22,172})={0,2}$`), parsePHCPBKDF2},
	{regexp.MustCompile(`^(A[A-Za-z0-9+/]{59,359})={0,2}$`), parseASPNET},
}

var (
	errUnknownFormat = errors.New("the password hash is not a whole bcrypt, Argon2 or PBKDF2 hash in a form that Airside knows")
	errCutShort      = errors.New("the password hash is cut short")
)

// CheckHash says why a hash from another system cannot be used. It never quotes the hash.
func CheckHash(hash string) error {
	_, err := parse(hash)
	return err
}

func parse(hash string) (matcher, error) {
	for _, format := range formats {
		if fields := format.pattern.FindStringSubmatch(hash); fields != nil {
			return format.parse(fields)
		}
	}
	return nil, errUnknownFormat
}

func parseBcrypt(fields []string) (matcher, error) {
	hasher, hash := fields[1], []byte(fields[2])
	if cost, err := bcrypt.Cost(hash); err != nil || cost > maxBcryptCost {
		return nil, fmt.Errorf("the bcrypt cost must be from %d to %d", bcrypt.MinCost, maxBcryptCost)
	}
	return func(password string) bool {
		if hasher == "bcrypt_sha256$" {
			digest := sha256.Sum256([]byte(password))
			password = hex.EncodeToString(digest[:])
		}
		return bcrypt.CompareHashAndPassword(hash, []byte(password)) == nil
	}, nil
}

func parseArgon2(fields []string) (matcher, error) {
	// The pattern admits only numbers that fit.
	memory, _ := strconv.Atoi(fields[2])
	time, _ := strconv.Atoi(fields[3])
	lanes, _ := strconv.Atoi(fields[4])
	if lanes < 1 || lanes > maxLanes || time < 1 || time > maxPasses || memory < 8*lanes || memory > maxMemoryKiB {
		return nil, fmt.Errorf("the Argon2 cost must be within m=%d, t=%d and p=%d", maxMemoryKiB, maxPasses, maxLanes)
	}
	salt, saltErr := phcBase64.DecodeString(fields[5])
	want, keyErr := phcBase64.DecodeString(fields[6])
	if saltErr != nil || keyErr != nil {
		return nil, errCutShort
	}
	derive := argon2.IDKey
	if fields[1] == "argon2i" {
		derive = argon2.Key
	}
	return func(password string) bool {
		defer reserve(int64(memory))()
		got := derive([]byte(password), salt, uint32(time), uint32(memory), uint8(lanes), uint32(len(want)))
		return subtle.ConstantTimeCompare(got, want) == 1
	}, nil
}

// PHC writes a hash in the PHC string format, from the parts that a system such as Keycloak keeps apart.
func PHC(function, parameters string, salt, key []byte) string {
	return strings.Join([]string{"", function, parameters, phcBase64.EncodeToString(salt), phcBase64.EncodeToString(key)}, "$")
}
