package login

import (
	"context"
	"slices"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// signsUp reports whether a mailed code would create a user.
func signsUp(route *directory.Route) bool {
	return route.MaySignUp && directory.Accepts(route.Org, directory.ViaPassword)
}

// candidates returns the profiles that a password or a mailed code can open.
func (s *Service) candidates(ctx context.Context, route *directory.Route) []storage.User {
	cfg := config.From(ctx)
	return slices.DeleteFunc(slices.Clone(route.Profiles), func(user storage.User) bool {
		return !directory.Active(cfg, &user) || !directory.Accepts(cfg.Org(user.OrgID), directory.ViaPassword)
	})
}

func (c *conclusion) askForProfile(ctx context.Context, profiles []storage.User) (*Outcome, error) {
	outcome, err := c.pause(ctx, PickProfile, profiles[0].Account(), c.query.OrgID, "")
	if err == nil {
		outcome.Profiles = profiles
	}
	return outcome, err
}

// waitingProof returns the proof of an attempt that waits for a step.
func (s *Service) waitingProof(ctx context.Context, agent UserAgent, challengeID string, step Step) (proof, error) {
	attempt, err := s.attempt(ctx, agent, challengeID, step)
	if err != nil {
		return proof{}, err
	}
	p := proof{query: queryOf(attempt), amr: attempt.AMR, passwordStamp: attempt.PasswordStamp, newHash: attempt.PendingHash, attempt: attempt}
	if attempt.Sealed != "" {
		p.trip, err = s.unseal(attempt)
	}
	return p, err
}

// Profiles returns the choices of an attempt that waits for one.
func (s *Service) Profiles(ctx context.Context, agent UserAgent, challengeID string) ([]storage.User, error) {
	p, err := s.waitingProof(ctx, agent, challengeID, PickProfile)
	if err != nil {
		return nil, err
	}
	if p.trip != nil {
		return s.directory(ctx, s.Store).Linked(ctx, &p.trip.Vouch)
	}
	route, err := s.Route(ctx, p.query)
	if err != nil {
		return nil, err
	}
	return s.candidates(ctx, route), nil
}

// SelectProfile finishes a sign-in as one of the proved profiles.
func (s *Service) SelectProfile(ctx context.Context, agent UserAgent, challengeID, pid string) (*Outcome, error) {
	p, err := s.waitingProof(ctx, agent, challengeID, PickProfile)
	if err != nil {
		return nil, err
	}
	p.pid = pid
	return s.conclude(ctx, agent, p)
}
