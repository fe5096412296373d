package storage

import (
	"context"
	"database/sql"
)

// EachUserWithHash is EachUser with the password hash of each user's account. It is one statement, and so sees one moment.
func (s *Store) EachUserWithHash(ctx context.Context, orgID string, visit func(user User, hash string) error) error {
	const hashColumn = "COALESCE((SELECT a.password_hash FROM accounts a WHERE a.email = u.email AND a.tmc_id = u.tmc_id), '')"
	where, args := "TRUE", []any{}
	if orgID != "" {
		where, args = "u.org_id = ?", []any{orgID}
	}
	query := "SELECT " + userColumns + ", " + hashColumn + " FROM users u WHERE " + where + " ORDER BY u.email, u.org_id"
	return s.eachRow(ctx, query, args, func(rows *sql.Rows) error {
		var user User
		var hash string
		if err := rows.Scan(append(user.columns(), &hash)...); err != nil {
			return err
		}
		return visit(user, hash)
	})
}
