package grant

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/token"
	"github.com/airside-idp/airside/storage"
)

// Bearer is a live access token. What it points to is shared, and must not be changed.
type Bearer struct {
	token.Access
	Client *config.Client
	// Delegation is nil unless a partner or an API user obtained the token.
	Delegation *directory.Delegation
	// Email is the user's.
	Email string
}

// IsUser is false for a token that a caller got for itself.
func (b *Bearer) IsUser() bool { return b.GrantID != "" }

func revocationMark(claims *token.Access) string { return "revoked " + claims.ID }

// Check returns what an access token stands for, if it is ours and has neither expired nor been revoked.
func (s *Service) Check(ctx context.Context, raw string) (*Bearer, error) {
	if err := s.Keys.Confirm(ctx); err != nil {
		return nil, err
	}
	cfg := config.From(ctx)
	cache, id := s.cache.Load(), sha256.Sum256([]byte(raw))
	c, known := cache.Get(id)
	if !known || !s.Keys.Publishes(c.key) {
		var err error
		if c, err = s.verify(ctx, raw); err != nil {
			return nil, err
		}
	}
	if s.Now().Unix() >= c.claims.Expiry {
		cache.Remove(id)
		return nil, fault.InvalidToken.New("the access token is not valid: it has expired")
	}
	// The revision is taken before the rows are read, so that a change in between is not missed.
	if revision, trusted := s.Store.Revision(storage.StripeOf(c.claims.Subject)); !trusted || c.revision != revision || c.cfg != cfg {
		holder, err := s.lookUp(ctx, cfg, &c.claims)
		if err != nil {
			return nil, err
		}
		c = &checked{claims: c.claims, key: c.key, cfg: cfg, revision: revision, client: holder.Client, delegation: holder.Delegation}
		if holder.User != nil {
			c.email, c.role = string(holder.User.Email), holder.Delegation.Lower(holder.User.Role)
		}
		cache.Add(id, c.pack())
	}
	return c.bearer(), nil
}

// bearer has the role and the organisation as they are now, so that a demotion counts at once.
func (c *checked) bearer() *Bearer {
	b := &Bearer{c.claims, c.client, c.delegation, c.email}
	if b.IsUser() {
		b.Role = config.LowerRole(b.Role, c.role)
	} else if b.Client.APIUser != nil {
		b.OrgID = b.Client.APIUser.HomeOrg()
	}
	return b
}

// verify checks the signature, and nothing that can change afterwards.
func (s *Service) verify(ctx context.Context, raw string) (*checked, error) {
	issuer := config.From(ctx).Issuer
	claims, key, err := s.Keys.VerifyAccess(raw, issuer)
	// Another replica may have begun to use a key a moment before this one has read it.
	if errors.Is(err, token.ErrUnknownKey) {
		if err := s.Keys.Sync(ctx); err != nil {
			return nil, err
		}
		claims, key, err = s.Keys.VerifyAccess(raw, issuer)
	}
	if err != nil {
		return nil, fault.InvalidToken.New("the access token is not valid: %v", err)
	}
	return &checked{claims: *claims, key: key}, nil
}

// lookUp asks the database whether a token's holder may still use it.
func (s *Service) lookUp(ctx context.Context, cfg *config.Config, claims *token.Access) (Holder, error) {
	if revoked, err := s.Store.Marked(ctx, revocationMark(claims), s.now()); revoked || err != nil {
		return Holder{}, cmp.Or(err, revokedToken())
	}
	if claims.GrantID != "" {
		grant, err := s.Store.Grant(ctx, claims.GrantID)
		if grant == nil {
			return Holder{}, cmp.Or(err, revokedToken())
		}
		return s.holder(ctx, grant, fault.InvalidToken)
	}
	r, err := directory.Directory{Config: cfg, Store: s.Store}.Registration(ctx, s.Keys.Root, claims.ClientID)
	if r == nil || !r.May(config.ClientCredentials) || !r.Holds(claims.Credential) {
		return Holder{}, cmp.Or(err, revokedToken())
	}
	return Holder{Client: r.Client, Delegation: directory.DelegationOf(directory.Caller{Client: r.Client, Credential: claims.Credential})}, nil
}

func revokedToken() error { return fault.InvalidToken.New("the access token has been revoked") }
