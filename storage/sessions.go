package storage

import (
	"cmp"
	"context"
)

// Session is one sign-in, which every app in a browser shares. Ending it deletes it and its grants.
type Session struct {
	// ID is the `sid` claim.
	ID string
	// CookieDigest is "" when no browser holds the sign-in.
	CookieDigest string
	PID          string `gorm:"column:pid"`
	SessionKind
	AMR string `gorm:"column:amr"`
	// AuthTime is when the person proved who they are, which at an upstream may be long before StartedAt.
	AuthTime  Instant
	StartedAt Instant
	SeenAt    Instant
	// Device names the browser or the app, for the person's own eyes.
	Device string
}

// SessionKind is the organisation and voucher that some sessions share.
type SessionKind struct {
	OrgID string
	// Via names who vouched for the user, and Authority the identity provider or tenant behind a federation.
	Via, Authority string
	Delegate
}

// Delegate is the outside system that obtained a sign-in. It is zero where the person signed in.
type Delegate struct {
	PartnerID string
	APIUserID string `gorm:"column:api_user_id"`
	// Credential stands for the secret that the API user presented.
	Credential string
	// Flow is how it obtained the sign-in.
	Flow string
}

// Name is the API user's id or, where a partner's code began the sign-in, the partner's.
func (d Delegate) Name() string { return cmp.Or(d.APIUserID, d.PartnerID) }

// AddSession stores a new session.
func (s *Store) AddSession(ctx context.Context, session *Session) error {
	return s.write(ctx).Create(session).Error
}

// RenewSession stores a fresh proof on a session.
func (s *Store) RenewSession(ctx context.Context, session *Session) error {
	return s.write(ctx).Model(&Session{}).Where("id = ?", session.ID).
		Select("cookie_digest", "amr", "auth_time", "started_at", "seen_at").Updates(session).Error
}

// Session returns the session with that id.
func (s *Store) Session(ctx context.Context, id string) (*Session, error) {
	return one[Session](s.read(ctx).Where("id = ?", id))
}

// SessionByCookie returns the session that a browser holds.
func (s *Store) SessionByCookie(ctx context.Context, digest string) (*Session, error) {
	return one[Session](s.read(ctx).Where("cookie_digest = ?", digest))
}

// SessionsOf returns a user's latest sessions, without those that another of theirs has succeeded.
func (s *Store) SessionsOf(ctx context.Context, pid string) ([]Session, error) {
	const most = 50
	return all[Session](s.read(ctx).Where("pid = ? AND COALESCE(successor_id, '') NOT IN (SELECT id FROM sessions WHERE pid = ?)", pid, pid).Order("started_at DESC").Limit(most))
}

// TouchSession records a use, and reports whether the session still exists.
func (s *Store) TouchSession(ctx context.Context, id string, now Instant) (bool, error) {
	return claimed(s.write(ctx).Model(&Session{}).Where("id = ?", id).Update("seen_at", now))
}

// SucceedSession gives a session's browser to another person's. Its grants last until that one ends.
func (s *Store) SucceedSession(ctx context.Context, id, successorID string) error {
	return s.write(ctx).Exec("UPDATE sessions SET cookie_digest = '', successor_id = ? WHERE id = ? OR successor_id = ?", successorID, id, id).Error
}

// LatestOf returns the session that has taken a session's place in its browser for the same user, or that session's own id.
func (s *Store) LatestOf(ctx context.Context, id string) (string, error) {
	var ids []string
	err := s.read(ctx).Raw("SELECT later.id FROM sessions earlier JOIN sessions later ON later.id = earlier.successor_id AND later.pid = earlier.pid WHERE earlier.id = ?", id).Scan(&ids).Error
	return append(ids, id)[0], err
}

// EndSession ends a session, and those that it succeeded in its browser.
func (s *Store) EndSession(ctx context.Context, id string) error {
	return s.endSessions(ctx, "id = ? OR successor_id = ?", id, id)
}

// SessionKinds returns each kind of session that exists.
func (s *Store) SessionKinds(ctx context.Context) ([]SessionKind, error) {
	return all[SessionKind](s.read(ctx).Model(&Session{}).Distinct("org_id", "via", "authority", "partner_id", "api_user_id", "credential", "flow"))
}

// EndSessionsOfKind ends every session of one kind.
func (s *Store) EndSessionsOfKind(ctx context.Context, kind SessionKind) error {
	return s.endSessions(ctx, "org_id = ? AND via = ? AND authority = ? AND partner_id = ? AND api_user_id = ? AND credential = ? AND flow = ?",
		kind.OrgID, kind.Via, kind.Authority, kind.PartnerID, kind.APIUserID, kind.Credential, kind.Flow)
}

func (s *Store) endSessions(ctx context.Context, condition string, args ...any) error {
	return s.end(ctx, "sessions", condition, args...)
}

// end deletes sessions or grants, and with them what any process remembers of their tokens.
func (s *Store) end(ctx context.Context, table, condition string, args ...any) error {
	return s.atomically(ctx, "", func(tx *Store) error {
		var pids []string
		err := tx.write(ctx).Raw("DELETE FROM "+table+" WHERE "+condition+" RETURNING pid", args...).Scan(&pids).Error
		tx.revise(pids...)
		return err
	})
}
