package storage

import (
	"context"

	"github.com/airside-idp/airside/internal/email"
)

// UserByUserName returns the organisation's user with that SCIM userName.
func (s *Store) UserByUserName(ctx context.Context, orgID, key string) (*User, error) {
	return first(s.users(ctx, "u.user_name = ? AND u.user_name <> '' AND u.org_id || '' = ?", key, orgID))
}

// UserByEmail returns the organisation's user who signs in with that email.
func (s *Store) UserByEmail(ctx context.Context, orgID string, address email.Address) (*User, error) {
	return first(s.users(ctx, "u.email = ? AND u.org_id || '' = ?", address, orgID))
}

// UsersByOtherEmail returns the organisation's users who were given that key by SetOtherEmails.
func (s *Store) UsersByOtherEmail(ctx context.Context, orgID, key string) ([]User, error) {
	return s.users(ctx, "u.pid IN (SELECT pid FROM other_emails WHERE email = ?) AND u.org_id || '' = ?", key, orgID)
}

type otherEmail struct {
	PID   string `gorm:"column:pid"`
	Email string
}

// SetOtherEmails replaces the keys, all different, under which UsersByOtherEmail finds a user.
func (s *Store) SetOtherEmails(ctx context.Context, pid string, keys []string) error {
	if err := s.write(ctx).Exec("DELETE FROM other_emails WHERE pid = ?", pid).Error; err != nil {
		return err
	}
	rows := make([]otherEmail, len(keys))
	for i, key := range keys {
		rows[i] = otherEmail{pid, key}
	}
	return insertAll(ctx, s, rows)
}

// OldestUsers returns a range of an organisation's users, in an order that new users and changes leave as it is.
func (s *Store) OldestUsers(ctx context.Context, orgID string, offset, limit int) ([]User, error) {
	const page = "SELECT pid FROM users WHERE org_id = ? ORDER BY created_at, pid {{bytewise}} LIMIT ? OFFSET ?"
	return s.users(ctx, s.inDialect("u.pid IN ("+page+") ORDER BY u.created_at, u.pid {{bytewise}}"), orgID, limit, offset)
}

// UsersAfter returns the next BatchSize users in that same order. The zero User comes before them all.
func (s *Store) UsersAfter(ctx context.Context, orgID string, last *User) ([]User, error) {
	const next = "u.org_id = ? AND (u.created_at, u.pid {{bytewise}}) > (?, ?) ORDER BY u.created_at, u.pid {{bytewise}} LIMIT ?"
	return s.users(ctx, s.inDialect(next), orgID, last.CreatedAt, last.PID, BatchSize)
}
