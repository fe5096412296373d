package login

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/mail"
	"github.com/airside-idp/airside/internal/password"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
	"github.com/airside-idp/airside/templates"
)

// recentFor is how long after signing in a person may change their account.
const recentFor = 10 * time.Minute

// accountChanges also bounds the notices that one sign-in can cause.
var accountChanges = rate{30, time.Minute}

// Account is a person's own hold on their account.
type Account struct {
	*BrowserSession
	service *Service
	agent   UserAgent
}

// Account returns what a live sign-in may see and change.
func (s *Service) Account(agent UserAgent, current *BrowserSession) Account {
	return Account{current, s, agent}
}

// IsOwn is false for a sign-in that a partner obtained, which sees and changes nothing.
func (a Account) IsOwn() bool { return a.Via != directory.ViaPartner }

// HasCredentials is true where Airside holds the password and the factors.
func (a Account) HasCredentials() bool { return a.Via == directory.ViaPassword }

// MayChange says why the sign-in cannot change credentials or, if that is false, end other sign-ins.
func (a Account) MayChange(credentials bool) error {
	switch {
	case !a.IsOwn() || credentials && !a.HasCredentials():
		return fault.AccessDenied.New("this sign-in cannot change that")
	case a.service.now() > a.StartedAt.Add(recentFor):
		return fault.SignInAgain.New("a change needs a recent sign-in")
	}
	return nil
}

// Factors returns the passkeys and authenticator apps, and how many recovery codes are left.
func (a Account) Factors(ctx context.Context) (factors []storage.Factor, recoveryCodes int, err error) {
	all, err := a.service.Store.Factors(ctx, a.User.Account())
	return standing(all), len(all) - len(standing(all)), err
}

// SignIns returns the user's most recent sign-ins.
func (a Account) SignIns(ctx context.Context) ([]storage.Session, error) {
	return a.service.Store.SessionsOf(ctx, a.PID)
}

// change makes one change in a transaction that finds the sign-in still there, then logs it and tells the person.
func (a Account) change(ctx context.Context, event audit.Event, detail string, work func(tx *storage.Store) error) error {
	s := a.service
	if err := a.MayChange(event != audit.SignedOut); err != nil {
		return err
	}
	if err := s.take(ctx, []storage.Bucket{s.bucket(throttle{name: "account"}, accountChanges, a.PID)}); err != nil {
		return err
	}
	err := s.Store.Transact(ctx, func(tx *storage.Store) error {
		if live, err := tx.TouchSession(ctx, a.ID, s.now()); !live {
			return cmp.Or[error](err, fault.SignInAgain.New("the sign-in has ended"))
		}
		return work(tx)
	})
	if err == nil {
		s.Log.Record(ctx, event, audit.Subject{TMC: a.User.TMCID, Org: a.OrgID, PID: a.PID, Email: string(a.User.Email), Detail: detail})
		s.notify(ctx, a.agent, a.User.Account(), event)
	}
	return err
}

// notify mails a notice. The change stands even if that fails, and a caller cannot stop it by hanging up.
func (s *Service) notify(ctx context.Context, agent UserAgent, account storage.Account, event audit.Event) {
	letter := templates.Letter{TMC: account.TMCID, Email: account.Email.Display(), Change: string(event)}
	if tmc := config.From(ctx).TMC(account.TMCID); tmc != nil {
		letter.TMC, letter.Color = tmc.Name, tmc.Color
	}
	rendered, err := templates.Choose(agent.Languages...).Mail(letter)
	if err == nil {
		err = s.Mail.Send(context.WithoutCancel(ctx), mail.Message{To: account.Email, Subject: rendered.Subject, Text: rendered.Text, HTML: rendered.HTML})
	}
	if err != nil {
		s.Log.Error("a notice of a change could not be mailed", "email", account.Email, "cause", err)
		return
	}
	s.Log.Record(ctx, audit.MailSent, audit.Subject{TMC: account.TMCID, Email: string(account.Email), Detail: "notice"})
}

// SetPassword replaces the password, and ends the account's other sign-ins.
func (a Account) SetPassword(ctx context.Context, newPassword string) error {
	cfg := config.From(ctx)
	org := cfg.Org(a.OrgID)
	if err := a.MayChange(true); err != nil || org == nil {
		return cmp.Or(err, attemptOver())
	}
	if err := directory.CheckPassword(cfg, org, a.User.Email, newPassword); err != nil {
		return err
	}
	var hash string
	if err := a.service.Hashing.Do(ctx, func() error { hash = password.Hash(newPassword); return nil }); err != nil {
		return err
	}
	return a.change(ctx, audit.PasswordSet, "", func(tx *storage.Store) error {
		return tx.ResetPassword(ctx, storage.NewPassword(a.User.Account(), hash), a.ID)
	})
}

// AddFactor takes the answer to an Offer. With an account's first factor it returns recovery codes.
func (a Account) AddFactor(ctx context.Context, answer Answer) (recoveryCodes []string, err error) {
	f, err := a.service.accept(ctx, a.agent, a.User.Account(), answer)
	if err != nil {
		return nil, err
	}
	err = a.change(ctx, audit.FactorAdded, f.Kind, func(tx *storage.Store) (err error) {
		if recoveryCodes, err = a.service.keep(ctx, tx, f, a.ID); err != nil {
			return err
		}
		raised := *a.Session
		raised.AMR = withFactor(a.AMR, f.method)
		return tx.RenewSession(ctx, &raised)
	})
	return recoveryCodes, err
}

// RemoveFactor removes a factor, and with the last one the recovery codes. It ends the other sign-ins, any of which may rest on it.
func (a Account) RemoveFactor(ctx context.Context, id string) error {
	account := a.User.Account()
	removed, err := a.service.Store.Factor(ctx, id)
	if err != nil {
		return err
	}
	return a.change(ctx, audit.FactorRemoved, cmp.Or(removed, &storage.Factor{}).Kind, func(tx *storage.Store) error {
		factors, err := tx.Factors(ctx, account)
		if factors = standing(factors); !slices.ContainsFunc(factors, func(f storage.Factor) bool { return f.ID == id }) {
			return cmp.Or[error](err, fault.NotFound.New("the account has no such factor"))
		}
		if err := a.service.startAfresh(ctx, tx, account, a.ID); err != nil {
			return err
		}
		if len(factors) > 1 {
			_, err := tx.DeleteFactor(ctx, account, id)
			return err
		}
		// The profiles share their factors, so any one's organisation can insist.
		profiles, err := tx.UsersByEmail(ctx, account.Email)
		if err != nil || slices.ContainsFunc(profiles, func(u storage.User) bool {
			org := config.From(ctx).Org(u.OrgID)
			return u.TMCID == account.TMCID && org != nil && org.RequiresMFA()
		}) {
			return cmp.Or[error](err, fault.LastFactor.New("the organisation requires a second factor"))
		}
		return tx.DeleteFactors(ctx, account, storage.TOTP, storage.Passkey, storage.RecoveryCode)
	})
}

// RenewRecoveryCodes replaces the recovery codes.
func (a Account) RenewRecoveryCodes(ctx context.Context) (codes []string, err error) {
	err = a.change(ctx, audit.RecoveryRenewed, "", func(tx *storage.Store) error {
		factors, err := tx.Factors(ctx, a.User.Account())
		if len(standing(factors)) == 0 {
			return cmp.Or[error](err, fault.NotFound.New("the account has no factor to recover from"))
		}
		codes, err = a.service.renewRecoveryCodes(ctx, tx, a.User.Account())
		return err
	})
	return codes, err
}

// End ends another of the user's sign-ins.
func (a Account) End(ctx context.Context, sessionID string) error {
	return a.change(ctx, audit.SignedOut, "from the account page", func(tx *storage.Store) error {
		sessions, err := tx.SessionsOf(ctx, a.PID)
		if !slices.ContainsFunc(sessions, func(s storage.Session) bool { return s.ID == sessionID }) {
			return cmp.Or[error](err, fault.NotFound.New("the user has no such sign-in"))
		}
		return tx.EndSession(ctx, sessionID)
	})
}
