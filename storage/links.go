package storage

import "context"

// Link ties a user to one identity at a federation.
type Link struct {
	PID          string `gorm:"column:pid"`
	FederationID string
	OrgID        string
	// An admin may leave Issuer, or Subject too, empty for the next sign-in to fill in.
	Issuer, Subject string
}

// LinksTo returns the links, in every organisation, to a federation's subject.
func (s *Store) LinksTo(ctx context.Context, federationID, subject string) ([]Link, error) {
	// The last condition lets the database use the partial index.
	return all[Link](s.read(ctx).Where("subject = ? AND federation_id = ? AND subject <> ''", subject, federationID).Order("org_id"))
}

// LinkOf returns a user's link at a federation.
func (s *Store) LinkOf(ctx context.Context, pid, federationID string) (*Link, error) {
	return one[Link](s.read(ctx).Where("pid = ? AND federation_id = ?", pid, federationID))
}

// SetLink stores a link in place of any that its user has at that federation.
func (s *Store) SetLink(ctx context.Context, l Link) error {
	return s.write(ctx).Exec(`INSERT INTO links (pid, federation_id, org_id, issuer, subject) VALUES (?, ?, ?, ?, ?)
		ON CONFLICT (pid, federation_id) DO UPDATE SET issuer = excluded.issuer, subject = excluded.subject`,
		l.PID, l.FederationID, l.OrgID, l.Issuer, l.Subject).Error
}

// LinksOf returns a user's links.
func (s *Store) LinksOf(ctx context.Context, pid string) ([]Link, error) {
	return all[Link](s.read(ctx).Where("pid = ?", pid).Order("federation_id"))
}

// DeleteLinks removes a user's links, and reports whether it had any.
func (s *Store) DeleteLinks(ctx context.Context, pid string) (bool, error) {
	return claimed(s.write(ctx).Where("pid = ?", pid).Delete(&Link{}))
}

// ReplaceLinks deletes an organisation's links at one federation, and moves those at another there.
func (s *Store) ReplaceLinks(ctx context.Context, orgID, at, with string) error {
	if err := s.write(ctx).Exec("DELETE FROM links WHERE org_id = ? AND federation_id = ?", orgID, at).Error; err != nil {
		return err
	}
	return s.write(ctx).Exec("UPDATE links SET federation_id = ? WHERE org_id = ? AND federation_id = ?", at, orgID, with).Error
}
