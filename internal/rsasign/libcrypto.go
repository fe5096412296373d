//go:build libcrypto

package rsasign

/*
#cgo LDFLAGS: -lcrypto
#include <openssl/crypto.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>

// OpenSSL queues its errors by thread, and Go may change threads between two calls. So each job is one call.

static EVP_PKEY *read_key(const unsigned char *der, long size) {
	EVP_PKEY *key = d2i_PrivateKey(EVP_PKEY_RSA, NULL, &der, size);
	ERR_clear_error();
	return key;
}

static int sign_sha256(EVP_PKEY *key, const unsigned char *digest, unsigned char *signature, size_t size) {
	size_t written = size;
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new(key, NULL);
	int signed_ok = context != NULL
		&& EVP_PKEY_sign_init(context) > 0
		&& EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PADDING) > 0
		&& EVP_PKEY_CTX_set_signature_md(context, EVP_sha256()) > 0
		&& EVP_PKEY_sign(context, signature, &written, digest, 32) > 0;
	EVP_PKEY_CTX_free(context);
	ERR_clear_error();
	return signed_ok && written == size;
}
*/
import "C"

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"io"
	"runtime"
)

// Library names what signs.
func Library() string { return C.GoString(C.OpenSSL_version(C.OPENSSL_VERSION)) }

type signer struct {
	key    *rsa.PrivateKey
	native *C.EVP_PKEY
}

// New returns a signer for the key. C is given only that key, and digests.
func New(key *rsa.PrivateKey) (crypto.Signer, error) {
	der := x509.MarshalPKCS1PrivateKey(key)
	defer clear(der)
	s := &signer{key, C.read_key((*C.uchar)(&der[0]), C.long(len(der)))}
	if s.native == nil {
		return nil, errors.New("libcrypto cannot read the RSA key")
	}
	runtime.AddCleanup(s, func(native *C.EVP_PKEY) { C.EVP_PKEY_free(native) }, s.native)
	return s, nil
}

func (s *signer) Public() crypto.PublicKey { return s.key.Public() }

// Sign leaves to Go all but PKCS #1 v1.5 over SHA-256.
func (s *signer) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	if options != crypto.SHA256 || len(digest) != sha256.Size {
		return s.key.Sign(random, digest, options)
	}
	signature := make([]byte, s.key.Size())
	signed := C.sign_sha256(s.native, (*C.uchar)(&digest[0]), (*C.uchar)(&signature[0]), C.size_t(len(signature)))
	runtime.KeepAlive(s)
	if signed == 0 {
		return nil, errors.New("libcrypto failed to sign")
	}
	return signature, nil
}
