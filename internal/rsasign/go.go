//go:build !libcrypto

package rsasign

import (
	"crypto"
	"crypto/rsa"
)

// Library names what signs.
func Library() string { return "Go" }

// New returns a signer for the key.
func New(key *rsa.PrivateKey) (crypto.Signer, error) { return key, nil }
