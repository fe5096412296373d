package login

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/factor"
	"github.com/airside-idp/airside/storage"
)

const (
	maxFactors    = 20
	maxNameLength = 60
)

// Offer is the ways in which an account can add a factor.
type Offer struct {
	Secret, Link string
	QR           []byte
	Passkey      Question
}

// offeredSecret stays the same for one browser until the account's factors change. So a reload or a
// slow installation does not void what was scanned, and a secret in use is never shown or accepted again.
func (s *Service) offeredSecret(ctx context.Context, agent UserAgent, account storage.Account) (string, error) {
	password, err := s.Store.Password(ctx, account)
	if password == nil {
		return "", cmp.Or[error](err, fault.AccessDenied.New("the account has no password to add a factor to"))
	}
	factors, err := s.Store.Factors(ctx, account)
	parts := []string{agent.Binding, account.TMCID, string(account.Email), strconv.FormatInt(password.Stamp, 10)}
	for _, f := range standing(factors) {
		parts = append(parts, f.ID)
	}
	return factor.TOTPSecret(s.Root.Derive("authenticator offer", parts...)), err
}

// Offer returns what a page needs to add a factor of either kind.
func (s *Service) Offer(ctx context.Context, agent UserAgent, account storage.Account) (offer Offer, err error) {
	if offer.Secret, err = s.offeredSecret(ctx, agent, account); err != nil {
		return offer, err
	}
	issuer := account.TMCID
	if tmc := config.From(ctx).TMC(account.TMCID); tmc != nil {
		issuer = tmc.Name
	}
	if offer.Link, offer.QR, err = factor.Provision(offer.Secret, issuer, account.Email.Display()); err != nil || s.Passkeys == nil {
		return offer, err
	}
	owner, err := s.owner(ctx, account)
	if err != nil {
		return offer, err
	}
	c, err := s.Passkeys.Create(owner)
	if err == nil {
		offer.Passkey, err = s.question(agent, purposeOf("enrol", &account), c)
	}
	return offer, err
}

// newFactor is one that has been shown to work, with its `amr`.
type newFactor struct {
	storage.Factor
	method string
}

// accept checks the answer to an Offer.
func (s *Service) accept(ctx context.Context, agent UserAgent, account storage.Account, answer Answer) (*newFactor, error) {
	f := &newFactor{storage.Factor{Account: account, CreatedAt: s.now()}, "otp"}
	if !answer.isPasskey() {
		offered, err := s.offeredSecret(ctx, agent, account)
		if err != nil {
			return nil, err
		}
		step, right := factor.TOTPStep(offered, answer.Code, s.Now())
		if !right {
			return nil, wrongFactorCode()
		}
		f.ID, f.Kind, f.Counter = rand.Text(), storage.TOTP, step
		return f, s.sealFactor(&f.Factor, offered)
	}
	if f.Name = strings.TrimSpace(answer.Name); !directory.PlainText(f.Name) || utf8.RuneCountInString(f.Name) > maxNameLength {
		return nil, fault.InvalidRequest.New("a passkey's name must be one line of at most %d characters", maxNameLength)
	}
	asked, err := s.askedOf(agent, purposeOf("enrol", &account), answer)
	if err != nil {
		return nil, err
	}
	owner, err := s.owner(ctx, account)
	if err != nil {
		return nil, err
	}
	credential, err := s.Passkeys.Created(owner, asked, answer.Credential)
	if err != nil {
		return nil, err
	}
	f.ID, f.Kind, f.Name = passkeyID(credential.ID), storage.Passkey, cmp.Or(f.Name, agent.Device)
	f.Counter, f.method = int64(credential.Authenticator.SignCount), methodOf(credential)
	return f, s.sealFactor(&f.Factor, credential)
}

// keep stores a factor. An account's first one brings recovery codes. That, and an app that replaces another, end the other sign-ins.
func (s *Service) keep(ctx context.Context, tx *storage.Store, f *newFactor, ownSession string) (recoveryCodes []string, err error) {
	factors, err := tx.Factors(ctx, f.Account)
	if err != nil {
		return nil, err
	}
	if factors = standing(factors); len(factors) >= maxFactors {
		return nil, fault.TooManyFactors.New("an account may have %d factors", maxFactors)
	}
	if taken, err := tx.Factor(ctx, f.ID); taken != nil || err != nil {
		return nil, cmp.Or(err, factor.Refused(errors.New("it is enrolled already")))
	}
	replaces := f.Kind == storage.TOTP && hasApp(factors)
	if replaces {
		if err := tx.DeleteFactors(ctx, f.Account, storage.TOTP); err != nil {
			return nil, err
		}
	}
	if err := tx.AddFactors(ctx, f.Factor); err != nil || len(factors) > 0 && !replaces {
		return nil, err
	}
	if err := s.startAfresh(ctx, tx, f.Account, ownSession); err != nil || replaces {
		return nil, err
	}
	return s.renewRecoveryCodes(ctx, tx, f.Account)
}

// startAfresh drops what rested on the factors as they were: the other sign-ins, the other addresses' trust, and the wrong guesses.
func (s *Service) startAfresh(ctx context.Context, tx *storage.Store, account storage.Account, ownSession string) error {
	if err := tx.EndSignIns(ctx, account, ownSession); err != nil {
		return err
	}
	password, err := tx.Password(ctx, account)
	if password == nil {
		return err
	}
	for _, bucket := range []storage.Bucket{s.pairBucket(ctx, factorGuesses, account), s.accountBucket(factorGuesses, account)} {
		if err := tx.Refill(ctx, bucket); err != nil {
			return err
		}
	}
	return s.trust(ctx, tx, account, password.Stamp, charge{})
}

func (s *Service) renewRecoveryCodes(ctx context.Context, tx *storage.Store, account storage.Account) ([]string, error) {
	codes := factor.NewRecoveryCodes()
	var rows []storage.Factor
	for _, code := range codes {
		rows = append(rows, storage.Factor{ID: s.recoveryID(account, code), Account: account, Kind: storage.RecoveryCode, CreatedAt: s.now()})
	}
	if err := tx.DeleteFactors(ctx, account, storage.RecoveryCode); err != nil {
		return nil, err
	}
	return codes, tx.AddFactors(ctx, rows...)
}

// FinishEnrolment adds the factor that a sign-in waits for. If the account has gained another meanwhile, it asks for that one instead.
func (s *Service) FinishEnrolment(ctx context.Context, agent UserAgent, challengeID string, answer Answer) (*Outcome, error) {
	p, err := s.waitingProof(ctx, agent, challengeID, Enrol)
	if err != nil {
		return nil, err
	}
	if p.enrol, err = s.accept(ctx, agent, p.attempt.Account, answer); err != nil {
		return nil, err
	}
	outcome, err := s.conclude(ctx, agent, p)
	if err == nil && outcome.Step == Done {
		s.notify(ctx, agent, p.attempt.Account, audit.FactorAdded)
	}
	return outcome, err
}

// finish signs in a user who has proved all that the account has, unless the organisation or the app wants more.
func (c *conclusion) finish(ctx context.Context, user *storage.User, via string, current *storage.Session) (*Outcome, error) {
	var recoveryCodes []string
	switch org := config.From(ctx).Org(user.OrgID); {
	case c.enrol != nil:
		var err error
		if recoveryCodes, err = c.keep(ctx, c.tx, c.enrol, cmp.Or(current, &storage.Session{}).ID); err != nil {
			return nil, err
		}
		c.amr = withFactor(c.amr, c.enrol.method)
		c.note(audit.FactorAdded, user, c.enrol.Kind)
	case via == directory.ViaPassword && !IsMultiFactor(c.amr) && (org == nil || org.RequiresMFA() || c.agent.WantsMFA):
		return c.pause(ctx, Enrol, user.Account(), user.OrgID, "")
	}
	outcome, err := c.startSession(ctx, user, via, current)
	if err == nil {
		outcome.RecoveryCodes = recoveryCodes
	}
	return outcome, err
}
