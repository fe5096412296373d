package storage

import "context"

// Grant is what one client holds of one sign-in: first a code, then tokens.
// Its tokens are live for as long as the row exists.
type Grant struct {
	ID        string
	SessionID string
	PID       string `gorm:"column:pid"`
	ClientID  string
	Scope     string
	AMR       string `gorm:"column:amr"`
	AuthTime  Instant
	Delegate
	// Handover marks the grant that a partner flow began its sign-in with. Revoking it ends the sign-in.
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
}

// AddGrant stores a grant and counts as a use of its session. It reports false if the session has ended.
func (s *Store) AddGrant(ctx context.Context, grant *Grant) (added bool, err error) {
	err = s.atomically(ctx, "", func(tx *Store) error {
		if added, err = tx.TouchSession(ctx, grant.SessionID, grant.CreatedAt); !added {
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

// ClientsWithGrants returns the id of each client that holds a grant.
func (s *Store) ClientsWithGrants(ctx context.Context) (ids []string, err error) {
	err = s.read(ctx).Model(&Grant{}).Distinct().Pluck("client_id", &ids).Error
	return ids, err
}

// EndClientGrants revokes everything issued to a client for its users.
func (s *Store) EndClientGrants(ctx context.Context, clientID string) error {
	return s.end(ctx, "grants", "client_id = ?", clientID)
}
