package partner

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/keyset"
	"github.com/airside-idp/airside/internal/secret"
)

const (
	leeway = 30 * time.Second
	// maxAssertionLifetime bounds how long a used assertion must be remembered.
	maxAssertionLifetime = 24 * time.Hour
)

type claims struct {
	jwt.Claims
	EmailVerified json.RawMessage `json:"email_verified"`

	payload []byte
}

// signer is whose JWTs are accepted, and what the errors call them.
type signer struct {
	jwks                   *config.Source
	issuer, audience, what string
}

func (c *Client) verify(ctx context.Context, p *config.Partner, s signer, raw string) (*claims, error) {
	signed, err := jose.ParseSignedCompact(raw, keyset.Algorithms)
	if err != nil {
		return nil, fault.InvalidGrant.New("the %s is not a JWT with an asymmetric signature", s.what)
	}
	payload, err := c.Keys.For(s.jwks.URL, s.jwks.Keys).VerifySignature(ctx, signed)
	if errors.Is(err, keyset.ErrSignature) {
		return nil, fault.InvalidGrant.New("the %s is not signed by a key in the JWKS", s.what)
	} else if err != nil {
		return nil, down(p, err)
	}
	var problem string
	found := &claims{payload: payload}
	switch {
	case json.Unmarshal(payload, found) != nil:
		problem = "has claims of the wrong type"
	case found.Issuer != s.issuer:
		problem = "has another iss than the configured issuer"
	case !found.Audience.Contains(s.audience):
		problem = "lacks the configured audience in aud"
	case found.Expiry == nil:
		problem = "has no exp"
	case found.ValidateWithLeeway(jwt.Expected{Time: c.Now()}, leeway) != nil:
		problem = "has expired or is not yet valid"
	case string(found.EmailVerified) == "false" || string(found.EmailVerified) == `"false"`:
		problem = "says that the email is not verified"
	default:
		return found, nil
	}
	return nil, fault.InvalidGrant.New("the %s %s", s.what, problem)
}

func (c *Client) emailInJWT(ctx context.Context, p *config.Partner, token string) (string, error) {
	s := p.SubjectToken
	found, err := c.verify(ctx, p, signer{s.JWKS, s.Issuer, s.Audience, "subject token"}, token)
	if err != nil {
		return "", err
	}
	address, err := selectText(found.payload, s.Email)
	if err != nil {
		return "", fault.InvalidGrant.New("the subject token %v", err)
	}
	return address, nil
}

// Assertion is a third party's checked statement of who the user is.
type Assertion struct {
	PID     string `json:"pid"`
	Email   string `json:"email"`
	OrgID   string `json:"org_id"`
	ClaimID string `json:"claim_id"`

	// ID must not be accepted twice before Until.
	ID    string    `json:"-"`
	Until time.Time `json:"-"`
}

// Assertion checks an M2M assertion that was sent under a partner's name.
func (c *Client) Assertion(ctx context.Context, p *config.Partner, raw string) (*Assertion, error) {
	found, err := c.verify(ctx, p, signer{p.M2M.JWKS, p.M2M.Issuer, p.M2M.Audience, "assertion"}, raw)
	if err != nil {
		return nil, err
	}
	// An ECDSA signature can be rewritten and still hold, so it is no part of the id.
	a := &Assertion{ID: "claims " + secret.Digest(string(found.payload)), Until: found.Expiry.Time().Add(2 * leeway)}
	if found.ID != "" {
		a.ID = "jti " + secret.Digest(found.Issuer+" "+found.ID)
	}
	switch {
	case json.Unmarshal(found.payload, a) != nil || a.PID == "" && a.Email == "":
		return nil, fault.InvalidGrant.New("the assertion needs pid or email, and claim_id, as texts")
	case a.ClaimID != p.M2M.ClaimID:
		return nil, fault.InvalidGrant.New("the assertion's claim_id is not that of the calling partner")
	case found.Expiry.Time().After(c.Now().Add(maxAssertionLifetime + leeway)):
		return nil, fault.InvalidGrant.New("the assertion expires more than a day from now")
	}
	return a, nil
}
