package grant

import (
	"context"
	"regexp"
	"time"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/storage"
)

const codeLifetime = time.Minute

// CodeRequest is the part of an authorization request that its code is bound to.
type CodeRequest struct {
	Client      *config.Client
	Scope       Scope
	RedirectURI string
	// Challenge is a PKCE challenge by S256, or "".
	Challenge string
	Nonce     string
	// Resources limit the tokens to some of the client's audiences.
	Resources []string
	// IDTokenClaims and UserinfoClaims were asked for by name.
	IDTokenClaims, UserinfoClaims []string
}

// NewCode returns an authorization code for a session.
func (s *Service) NewCode(ctx context.Context, r CodeRequest, session *storage.Session) (string, error) {
	code := secret.New()
	grant := s.newGrant(r.Client, session, r.Scope)
	grant.CodeDigest, grant.ExpiresAt = secret.Digest(code), grant.CreatedAt.Add(codeLifetime)
	grant.RedirectURI, grant.CodeChallenge, grant.Nonce = r.RedirectURI, r.Challenge, r.Nonce
	grant.Resources = joinResources(r.Resources)
	grant.IDTokenClaims, grant.UserinfoClaims = joinClaims(r.IDTokenClaims), joinClaims(r.UserinfoClaims)
	if _, err := s.holderOf(ctx, grant, fault.AccessDenied); err != nil {
		return "", err
	}
	return code, s.add(ctx, r.Client, session, grant)
}

// RedeemCode is the authorization code grant (RFC 6749 section 4.1.3).
func (s *Service) RedeemCode(ctx context.Context, client *config.Client, r *oidc.AccessTokenRequest, resources []string) (*Tokens, error) {
	grant, err := s.Store.GrantByCode(ctx, secret.Digest(r.Code))
	if err != nil {
		return nil, err
	}
	// A caller who could not have redeemed the code neither uses it up nor revokes its tokens.
	if grant == nil || grant.ClientID != client.ID || grant.ExpiresAt <= s.now() {
		return nil, fault.InvalidGrant.New("the code is unknown, has expired or belongs to another client")
	}
	if grant.RedirectURI != r.RedirectURI {
		return nil, fault.InvalidGrant.New("redirect_uri differs from the one in the authorization request")
	}
	if err := checkVerifier(grant.CodeChallenge, r.CodeVerifier); err != nil {
		return nil, err
	}
	audiences, err := audiencesOf(grant, client, resources)
	if err != nil {
		return nil, err
	}
	holder, err := s.holderOf(ctx, grant, fault.InvalidGrant)
	if err != nil {
		return nil, err
	}
	refreshToken := s.activate(ctx, grant)
	first, err := s.Store.RedeemGrant(ctx, grant)
	if err != nil {
		return nil, err
	}
	if !first {
		return nil, s.endReused(ctx, grant, "code")
	}
	scope := ParseScope(grant.Scope)
	return s.issue(ctx, order{
		grantType: config.AuthorizationCode, grant: grant, holder: holder,
		scope: scope, audiences: audiences, refreshToken: refreshToken, withIdentity: scope.Has(OpenID),
	})
}

// RFC 7636 section 4.1.
var verifierFormat = regexp.MustCompile(`^[\w.~-]{43,128}$`)

func checkVerifier(challenge, verifier string) error {
	switch {
	case challenge == "" && verifier == "":
		return nil
	case challenge == "":
		// RFC 9700 section 4.8.2: the challenge may have been stripped on the way.
		return fault.InvalidGrant.New("code_verifier was sent, but the authorization request had no code_challenge")
	case !verifierFormat.MatchString(verifier):
		return fault.InvalidGrant.New("code_verifier is missing, or is not 43 to 128 unreserved characters")
	case !secret.Equal(oidc.NewSHACodeChallenge(verifier), challenge):
		return fault.InvalidGrant.New("code_verifier does not match the code_challenge")
	}
	return nil
}
