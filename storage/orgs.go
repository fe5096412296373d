package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// orgsVersion is the first schema with stored organisations.
const orgsVersion = 12

// StoredOrg is an organisation that was made through the API, or what its admins have added to one of the file.
type StoredOrg struct {
	ID           string `gorm:"primaryKey"`
	TMCID        string `gorm:"column:tmc_id"`
	Name, SignUp string
	MFA          string `gorm:"column:mfa"`
	// InFile is true once the file has had the organisation.
	InFile, Deleted bool
	Revision        int64

	// Federation is the active one. Previous is what a rollback returns to, where "" is passwords.
	Federation  string
	HasPrevious bool
	Previous    string
	// Provider is the kind of IdP whose steps the setup shows.
	Provider string
	// DraftID changes with each edit of Draft. Test is the result of its last test, as JSON.
	Draft, DraftID, Test string
}

// TableName implements gorm's Tabler.
func (StoredOrg) TableName() string { return "orgs" }

// StoredOrg returns the row of an organisation, even of a deleted one.
func (s *Store) StoredOrg(ctx context.Context, id string) (*StoredOrg, error) {
	return one[StoredOrg](s.read(ctx).Where("id = ?", id))
}

// SaveOrg stores a row without telling the servers. That is for a change to a draft.
func (s *Store) SaveOrg(ctx context.Context, org *StoredOrg) error {
	return s.write(ctx).Clauses(clause.OnConflict{UpdateAll: true}).Create(org).Error
}

// PublishOrg stores a row, and has every server read it with its proved domains. It must run in ChangingOrgs.
func (s *Store) PublishOrg(ctx context.Context, org *StoredOrg) error {
	latest, err := s.LatestOrgRevision(ctx)
	if err != nil {
		return err
	}
	org.Revision, s.revised[OrgsStripe] = latest+1, true
	return s.SaveOrg(ctx, org)
}

// ChangingOrgs is Transact for work that may publish an organisation. Two that read the same latest revision cannot both commit.
func (s *Store) ChangingOrgs(ctx context.Context, work func(tx *Store) error) error {
	// One process's changes take turns, so that they do not keep undoing each other.
	s.orgsTurn.Lock()
	defer s.orgsTurn.Unlock()
	return s.Transact(ctx, work)
}

// LatestOrgRevision returns that of the last change, or 0. It works on every released schema.
func (s *Store) LatestOrgRevision(ctx context.Context) (revision int64, err error) {
	if !s.inTransaction() && s.version < orgsVersion {
		return 0, nil
	}
	_, err = s.scanRow(ctx, "SELECT COALESCE(MAX(revision), 0) FROM orgs", nil, []any{&revision})
	return revision, err
}

// PublishedOrg is a row as the servers need it.
type PublishedOrg struct {
	StoredOrg
	// Domains are the proved ones, separated by spaces.
	Domains string
}

// OrgsSince returns the organisations that were published after a revision, in order, as they were at one moment.
func (s *Store) OrgsSince(ctx context.Context, revision int64) ([]PublishedOrg, error) {
	const query = `SELECT id, tmc_id, name, sign_up, mfa, in_file, deleted, revision, federation,
		COALESCE((SELECT string_agg(domain, ' ') FROM org_domains WHERE org_id = orgs.id AND proved_at > 0), '') AS domains
		FROM orgs WHERE revision > ? ORDER BY revision`
	var orgs []PublishedOrg
	err := s.read(ctx).Raw(query, revision).Scan(&orgs).Error
	return orgs, err
}

// CountStoredOrgs counts those of a TMC.
func (s *Store) CountStoredOrgs(ctx context.Context, tmcID string) (n int64, err error) {
	err = s.read(ctx).Model(&StoredOrg{}).Where("tmc_id = ? AND deleted = ?", tmcID, false).Count(&n).Error
	return n, err
}

// OrgsNotInFile returns the stored organisations that the file has never had.
func (s *Store) OrgsNotInFile(ctx context.Context) ([]Tenant, error) {
	return all[Tenant](s.read(ctx).Table("orgs").Select("tmc_id, id AS org_id").Where("NOT in_file AND NOT deleted"))
}

// MarkInFile notes that the file has adopted an organisation. Servers whose file lacks it yet are not told.
func (s *Store) MarkInFile(ctx context.Context, t Tenant) error {
	return s.write(ctx).Exec("UPDATE orgs SET in_file = TRUE WHERE id = ? AND tmc_id = ?", t.OrgID, t.TMCID).Error
}

// ClearOrg deletes what hangs on the id of an organisation that has no users.
func (s *Store) ClearOrg(ctx context.Context, id string) error {
	for _, table := range []string{"org_domains", "setup_links", "groups"} {
		if err := s.write(ctx).Exec("DELETE FROM "+table+" WHERE org_id = ?", id).Error; err != nil {
			return err
		}
	}
	return s.revisingEach(ctx, "DELETE FROM api_users WHERE org_id = ? RETURNING id", id)
}

// HasHadUsers reports whether an organisation with that id ever has.
func (s *Store) HasHadUsers(ctx context.Context, orgID string) (bool, error) {
	found, err := one[Tenancy](s.read(ctx).Where("org_id = ?", orgID))
	return found != nil, err
}

// UsersWithRole returns some of the users of a tenant who have one of the roles, enabled ones first.
func (s *Store) UsersWithRole(ctx context.Context, t Tenant, limit int, roles ...string) ([]User, error) {
	if t.OrgID == "" {
		return s.users(ctx, "u.tmc_id = ? AND u.role IN ? ORDER BY u.disabled LIMIT ?", t.TMCID, roles, limit)
	}
	return s.users(ctx, "u.org_id = ? AND u.role IN ? ORDER BY u.disabled LIMIT ?", t.OrgID, roles, limit)
}

// CountEnabledUsers counts an organisation's: all of them, and those whose email is in none of the domains.
func (s *Store) CountEnabledUsers(ctx context.Context, orgID string, domains []string) (enabled, outside int64, err error) {
	const where = "org_id = ? AND NOT disabled"
	if err := s.read(ctx).Model(&User{}).Where(where, orgID).Count(&enabled).Error; err != nil {
		return 0, 0, err
	}
	query := s.read(ctx).Model(&User{}).Where(where, orgID)
	for _, domain := range domains {
		// A normalised domain has no LIKE wildcard.
		query = query.Where("email NOT LIKE ?", "%@"+domain)
	}
	err = query.Count(&outside).Error
	return enabled, outside, err
}

const unfitSessions = "org_id = ? AND via <> ? AND NOT (via = ? AND authority IN ?)"

// SignInKind is the sessions that an organisation's way of signing in yields, beside those whose Via is Spared.
type SignInKind struct {
	OrgID, Spared, Via string
	Authorities        []string
}

func (k SignInKind) args() []any { return []any{k.OrgID, k.Spared, k.Via, k.Authorities} }

// CountOtherSessions counts the organisation's sessions that are not of the kind.
func (s *Store) CountOtherSessions(ctx context.Context, k SignInKind) (n int64, err error) {
	err = s.read(ctx).Model(&Session{}).Where(unfitSessions+" AND removed_at = 0", k.args()...).Count(&n).Error
	return n, err
}

// EndOtherSessions ends them.
func (s *Store) EndOtherSessions(ctx context.Context, k SignInKind) error {
	return s.end(ctx, "sessions", unfitSessions, k.args()...)
}
