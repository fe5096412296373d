package login

import (
	"context"
	"errors"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

const (
	// heard is the step of an auth code whose partner has answered, and that nobody has used yet.
	heard            Step = "heard"
	heardLifetime         = 5 * time.Minute
	codeRemembered        = 90 * 24 * time.Hour
	maxAuthCodeBytes      = 4 << 10
)

// AuthCode is a partner's code that has been looked up but not used.
type AuthCode struct {
	User    *storage.User
	Partner *config.Partner
	word    word
}

// LookUpCode finds whom a partner's auth code stands for. The partner's answer is kept for a while,
// since it may give none a second time; so neither a link preview nor a question uses the code up.
// backEnd is the id of a client that has proved itself and redeems for many visitors, or "".
func (s *Service) LookUpCode(ctx context.Context, tmcID, code, backEnd string) (*AuthCode, error) {
	tmc := config.From(ctx).TMC(tmcID)
	switch {
	case tmc == nil || tmc.AuthCodePartner == nil:
		return nil, fault.NotFound.New("there is no TMC with that id and a partner with authCode")
	case code == "" || len(code) > maxAuthCodeBytes:
		return nil, fault.InvalidRequest.New("the auth code is missing, or longer than %d KiB", maxAuthCodeBytes>>10)
	}
	audit.Concerns(ctx, audit.Subject{TMC: tmc.ID, Actor: tmc.AuthCodePartner.ID})
	refusals, outages := rate{60, 10 * time.Second}, rate{120, time.Second}
	if backEnd != "" {
		refusals, outages = rate{6000, 100 * time.Millisecond}, rate{6000, 100 * time.Millisecond}
	}
	// Some partners answer a wrong code with nonsense, so what looks like an outage is counted too, more loosely.
	charged := []storage.Bucket{
		s.bucket(throttle{name: "auth code"}, refusals, tmcID, backEnd, callerNetwork(ctx)),
		s.bucket(throttle{name: "auth code call"}, outages, tmcID, backEnd, callerNetwork(ctx)),
	}
	if err := s.take(ctx, charged); err != nil {
		return nil, err
	}
	found, err := s.lookUpCode(ctx, tmc, code)
	if fault.InvalidGrant.Matches(err) {
		s.recordRefusal(ctx, err)
		return nil, err
	} else if err != nil {
		charged = charged[:1]
	}
	if refundErr := s.Store.Refund(context.WithoutCancel(ctx), charged...); refundErr != nil {
		return nil, errors.Join(err, refundErr)
	}
	return found, err
}

func (s *Service) lookUpCode(ctx context.Context, tmc *config.TMC, code string) (*AuthCode, error) {
	p := tmc.AuthCodePartner
	w := word{
		delegation: directory.Delegation{Delegate: storage.Delegate{PartnerID: p.ID}, TMC: tmc, Partner: p}.For(directory.ByAuthCode),
		once:       s.Root.Tag("auth code", tmc.ID, p.ID, code), until: s.Now().Add(codeRemembered),
	}
	used, err := s.Store.Marked(ctx, w.once, s.now())
	if err != nil {
		return nil, err
	}
	if used {
		return nil, usedBefore()
	}
	if w.reference.PID, err = s.pidOf(ctx, tmc, code, w.once); err != nil {
		return nil, err
	}
	user, err := s.directory(ctx, s.Store).Named(ctx, w.delegation, w.reference)
	return &AuthCode{user, p, w}, err
}

func (s *Service) pidOf(ctx context.Context, tmc *config.TMC, code, id string) (string, error) {
	key := s.Root.Derive("attempts")
	attempt, err := s.Store.Attempt(ctx, id, s.now())
	if err != nil {
		return "", err
	}
	if attempt != nil {
		pid, err := key.Open(attempt.Sealed, id)
		return string(pid), err
	}
	// The partner may spend the code on this call, so its answer is kept even if the caller leaves.
	ctx = context.WithoutCancel(ctx)
	pid, err := s.Partners.PID(ctx, tmc, code)
	if err != nil || !config.ValidID(pid) {
		return pid, err
	}
	attempt = &storage.Attempt{ID: id, Step: string(heard), Deadline: s.now().Add(heardLifetime), ExpiresAt: s.now().Add(heardLifetime)}
	if attempt.Sealed, err = key.Seal([]byte(pid), id); err != nil {
		return "", err
	}
	return pid, s.Store.KeepAttempt(ctx, attempt)
}

// UseCode signs in the user of an auth code. Of several callers, one succeeds.
func (s *Service) UseCode(ctx context.Context, agent UserAgent, code *AuthCode) (*Outcome, error) {
	return s.conclude(ctx, agent, proof{amr: amrPartner, word: &code.word})
}
