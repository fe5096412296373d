package storage

import "context"

// APIUser is one that was made through the API. The others are in the configuration.
type APIUser struct {
	ID    string
	TMCID string `gorm:"column:tmc_id"`
	OrgID string
	Role  string
	// Permissions are separated by spaces.
	Permissions  string
	SecretDigest string
	CreatedAt    Instant `gorm:"autoCreateTime:false"`
	// ForSCIM marks a SCIM token, which is good for nothing else. UsedAt is kept only for those.
	ForSCIM bool `gorm:"column:for_scim"`
	UsedAt  Instant
	Removal
}

// APIUser returns the API user with that id.
func (s *Store) APIUser(ctx context.Context, id string) (*APIUser, error) {
	const query = "SELECT tmc_id, org_id, role, permissions, secret_digest, created_at, for_scim, used_at FROM api_users WHERE id = $1 AND removed_at = 0"
	u := &APIUser{ID: id}
	found, err := s.scanRow(ctx, query, []any{id}, []any{&u.TMCID, &u.OrgID, &u.Role, &u.Permissions, &u.SecretDigest, &u.CreatedAt, &u.ForSCIM, &u.UsedAt})
	if !found {
		return nil, err
	}
	return u, nil
}

// APIUserEvenIfRemoved also finds one that has ended with a part of the configuration, and could be restored.
func (s *Store) APIUserEvenIfRemoved(ctx context.Context, id string) (*APIUser, error) {
	return one[APIUser](s.read(ctx).Where("id = ?", id))
}

// APIUserIDs returns the ids of a TMC's API users, oldest first.
func (s *Store) APIUserIDs(ctx context.Context, tmcID string) (ids []string, err error) {
	err = s.read(ctx).Model(&APIUser{}).Where("tmc_id = ? AND removed_at = 0", tmcID).Order("created_at, id").Pluck("id", &ids).Error
	return ids, err
}

// APIUsers returns a TMC's that are no SCIM tokens, oldest first.
func (s *Store) APIUsers(ctx context.Context, tmcID string) ([]APIUser, error) {
	return all[APIUser](s.read(ctx).Where("tmc_id = ? AND removed_at = 0 AND NOT for_scim", tmcID).Order("created_at, id"))
}

// AddAPIUser stores an API user, and reports false if its TMC has that many already. SCIM tokens are counted apart, by organisation.
func (s *Store) AddAPIUser(ctx context.Context, user *APIUser, most int) (added bool, err error) {
	err = s.atomically(ctx, "API users "+user.TMCID, func(tx *Store) error {
		others := tx.read(ctx).Model(&APIUser{}).Where("tmc_id = ? AND for_scim = ? AND removed_at = 0", user.TMCID, user.ForSCIM)
		if user.ForSCIM {
			others = others.Where("org_id = ?", user.OrgID)
		}
		var count int64
		err := others.Count(&count).Error
		if added = err == nil && count < int64(most); !added {
			return err
		}
		return tx.write(ctx).Create(user).Error
	})
	return added && err == nil, err
}

// SetAPIUserSecret replaces a secret, and reports false if the TMC has no such API user.
func (s *Store) SetAPIUserSecret(ctx context.Context, tmcID, id, digest string) (bool, error) {
	return s.revising(ctx, id, func(tx *Store) (bool, error) {
		return claimed(tx.write(ctx).Model(&APIUser{}).Where("id = ? AND tmc_id = ? AND removed_at = 0", id, tmcID).Update("secret_digest", digest))
	})
}

// DeleteAPIUser removes an API user, and reports false if the TMC has none such.
func (s *Store) DeleteAPIUser(ctx context.Context, tmcID, id string) (bool, error) {
	return s.revising(ctx, id, func(tx *Store) (bool, error) {
		return claimed(tx.write(ctx).Where("id = ? AND tmc_id = ?", id, tmcID).Delete(&APIUser{}))
	})
}
