package grant

import (
	"context"
	"strings"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
)

// EndOrphans ends the sign-ins and grants of whatever the configuration no longer has,
// so that putting it back does not revive them.
func (s *Service) EndOrphans(ctx context.Context) error {
	cfg := config.From(ctx)
	kinds, err := s.Store.SessionKinds(ctx)
	if err != nil {
		return err
	}
	for _, kind := range kinds {
		if !directory.StillAccepts(cfg, s.Keys.Root, kind) {
			if err := s.Store.EndSessionsOfKind(ctx, kind); err != nil {
				return err
			}
			detail := strings.TrimSpace("every sign-in by " + kind.Via + " " + kind.Name())
			s.Log.Record(ctx, audit.SignedOut, audit.Subject{Org: kind.OrgID, Actor: "configuration", Detail: detail})
		}
	}
	clients, err := s.Store.ClientsWithGrants(ctx)
	if err != nil {
		return err
	}
	for _, id := range clients {
		if clientOf(cfg, id) == nil {
			if err := s.Store.EndClientGrants(ctx, id); err != nil {
				return err
			}
			s.Log.Record(ctx, audit.TokenRevoked, audit.Subject{Client: id, Actor: "configuration", Detail: "every grant"})
		}
	}
	return nil
}
