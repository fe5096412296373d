//go:build libcrypto

package rsasign

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/sha512"
	"sync"
	"testing"
)

func newSigner(t *testing.T) (*rsa.PrivateKey, crypto.Signer) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	s, err := New(key)
	if err != nil {
		t.Fatal(err)
	}
	return key, s
}

// One signature in 256 starts with a zero byte, so there are enough to meet some.
func TestSignaturesEqualGos(t *testing.T) {
	key, s := newSigner(t)
	var signing sync.WaitGroup
	for worker := range byte(8) {
		signing.Go(func() {
			for n := range byte(128) {
				digest := sha256.Sum256([]byte{worker, n})
				want, _ := key.Sign(nil, digest[:], crypto.SHA256)
				if got, err := s.Sign(nil, digest[:], crypto.SHA256); err != nil || !bytes.Equal(got, want) {
					t.Errorf("digest %x: got %x, %v; want %x", digest, got, err, want)
				}
			}
		})
	}
	signing.Wait()
}

func TestOtherRequestsGoToGo(t *testing.T) {
	key, s := newSigner(t)
	long := sha512.Sum512(nil)
	signature, err := s.Sign(nil, long[:], crypto.SHA512)
	if err != nil || rsa.VerifyPKCS1v15(&key.PublicKey, crypto.SHA512, long[:], signature) != nil {
		t.Errorf("SHA-512: %v", err)
	}
	signature, err = s.Sign(rand.Reader, long[:32], &rsa.PSSOptions{Hash: crypto.SHA256})
	if err != nil || rsa.VerifyPSS(&key.PublicKey, crypto.SHA256, long[:32], signature, nil) != nil {
		t.Errorf("PSS: %v", err)
	}
	if _, err := s.Sign(nil, long[:31], crypto.SHA256); err == nil {
		t.Error("a short digest was signed")
	}
}
