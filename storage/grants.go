package storage

import "context"

// Grant is what one client holds of one session: first a code, then tokens.
// Its tokens are live for as long as the row exists and its session stands.
type Grant struct {
	ID        string
	SessionID string
	PID       string `gorm:"column:pid"`
	ClientID  string
	Scope     string
	// Resources, if any, are the only audiences of its tokens.
	Resources string
	// IDTokenClaims and UserinfoClaims were asked for by name, beside the scope.
	IDTokenClaims  string `gorm:"column:id_token_claims"`
	UserinfoClaims string
	AMR            string `gorm:"column:amr"`
	AuthTime       Instant
	Delegate
	// Handover marks the grant that a partner flow began its session with. Revoking it ends the session.
	Handover bool

	CodeDigest    string
	RedirectURI   string `gorm:"column:redirect_uri"`
	CodeChallenge string
	Nonce         string
	Redeemed      bool

	// RefreshDigest is of the newest refresh token, issued at RefreshedAt.
	RefreshDigest string
	RefreshedAt   Instant

	CreatedAt Instant `gorm:"autoCreateTime:false"`
	// ExpiresAt is when the last thing issued under the grant expires.
	ExpiresAt Instant
	Removal
}

// AddGrant stores a grant and counts as a use of its session. It reports false if TouchSession does.
func (s *Store) AddGrant(ctx context.Context, session *Session, grant *Grant) (added bool, err error) {
	err = s.atomically(ctx, "", func(tx *Store) error {
		if added, err = tx.TouchSession(ctx, session, grant.CreatedAt); !added {
			return err
		}
		return tx.write(ctx).Create(grant).Error
	})
	return added && err == nil, err
}

// Grant returns the grant with that id.
func (s *Store) Grant(ctx context.Context, id string) (*Grant, error) {
	return one[Grant](s.read(ctx).Where("id = ?", id))
}

// GrantByCode returns the grant of an authorization code, redeemed or not.
func (s *Store) GrantByCode(ctx context.Context, digest string) (*Grant, error) {
	return one[Grant](s.read(ctx).Where("code_digest = ?", digest))
}

// RedeemGrant uses up the grant's code and stores its first tokens. Of several callers, one gets true.
func (s *Store) RedeemGrant(ctx context.Context, grant *Grant) (bool, error) {
	return claimed(s.write(ctx).Model(&Grant{}).Where("id = ? AND redeemed = ?", grant.ID, false).
		Select("redeemed", "refresh_digest", "refreshed_at", "expires_at").Updates(grant))
}

// RotateGrant stores the refresh token that succeeds the one with oldDigest. Of several callers, one gets true.
func (s *Store) RotateGrant(ctx context.Context, grant *Grant, oldDigest string) (bool, error) {
	return s.grouped(ctx, func(tx *Store) (bool, error) {
		return claimed(tx.writer.WithContext(tx.patient(ctx)).Exec("UPDATE grants SET refresh_digest = ?, refreshed_at = ?, expires_at = ? WHERE id = ? AND refresh_digest = ?",
			grant.RefreshDigest, int64(grant.RefreshedAt), int64(grant.ExpiresAt), grant.ID, oldDigest))
	})
}

// EndGrant revokes everything issued under a grant.
func (s *Store) EndGrant(ctx context.Context, id string) error {
	return s.end(ctx, "grants", "id = ?", id)
}

// EndSessionGrants revokes everything issued under a session so far.
func (s *Store) EndSessionGrants(ctx context.Context, sessionID string) error {
	return s.end(ctx, "grants", "session_id = ?", sessionID)
}
