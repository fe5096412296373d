package oidc

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/airside-idp/airside/internal/config"
)

const assertionLifetime = 5 * time.Minute

// clientAssertion is private_key_jwt (OpenID Connect Core section 9). Entra and Okta want the token endpoint as its audience.
func (u *Upstream) clientAssertion(tokenURL string) (string, error) {
	key, algorithm := u.ClientKey, jose.ES256
	if _, isRSA := key.Signer.(*rsa.PrivateKey); isRSA && u.Type == config.Entra {
		algorithm = jose.PS256
	} else if isRSA {
		algorithm = jose.RS256
	}
	options := (&jose.SignerOptions{}).WithType("JWT")
	if key.KeyID != "" {
		options.WithHeader("kid", key.KeyID)
	}
	if key.Leaf != nil {
		// These only name the certificate. AD FS knows the older one alone.
		newer, older := sha256.Sum256(key.Leaf.Raw), sha1.Sum(key.Leaf.Raw)
		options.WithHeader("x5t#S256", base64.RawURLEncoding.EncodeToString(newer[:]))
		options.WithHeader("x5t", base64.RawURLEncoding.EncodeToString(older[:]))
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: algorithm, Key: key.Signer}, options)
	if err != nil {
		return "", err
	}
	now := u.discovery.Now()
	return jwt.Signed(signer).Claims(jwt.Claims{
		Issuer: u.ClientID, Subject: u.ClientID, Audience: jwt.Audience{tokenURL}, ID: rand.Text(),
		IssuedAt: jwt.NewNumericDate(now), NotBefore: jwt.NewNumericDate(now), Expiry: jwt.NewNumericDate(now.Add(assertionLifetime)),
	}).Serialize()
}
