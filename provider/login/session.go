package login

import (
	"context"
	"crypto/rand"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// startSession signs the user in. Proving oneself again in the same browser keeps the
// session, so that one sign-out still ends every app's tokens; the cookie is always new.
func (c *conclusion) startSession(ctx context.Context, user *storage.User, via string, current *storage.Session) (*Outcome, error) {
	now := c.now()
	session := &storage.Session{ID: rand.Text(), PID: user.PID, SessionKind: storage.SessionKind{OrgID: user.OrgID, Via: via}, AMR: c.amr, AuthTime: now, StartedAt: now, SeenAt: now, Device: c.agent.Device}
	if c.trip != nil {
		session.AuthTime, session.Authority = storage.At(c.trip.authTime(c.Now())), c.trip.Vouch.Authority
	}
	if c.word != nil {
		session.Delegate = c.word.delegation.Delegate
	}
	outcome := &Outcome{Step: Done, Session: session, TMCID: user.TMCID}
	how := via
	if IsMultiFactor(c.amr) {
		how = c.amr
	}
	c.note(audit.SignedIn, user, how)
	if !c.agent.InBrowser {
		return outcome, c.tx.AddSession(ctx, session)
	}
	outcome.Cookie = secret.New()
	session.CookieDigest = secret.Digest(outcome.Cookie)
	switch {
	case current != nil && current.PID == user.PID && current.SessionKind == session.SessionKind:
		session.ID = current.ID
		return outcome, c.tx.RenewSession(ctx, session)
	case current != nil:
		if err := c.tx.SucceedSession(ctx, current.ID, session.ID); err != nil {
			return nil, err
		}
	}
	return outcome, c.tx.AddSession(ctx, session)
}

// BrowserSession is the session that a browser holds.
type BrowserSession struct {
	*storage.Session
	User *storage.User
	// Live is false once the session no longer signs its user in. Signing out of it still ends its tokens.
	Live bool
	// Delegation limits a sign-in that a partner obtained.
	Delegation *directory.Delegation
}

// BrowserSession returns the sign-in that a cookie stands for, or nil.
func (s *Service) BrowserSession(ctx context.Context, cookie string) (*BrowserSession, error) {
	if cookie == "" {
		return nil, nil
	}
	session, err := s.Store.SessionByCookie(ctx, secret.Digest(cookie))
	if session == nil {
		return nil, err
	}
	user, err := s.Store.User(ctx, session.PID)
	if user == nil {
		return nil, err
	}
	cfg, now := config.From(ctx), s.now()
	live := directory.Active(cfg, user) && directory.StillAccepts(cfg, s.Root, session.SessionKind) &&
		now < session.SeenAt.Add(cfg.Sessions.IdleLifetime.Duration) && now < session.StartedAt.Add(cfg.Sessions.MaxLifetime.Duration)
	live = live && (session.Via != directory.ViaPassword || IsMultiFactor(session.AMR) || !cfg.Org(user.OrgID).RequiresMFA())
	delegation, _ := directory.Restore(cfg, s.Root, session.Delegate, cfg.Org(user.OrgID))
	return &BrowserSession{session, user, live, delegation}, nil
}

// SignOut ends a sign-in and every token issued under it.
func (s *Service) SignOut(ctx context.Context, sessionID string) error {
	sessionID, err := s.Store.LatestOf(ctx, sessionID)
	if err != nil {
		return err
	}
	session, err := s.Store.Session(ctx, sessionID)
	if session == nil {
		return err
	}
	if err := s.Store.EndSession(ctx, sessionID); err != nil {
		return err
	}
	subject := audit.Subject{Org: session.OrgID, PID: session.PID}
	if org := config.From(ctx).Org(session.OrgID); org != nil {
		subject.TMC = org.TMC.ID
	}
	s.Log.Record(ctx, audit.SignedOut, subject)
	return nil
}

// Participant returns an app's place in a sign-in.
func (s *Service) Participant(ctx context.Context, session *storage.Session, protocol, appID string) storage.Participant {
	return storage.Participant{
		ID: "_" + s.Root.Tag("participant", session.ID, protocol, appID), SID: session.ID, PID: session.PID, Protocol: protocol, AppID: appID,
		ExpiresAt: session.StartedAt.Add(config.From(ctx).Sessions.MaxLifetime.Duration),
	}
}

// Join notes that an app must be told when the sign-in ends. It comes before the app is given anything.
func (s *Service) Join(ctx context.Context, p storage.Participant) error {
	joined, err := s.Store.Join(ctx, p, s.now())
	if err == nil && !joined {
		return fault.LoginRequired.New("the sign-in has ended")
	}
	return err
}
