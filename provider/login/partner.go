package login

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// amrPartner is the `amr` of a sign-in on a partner's word, for which RFC 8176 has no name.
const amrPartner = "partner"

// word is a partner's or an API user's word for a user.
type word struct {
	delegation *directory.Delegation
	reference  directory.UserReference
	// once, if set, is the mark that the word uses up, which is remembered until then.
	once  string
	until time.Time
}

// openByWord returns the one user that a partner's word opens.
func (c *conclusion) openByWord(ctx context.Context) ([]storage.User, error) {
	user, err := c.directory(ctx, c.tx).Named(ctx, c.word.delegation, c.word.reference)
	if err != nil {
		return nil, err
	}
	if c.word.once != "" {
		if first, err := c.tx.ClaimMark(ctx, c.word.once, c.now(), storage.At(c.word.until)); !first {
			return nil, cmp.Or(err, usedBefore())
		}
	}
	return []storage.User{*user}, nil
}

func usedBefore() error { return fault.InvalidGrant.New("the code or assertion has been used before") }

func (s *Service) takeWord(ctx context.Context, w word) (*storage.Session, error) {
	outcome, err := s.conclude(ctx, UserAgent{ClientID: w.delegation.APIUserID}, proof{amr: amrPartner, word: &w})
	if err != nil {
		return nil, err
	}
	return outcome.Session, nil
}

// BySubjectToken signs in the user that a partner's own token stands for. The choice picks among that email's profiles.
func (s *Service) BySubjectToken(ctx context.Context, m *directory.Delegation, token string, choice directory.UserReference) (session *storage.Session, err error) {
	if choice.Email, err = s.Partners.Email(ctx, m.Partner, token); err != nil {
		s.recordRefusal(ctx, err)
		return nil, err
	}
	return s.takeWord(ctx, word{delegation: m.For(directory.BySubjectToken), reference: choice})
}

// ByAssertion signs in the user that a partner's third party has signed for. The choice only narrows that.
func (s *Service) ByAssertion(ctx context.Context, m *directory.Delegation, assertion string, choice directory.UserReference) (*storage.Session, error) {
	if m = m.For(directory.ByAssertion); m == nil {
		return nil, fault.UnauthorizedClient.New("an assertion needs an API user whose partner has m2m")
	}
	a, err := s.Partners.Assertion(ctx, m.Partner, assertion)
	if err != nil {
		s.recordRefusal(ctx, err)
		return nil, err
	}
	reference := directory.UserReference{Email: cmp.Or(a.Email, choice.Email), PID: cmp.Or(a.PID, choice.PID), OrgID: cmp.Or(a.OrgID, choice.OrgID)}
	if choice.PID != "" && choice.PID != reference.PID || choice.OrgID != "" && choice.OrgID != reference.OrgID || choice.Email != "" && !strings.EqualFold(choice.Email, reference.Email) {
		return nil, fault.InvalidGrant.New("the request names another user than its assertion does")
	}
	return s.takeWord(ctx, word{m, reference, "m2m " + a.ID, a.Until})
}

// OnBehalf signs in a user on an API user's say alone.
func (s *Service) OnBehalf(ctx context.Context, m *directory.Delegation, reference directory.UserReference) (*storage.Session, error) {
	if m = m.For(directory.OnBehalf); m == nil {
		return nil, fault.UnauthorizedClient.New("naming a user by pid or email alone needs actOnBehalf: true")
	}
	return s.takeWord(ctx, word{delegation: m, reference: reference})
}

// Framers returns the partners that may frame a client's sign-in for an organisation.
func Framers(org *config.Org, client *config.Client) (partners []*config.Partner) {
	for _, p := range org.TMC.Partners {
		if m := (&directory.Delegation{TMC: org.TMC, Partner: p}); len(p.Origins) > 0 && m.Reaches(org) && m.Opens(client) {
			partners = append(partners, p)
		}
	}
	return partners
}
