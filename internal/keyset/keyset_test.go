package keyset

import (
	"crypto/ed25519"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"math/big"
	"slices"
	"testing"

	"github.com/go-jose/go-jose/v4"
)

func TestAnRSAKeyCountsOnlyWithinTheSizes(t *testing.T) {
	for bits, want := range map[uint]bool{2047: false, 2048: true, 4096: true, 4097: false} {
		key := &rsa.PublicKey{N: new(big.Int).Lsh(big.NewInt(1), bits-1), E: 65537}
		set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key}}})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Parse(set); (err == nil) != want {
			t.Errorf("%d bits: %v", bits, err)
		}
	}
}

func TestASignatureIsTriedAgainstOnlySoManyKeys(t *testing.T) {
	other, _, _ := ed25519.GenerateKey(nil)
	public, private, _ := ed25519.GenerateKey(nil)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.EdDSA, Key: private}, nil)
	if err != nil {
		t.Fatal(err)
	}
	signed, err := signer.Sign([]byte("x"))
	if err != nil {
		t.Fatal(err)
	}
	for before, want := range map[int]error{maxTries - 1: nil, maxTries: ErrSignature} {
		keys := slices.Repeat(Keys{{JSONWebKey: jose.JSONWebKey{Key: other}}}, before)
		keys = append(keys, Key{JSONWebKey: jose.JSONWebKey{Key: public}})
		if _, err := keys.VerifySignature(t.Context(), signed); !errors.Is(err, want) {
			t.Errorf("after %d other keys: got %v, want %v", before, err, want)
		}
	}
}
