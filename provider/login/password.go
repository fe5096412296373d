package login

import (
	"context"
	"encoding/binary"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/password"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// Password signs in with a password.
func (s *Service) Password(ctx context.Context, agent UserAgent, q directory.Query, typed string) (*Outcome, error) {
	if err := password.CheckSize(typed); err != nil {
		return nil, err
	}
	route, err := s.passwordRoute(ctx, q)
	if err != nil {
		return nil, err
	}
	account := route.Account()
	var outcome *Outcome
	// The whole attempt is inside the gate, so that honest sign-ins in a queue hold no charge.
	err = s.Hashing.Do(ctx, func() error {
		charge, err := s.spend(ctx, passwordGuesses, account)
		if err != nil {
			return err
		}
		stored, err := s.verify(ctx, agent, account, typed)
		if err != nil {
			return err
		}
		outcome, err = s.conclude(ctx, agent, proof{
			query: directory.Query{Email: string(account.Email), TMCID: account.TMCID, OrgID: q.OrgID},
			amr:   "pwd", passwordStamp: stored.Stamp, charge: charge,
		})
		return err
	})
	if fault.NoAccount.Matches(err) {
		s.recordFailure(ctx, agent, account, err.Error())
		return nil, wrongPassword()
	}
	return outcome, err
}

func wrongPassword() error { return fault.WrongPassword.New("the email or the password is wrong") }

func (s *Service) verify(ctx context.Context, agent UserAgent, account storage.Account, typed string) (*storage.Password, error) {
	stored, err := s.Store.Password(ctx, account)
	if err != nil {
		return nil, err
	}
	hash, err := s.decoy(ctx, account)
	if err != nil {
		return nil, err
	}
	if stored != nil {
		hash = stored.Hash
	}
	verdict := password.Verify(hash, typed)
	switch {
	case stored == nil:
		s.recordFailure(ctx, agent, account, "the email has no password")
		return nil, wrongPassword()
	case verdict == password.Wrong:
		s.recordFailure(ctx, agent, account, "wrong password")
		return nil, wrongPassword()
	case verdict == password.RightButOutdated:
		return stored, s.Store.UpgradeHash(ctx, *stored, password.Hash(typed))
	}
	return stored, nil
}

// decoy returns the hash to spend time on if an account has none. It is a real user's, the same
// one each time, so that strangers take as long as users do even where imported hashes are slow.
func (s *Service) decoy(ctx context.Context, account storage.Account) (string, error) {
	position := s.Root.Derive("decoy", account.TMCID, string(account.Email))
	neighbour, err := s.Store.PasswordNear(ctx, account.TMCID, int64(binary.BigEndian.Uint64(position[:])>>1))
	if neighbour == nil {
		return password.Blank(), err
	}
	return neighbour.Hash, nil
}
