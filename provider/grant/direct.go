package grant

import (
	"context"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/storage"
)

// ForSession gives tokens to a client that ran the sign-in itself, through the JSON routes.
func (s *Service) ForSession(ctx context.Context, client *config.Client, session *storage.Session) (*Tokens, error) {
	return s.open(ctx, "direct", session, s.newGrant(client, session, fullScope(client)))
}

func fullScope(client *config.Client) Scope {
	return ParseScope(StandardScopes.String() + " " + Scope(client.Scopes).String()).AllowedTo(client)
}

// open stores a grant that needs no code, and issues its first tokens.
func (s *Service) open(ctx context.Context, grantType string, session *storage.Session, grant *storage.Grant) (*Tokens, error) {
	holder, err := s.holderOf(ctx, grant, fault.AccessDenied)
	if err != nil {
		return nil, err
	}
	audiences, err := audiencesOf(grant, holder.Client, nil)
	if err != nil {
		return nil, err
	}
	refreshToken := s.activate(ctx, grant)
	if err := s.add(ctx, holder.Client, session, grant); err != nil {
		return nil, err
	}
	return s.issue(ctx, order{
		grantType: grantType, grant: grant, holder: holder,
		scope: ParseScope(grant.Scope), audiences: audiences, refreshToken: refreshToken,
	})
}
