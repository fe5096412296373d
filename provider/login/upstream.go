package login

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/airside-idp/airside/federation"
	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// The steps of a sign-in at an upstream.
const (
	// Away waits for the upstream's answer.
	Away Step = "away"
	// Answered has a checked answer that came by a cross-site POST, and waits to see the browser's cookie.
	Answered Step = "answered"
)

const (
	awayLifetime = time.Hour
	// awayRemembered is how long a late return still finds its way back to the app.
	awayRemembered   = 24 * time.Hour
	answeredLifetime = 2 * time.Minute
	// assertionRemembered is longer than any assertion is accepted for.
	assertionRemembered = 15 * time.Minute
	returnsAllowed      = 5
	anyBrowser          = "any browser"
)

// Upstreams finds a federation's identity provider.
type Upstreams interface {
	For(context.Context, *config.Federation) federation.Upstream
}

// Trip is what is remembered, encrypted, while a person is at an upstream.
type Trip struct {
	// Resume is the caller's own note of where the person was going.
	Resume string
	federation.Freshness
	Vouch directory.Vouch
	Began time.Time

	attempt *storage.Attempt
	state   string
}

// Email is what the person had typed, or "".
func (t *Trip) Email() string { return string(t.attempt.Email) }

// TMCID is the TMC that the sign-in was begun for, or "".
func (t *Trip) TMCID() string { return t.attempt.TMCID }

// Unsolicited reports whether the sign-in began at the upstream.
func (t *Trip) Unsolicited() bool { return t.Vouch.OrgID == "" }

func (s *Service) seal(attempt *storage.Attempt, trip *Trip) error {
	plain, err := json.Marshal(trip)
	if err == nil {
		attempt.Sealed, err = s.Root.Derive("attempts").Seal(plain, attempt.ID)
	}
	return err
}

func (s *Service) unseal(attempt *storage.Attempt) (*Trip, error) {
	plain, err := s.Root.Derive("attempts").Open(attempt.Sealed, attempt.ID)
	if err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(strings.NewReader(string(plain)))
	decoder.UseNumber()
	trip := &Trip{attempt: attempt}
	return trip, decoder.Decode(trip)
}

// request derives the trip's secrets from its state, so that none is stored.
func (s *Service) request(state string) federation.Request {
	return federation.Request{State: state, Nonce: s.Root.Tag("upstream nonce", state), Verifier: s.Root.Tag("upstream verifier", state)}
}

// Depart starts a sign-in at the federation of a route's organisation.
func (s *Service) Depart(ctx context.Context, agent UserAgent, route *directory.Route, trip Trip) (federation.Departure, error) {
	request := s.request(secret.New())
	request.Email, request.Domains, request.Freshness = string(route.Email), route.Org.Domains, trip.Freshness
	departure, err := s.Upstreams.For(ctx, route.Org.Federation).Begin(ctx, request)
	if err != nil {
		return departure, fmt.Errorf("federation %s: %w", route.Org.FederationID, err)
	}
	if err := s.take(ctx, s.departures(ctx, route.Org.FederationID)); err != nil {
		return federation.Departure{}, err
	}
	trip.Vouch.FederationID, trip.Vouch.OrgID, trip.Began = route.Org.FederationID, route.Org.ID, s.Now()
	attempt := &storage.Attempt{
		ID: secret.Digest(request.State), Binding: secret.Digest(agent.Binding), Step: string(Away),
		Account: route.Account(), Deadline: s.now().Add(awayLifetime), ExpiresAt: s.now().Add(awayRemembered),
	}
	if err := s.seal(attempt, &trip); err != nil {
		return departure, err
	}
	return departure, s.Store.AddAttempt(ctx, attempt)
}

// Trip finds the trip to a federation that waits at a step. It returns nil if there is none, and uses nothing up.
func (s *Service) Trip(ctx context.Context, f *config.Federation, state string, step Step) (*Trip, error) {
	attempt, err := s.Store.Attempt(ctx, secret.Digest(state), s.now())
	if attempt == nil || attempt.Step != string(step) {
		return nil, err
	}
	trip, err := s.unseal(attempt)
	if err != nil || trip.Vouch.FederationID != f.ID {
		return nil, err
	}
	trip.state = state
	audit.Concerns(ctx, audit.Subject{TMC: attempt.TMCID, Org: trip.Vouch.OrgID, Email: string(attempt.Email)})
	return trip, nil
}

// Owns returns an error unless there is a trip and the caller is the browser that began it.
func (a UserAgent) Owns(trip *Trip) error {
	over := fault.AttemptOver.New("the sign-in is unknown, used or expired; start again")
	switch {
	case trip == nil:
		return over.Because(errors.New("no sign-in waits for this answer"))
	case trip.attempt.Binding != anyBrowser && !secret.Equal(trip.attempt.Binding, secret.Digest(a.Binding)):
		return over.Because(errors.New("the answer came to another browser than the one that began, or one that keeps no cookies"))
	}
	return nil
}

// hear checks the upstream's answer to a trip, and notes the identity on it.
func (s *Service) hear(ctx context.Context, f *config.Federation, trip *Trip, answer url.Values) error {
	var request *federation.Request
	if !trip.Unsolicited() {
		if trip.attempt.Deadline <= s.now() {
			return attemptOver()
		}
		request = new(s.request(trip.state))
	}
	identity, err := s.Upstreams.For(ctx, f).Finish(ctx, request, answer)
	if err == nil {
		err = trip.checkFreshness(f, identity.AuthTime)
	}
	if err != nil {
		s.recordRefusal(ctx, err)
		return fmt.Errorf("federation %s: %w", f.ID, err)
	}
	if identity.Warning != "" {
		s.Log.Warn("a federation's answer is incomplete", "federation", f.ID, "cause", identity.Warning)
	}
	trip.Vouch.Identity, trip.Vouch.Authority = *identity, f.Authorities()[0]
	if f.Type == config.Entra {
		trip.Vouch.Authority = identity.Issuer
	}
	return nil
}

// checkFreshness refuses an upstream that admits to having ignored the app's demand.
func (t *Trip) checkFreshness(f *config.Federation, authTime time.Time) error {
	// OpenID Connect Core section 3.1.2.1: an answer to max_age must have auth_time.
	if authTime.IsZero() && t.MaxAge != nil && !f.AssumeFresh {
		return federation.Refused("the app sent max_age, but the upstream did not say when the person signed in; have it send auth_time, or set assumeFresh")
	}
	if authTime.IsZero() || !t.Force && t.MaxAge == nil {
		return nil
	}
	oldest := t.Began.Add(-federation.ClockSkew)
	if !t.Force {
		oldest = oldest.Add(-*t.MaxAge)
	}
	if authTime.Before(oldest) {
		return federation.Refused("the app asked for a fresh sign-in, but the upstream's is from %s", authTime.UTC().Format(time.RFC3339))
	}
	return nil
}

// authTime is the upstream's time of proof. One that met the app's demand only by the
// allowance for skew is moved up to meet it by our clock, which is the one that the app trusts.
func (t *Trip) authTime(now time.Time) time.Time {
	told := t.Vouch.Identity.AuthTime
	if told.IsZero() || told.After(now) || t.Force || t.MaxAge != nil && now.Sub(told) > *t.MaxAge {
		return now
	}
	return told
}

// Return finishes a sign-in with the answer that the trip's own browser has brought back.
func (s *Service) Return(ctx context.Context, agent UserAgent, f *config.Federation, trip *Trip, answer url.Values) (*Outcome, error) {
	if err := agent.Owns(trip); err != nil {
		return nil, err
	}
	if trip.attempt.Step == string(Away) {
		// Each try sends our client secret upstream, where a flood could get it throttled.
		if allowed, err := s.Store.SpendGuess(ctx, trip.attempt, returnsAllowed); !allowed {
			return nil, cmp.Or(err, attemptOver())
		}
		if err := s.hear(ctx, f, trip, answer); err != nil {
			return nil, err
		}
	}
	return s.conclude(ctx, agent, proof{amr: "fed", attempt: trip.attempt, trip: trip, charge: charge{ofAddress: s.departures(ctx, f.ID)}})
}

// Receive takes an answer that came without cookies. The trip is nil if the answer names none.
//
// It returns a new state for the browser to come back with, by GET. Finishing then takes both the
// cookie of the browser that began and the state given to the one that answered, so they must be one.
func (s *Service) Receive(ctx context.Context, f *config.Federation, trip *Trip, answer url.Values) (state string, err error) {
	state, deadline := secret.New(), s.now().Add(answeredLifetime)
	next := &storage.Attempt{ID: secret.Digest(state), Binding: anyBrowser, Step: string(Answered), Deadline: deadline, ExpiresAt: deadline}
	switch {
	case trip != nil:
		next.Binding, next.Account = trip.attempt.Binding, trip.attempt.Account
	case f.AllowIDPInitiated:
		trip = &Trip{Vouch: directory.Vouch{FederationID: f.ID}}
	default:
		return "", fault.AttemptOver.New("the sign-in is unknown, used or expired; start again").
			Because(fmt.Errorf("federation %s: no sign-in waits for this response, and allowIdpInitiated is off", f.ID))
	}
	if err := s.hear(ctx, f, trip, answer); err != nil {
		return "", err
	}
	if err := s.seal(next, trip); err != nil {
		return "", err
	}
	return state, s.Store.Transact(ctx, func(tx *storage.Store) error {
		id := &trip.Vouch.Identity
		first, err := tx.ClaimMark(ctx, "saml "+secret.Digest(id.Issuer+" "+id.AssertionID), s.now(), s.now().Add(assertionRemembered))
		if first && trip.attempt != nil {
			first, err = tx.ClaimAttempt(ctx, trip.attempt)
		}
		if err != nil {
			return err
		}
		if !first {
			return federation.Refused("federation %s: the assertion, or the request that it answers, has been used before", f.ID)
		}
		return tx.AddAttempt(ctx, next)
	})
}
