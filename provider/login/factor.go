package login

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider/factor"
	"github.com/airside-idp/airside/storage"
)

// The steps of a second factor.
const (
	ProveFactor Step = "factor"
	Enrol       Step = "enrol"
)

const (
	stepLifetime = 10 * time.Minute
	amrMulti     = "mfa"
	// amrVerified marks a passkey that stood in for the password.
	amrVerified = "user"
)

var factorGuesses = throttle{"factor", rate{10, 30 * time.Minute}, rate{20, 30 * time.Minute}, rate{100, 30 * time.Second}}

// IsMultiFactor reports whether an `amr` has more than one proof in it.
func IsMultiFactor(amr string) bool { return slices.Contains(strings.Fields(amr), amrMulti) }

// IsPasswordless reports whether an `amr` is that of a passkey alone.
func IsPasswordless(amr string) bool { return slices.Contains(strings.Fields(amr), amrVerified) }

// withFactor adds a second proof to an `amr`.
func withFactor(amr, method string) string {
	methods := strings.Fields(amr)
	for _, more := range []string{method, amrMulti} {
		if !slices.Contains(methods, more) {
			methods = append(methods, more)
		}
	}
	return strings.Join(methods, " ")
}

// standing drops the recovery codes, which only stand in for a factor.
func standing(factors []storage.Factor) []storage.Factor {
	return slices.DeleteFunc(slices.Clone(factors), func(f storage.Factor) bool { return f.Kind == storage.RecoveryCode })
}

func hasApp(factors []storage.Factor) bool {
	return slices.ContainsFunc(factors, func(f storage.Factor) bool { return f.Kind == storage.TOTP })
}

func (s *Service) sealFactor(f *storage.Factor, content any) error {
	plain, err := json.Marshal(content)
	if err == nil {
		f.Sealed, err = s.Root.Derive("factors", f.TMCID, string(f.Email)).Seal(plain, f.ID)
	}
	return err
}

func (s *Service) openFactor(f storage.Factor, content any) error {
	plain, err := s.Root.Derive("factors", f.TMCID, string(f.Email)).Open(f.Sealed, f.ID)
	if err != nil {
		return err
	}
	return json.Unmarshal(plain, content)
}

// pause keeps a proof until the person has done one more step. The attempt gets a new id, as it is now worth more.
func (c *conclusion) pause(ctx context.Context, step Step, account storage.Account, orgID, pendingHash string) (*Outcome, error) {
	challengeID, deadline := secret.New(), c.now().Add(stepLifetime)
	attempt := &storage.Attempt{
		ID: secret.Digest(challengeID), Binding: secret.Digest(c.agent.Binding), Step: string(step), Account: account, OrgID: orgID,
		AMR: c.amr, PasswordStamp: c.passwordStamp, PendingHash: pendingHash, Deadline: deadline, ExpiresAt: deadline,
	}
	if c.trip != nil {
		if err := c.seal(attempt, c.trip); err != nil {
			return nil, err
		}
	}
	return &Outcome{Step: step, ChallengeID: challengeID}, c.tx.AddAttempt(ctx, attempt)
}

// askForFactor returns the step for an account whose factor has not been proved, and otherwise nil.
// It comes before a mailed code has any effect, so that a mailbox alone resets nothing.
func (c *conclusion) askForFactor(ctx context.Context) (*Outcome, error) {
	if IsMultiFactor(c.amr) {
		return nil, nil
	}
	route, err := c.directory(ctx, c.tx).Route(ctx, c.query)
	if err != nil || len(c.candidates(ctx, route)) == 0 && !signsUp(route) {
		return nil, err
	}
	factors, err := c.tx.Factors(ctx, route.Account())
	if len(standing(factors)) == 0 {
		return nil, err
	}
	if err := c.tx.Refund(ctx, c.charge.all()...); err != nil {
		return nil, err
	}
	return c.pause(ctx, ProveFactor, route.Account(), c.query.OrgID, c.newHash)
}

// FactorStep is an attempt that waits for a second factor.
type FactorStep struct {
	storage.Account
	HasApp, SetsPassword bool
}

// FactorStep describes such an attempt. It uses nothing up.
func (s *Service) FactorStep(ctx context.Context, agent UserAgent, challengeID string) (FactorStep, error) {
	attempt, err := s.attempt(ctx, agent, challengeID, ProveFactor)
	if err != nil {
		return FactorStep{}, err
	}
	if attempt.Guesses >= codeGuessMax {
		return FactorStep{}, guessesSpent()
	}
	factors, err := s.Store.Factors(ctx, attempt.Account)
	return FactorStep{attempt.Account, hasApp(factors), attempt.PendingHash != ""}, err
}

// Answer is what a person gives for a factor: a typed code, or a passkey's credential with the State of its question.
type Answer struct{ Code, Credential, State, Name string }

func (a Answer) isPasskey() bool { return a.State != "" }

// VerifyFactor tries a second factor on an attempt that waits for one. A passkey cannot be guessed, so no throttle holds it up.
func (s *Service) VerifyFactor(ctx context.Context, agent UserAgent, challengeID string, answer Answer) (*Outcome, error) {
	p, err := s.waitingProof(ctx, agent, challengeID, ProveFactor)
	if err != nil {
		return nil, err
	}
	account, method := p.attempt.Account, "otp"
	if answer.isPasskey() {
		_, method, err = s.checkPasskey(ctx, agent, answer, &account)
	} else {
		if p.charge, err = s.spend(ctx, factorGuesses, account); err != nil {
			return nil, err
		}
		if allowed, err := s.Store.SpendGuess(ctx, p.attempt, codeGuessMax); !allowed {
			return nil, cmp.Or(err, guessesSpent())
		}
		err = s.checkCode(ctx, agent, account, answer.Code)
	}
	if err != nil {
		s.recordRefusal(ctx, err)
		return nil, err
	}
	p.amr = withFactor(p.amr, method)
	return s.conclude(ctx, agent, p)
}

func guessesSpent() error {
	return fault.SpentFactor.New("the challenge has had too many guesses; start again")
}

func (s *Service) recoveryID(account storage.Account, code string) string {
	return s.Root.Tag("recovery code", account.TMCID, string(account.Email), factor.Tidy(code))
}

// checkCode uses up a code from an authenticator app, or a recovery code.
func (s *Service) checkCode(ctx context.Context, agent UserAgent, account storage.Account, typed string) error {
	factors, err := s.Store.Factors(ctx, account)
	first := false
	for _, f := range factors {
		switch {
		case first || err != nil:
		case f.Kind == storage.RecoveryCode && secret.Equal(f.ID, s.recoveryID(account, typed)):
			if first, err = s.Store.DeleteFactor(ctx, account, f.ID); first {
				s.Log.Record(ctx, audit.RecoveryUsed, audit.Subject{TMC: account.TMCID, Email: string(account.Email), Client: agent.ClientID})
				s.notify(ctx, agent, account, audit.RecoveryUsed)
			}
		case f.Kind == storage.TOTP:
			var totpSecret string
			err = s.openFactor(f, &totpSecret)
			if step, right := factor.TOTPStep(totpSecret, typed, s.Now()); right && err == nil {
				first, err = s.Store.AdvanceFactor(ctx, f.ID, step)
			}
		}
	}
	if err == nil && !first {
		return wrongFactorCode()
	}
	return err
}

func wrongFactorCode() error { return fault.WrongFactor.New("the code is wrong, or has been used") }
