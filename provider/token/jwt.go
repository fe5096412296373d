package token

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/airside-idp/airside/internal/dpop"
)

// The `typ` header keeps one kind of token from passing as the other (RFC 9068 section 2.1).
const (
	accessType = "at+jwt"
	idType     = "JWT"
	logoutType = "logout+jwt"
)

var tokenTypes = []string{accessType, idType, logoutType}

// Registered are the claims of RFC 7519 that every token carries.
type Registered struct {
	Issuer   string       `json:"iss"`
	Audience jwt.Audience `json:"aud"`
	IssuedAt int64        `json:"iat"`
	Expiry   int64        `json:"exp"`
	ID       string       `json:"jti,omitempty"`
}

// Person is who a token is about.
type Person struct {
	Subject string `json:"sub"`
	TMCID   string `json:"tmc_id,omitempty"`
	OrgID   string `json:"org_id,omitempty"`
	// Extra has the claims passed on from an upstream, apart so that none can pose as ours.
	Extra json.RawMessage `json:"ext,omitempty"`
}

// UserInfo is what an app is told about a person, in an ID token or at userinfo.
type UserInfo struct {
	Person
	Email             string   `json:"email,omitempty"`
	EmailVerified     bool     `json:"email_verified,omitempty"`
	Name              string   `json:"name,omitempty"`
	GivenName         string   `json:"given_name,omitempty"`
	FamilyName        string   `json:"family_name,omitempty"`
	PreferredUsername string   `json:"preferred_username,omitempty"`
	Groups            []string `json:"groups,omitzero"`
	// Custom are the app's own claims. The configuration keeps their names apart from all others.
	Custom map[string]json.RawMessage `json:"-"`
}

// JSON returns the answer of userinfo.
func (u *UserInfo) JSON() (json.RawMessage, error) { return marshalWith(u, u.Custom) }

// marshalWith returns one object with the members of a struct, which has some, and those of custom.
func marshalWith(claims any, custom map[string]json.RawMessage) ([]byte, error) {
	standard, err := json.Marshal(claims)
	if err != nil || len(custom) == 0 {
		return standard, err
	}
	more, err := json.Marshal(custom)
	if err != nil {
		return nil, err
	}
	standard[len(standard)-1] = ','
	return append(standard, more[1:]...), nil
}

// Authentication says how and when the person signed in.
type Authentication struct {
	SessionID string    `json:"sid,omitempty"`
	AuthTime  int64     `json:"auth_time,omitempty"`
	AMR       []string  `json:"amr,omitempty"`
	ACR       string    `json:"acr,omitempty"`
	Actor     *ActClaim `json:"act,omitempty"`
}

// ActClaim is the API user or the partner that obtained a user's token (RFC 8693 section 4.1).
type ActClaim struct {
	Subject   string `json:"sub"`
	PartnerID string `json:"partner_id,omitempty"`
}

// Access is an access token's claims (RFC 9068).
type Access struct {
	Registered
	Person
	Authentication
	ClientID string `json:"client_id"`
	Scope    string `json:"scope,omitempty"`
	Role     string `json:"role,omitempty"`
	ClaimID  string `json:"claim_id,omitempty"`
	// A user's token has GrantID. One that a caller got for itself has Credential, which stands for the secret that it used.
	GrantID    string `json:"grant_id,omitempty"`
	Credential string `json:"cred,omitempty"`
	// Confirmation is nil unless the token is bound to a key.
	Confirmation *Confirmation `json:"cnf,omitempty"`
}

// Confirmation names the key that must prove each use of a token (RFC 9449 section 6.1).
type Confirmation struct {
	Thumbprint string `json:"jkt"`
}

// Type returns the token's `token_type`.
func (a *Access) Type() string {
	if a.Confirmation != nil {
		return dpop.Scheme
	}
	return "Bearer"
}

// Identity is an ID token's claims (OpenID Connect Core section 2).
type Identity struct {
	Registered
	UserInfo
	Authentication
	Nonce           string `json:"nonce,omitempty"`
	AccessTokenHash string `json:"at_hash,omitempty"`
}

// Logout is a logout token's claims (OpenID Connect Back-Channel Logout section 2.4).
type Logout struct {
	Registered
	Subject   string `json:"sub"`
	SessionID string `json:"sid"`
	Events    struct {
		Logout struct{} `json:"http://schemas.openid.net/event/backchannel-logout"`
	} `json:"events"`
}

// SignLogout mints a logout token.
func (k *Keyring) SignLogout(algorithm string, claims *Logout) (string, error) {
	return k.sign(algorithm, logoutType, claims, nil)
}

// HalfHash returns the `at_hash` of an access token, for algorithms that use SHA-256.
func HalfHash(accessToken string) string {
	sum := sha256.Sum256([]byte(accessToken))
	return base64.RawURLEncoding.EncodeToString(sum[:len(sum)/2])
}

// SignAccess mints an access token.
func (k *Keyring) SignAccess(algorithm string, claims *Access) (string, error) {
	if len(claims.Audience) != 1 {
		return k.sign(algorithm, accessType, claims, nil)
	}
	// The same JSON, without the second pass that the audience's own marshaller takes.
	return k.sign(algorithm, accessType, struct {
		*Access
		Audience string `json:"aud"`
	}{claims, claims.Audience[0]}, nil)
}

// SignIdentity mints an ID token.
func (k *Keyring) SignIdentity(algorithm string, claims *Identity) (string, error) {
	return k.sign(algorithm, idType, claims, claims.Custom)
}

func (k *Keyring) sign(algorithm, typ string, claims any, custom map[string]json.RawMessage) (string, error) {
	key := k.active(algorithm)
	if key == nil {
		return "", fmt.Errorf("there is no %s signing key", algorithm)
	}
	payload, err := marshalWith(claims, custom)
	if err != nil {
		return "", err
	}
	signed, err := key.signers[typ].Sign(payload)
	if err != nil {
		return "", err
	}
	return signed.CompactSerialize()
}

// Signer is the key that signed a token.
type Signer struct{ key *key }

// VerifyAccess returns the claims of an access token of ours. It knows nothing of expiry or revocation.
func (k *Keyring) VerifyAccess(raw, issuer string) (*Access, Signer, error) {
	var claims Access
	signer, err := k.verify(raw, accessType, &claims)
	switch {
	case err != nil:
		return nil, signer, err
	case !k.Publishes(signer):
		return nil, signer, ErrUnknownKey
	case claims.Issuer != issuer:
		return nil, signer, errOtherIssuer
	}
	return &claims, signer, nil
}

// Publishes reports whether a key's access tokens still count.
func (k *Keyring) Publishes(s Signer) bool {
	set := k.current.Load()
	return slices.Contains(set.keys, s.key) && set.idleFor(s.key, k.now()) < keptFor
}

// VerifyHint returns the claims of an ID token of ours, which as a hint may have expired.
func (k *Keyring) VerifyHint(raw, issuer string) (*Identity, error) {
	var claims Identity
	if _, err := k.verify(raw, idType, &claims); err != nil {
		return nil, err
	}
	if claims.Issuer != issuer {
		return nil, errOtherIssuer
	}
	return &claims, nil
}

var errOtherIssuer = errors.New("it is from another issuer")

func (k *Keyring) verify(raw, typ string, claims any) (Signer, error) {
	signed, err := jose.ParseSignedCompact(raw, Algorithms)
	if err != nil {
		return Signer{}, errors.New("it is not a signed JWT")
	}
	header := signed.Signatures[0].Protected
	if header.ExtraHeaders[jose.HeaderType] != typ {
		return Signer{}, errors.New("it is another type of token")
	}
	key := k.current.Load().find(header.KeyID)
	if key == nil || key.signers == nil {
		return Signer{}, ErrUnknownKey
	}
	payload, err := signed.Verify(key.public)
	if err != nil {
		return Signer{}, errors.New("its signature is wrong")
	}
	return Signer{key}, json.Unmarshal(payload, claims)
}
