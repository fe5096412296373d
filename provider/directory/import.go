package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/google/uuid"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/email"
	"github.com/airside-idp/airside/storage"
)

// ImportOptions adjusts an import.
type ImportOptions struct {
	// Source and OrgID describe the import in the audit log.
	Source, OrgID string
	DryRun        bool
	// Progress, if set, is told how many more entries are done.
	Progress func(entries int)
}

// BadRow is an entry that cannot be imported.
type BadRow struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
}

// ImportResult counts what an import did, or would have done.
type ImportResult struct {
	Added     int      `json:"added"`
	Updated   int      `json:"updated"`
	Unchanged int      `json:"unchanged"`
	BadRows   []BadRow `json:"badRows,omitempty"`
}

var errRollBack = errors.New("the import is not to be kept")

// Import adds the entries that are new and updates the rest, all or nothing. It never
// replaces a password or enables a user, so running it again undoes nothing that came since.
func (s *Service) Import(ctx context.Context, actor Actor, entries []Entry, options ImportOptions) (ImportResult, error) {
	if err := actor.requireOperator(); err != nil {
		return ImportResult{}, err
	}
	im := &importer{}
	err := s.Bulk(ctx, actor, func(tx *Tx) error {
		im = newImporter(tx)
		for batch := range slices.Chunk(entries, storage.BatchSize) {
			if _, err := im.importBatch(ctx, batch); err != nil {
				return err
			}
			if options.Progress != nil {
				options.Progress(len(batch))
			}
		}
		if options.DryRun || len(im.result.BadRows) > 0 {
			return errRollBack
		}
		detail := fmt.Sprintf("%s: %d added, %d updated", options.Source, im.result.Added, im.result.Updated)
		tx.Record(audit.UsersImported, audit.Subject{Org: options.OrgID, Detail: detail})
		return nil
	})
	if errors.Is(err, errRollBack) {
		err = nil
	}
	return im.result, err
}

type profileKey struct {
	orgID string
	email email.Address
}

type importer struct {
	*Tx
	result ImportResult
	// What earlier entries said: their lines, and under sharedEmails their hashes.
	lines  map[profileKey]int
	hashes map[storage.AccountName]string
}

func newImporter(tx *Tx) *importer {
	return &importer{Tx: tx, lines: map[profileKey]int{}, hashes: map[storage.AccountName]string{}}
}

// batch is what is stored about some entries' emails and pids, and what is to be added.
type batch struct {
	profiles    map[storage.AccountName][]storage.User
	accounts    map[storage.AccountName]*storage.Account
	pidOwners   map[string]email.Address
	newUsers    []storage.User
	newAccounts []*storage.Account
	tenancies   map[storage.Tenancy]bool
}

func (im *importer) reject(entry Entry, err error) {
	im.result.BadRows = append(im.result.BadRows, BadRow{entry.Line, err.Error()})
}

// importBatch returns the users that it has added.
func (im *importer) importBatch(ctx context.Context, entries []Entry) ([]storage.User, error) {
	var sound []Entry
	var users []storage.User
	for _, entry := range entries {
		if user, err := entry.check(im.Config); err != nil {
			im.reject(entry, err)
		} else {
			sound, users = append(sound, entry), append(users, user)
		}
	}
	b, err := im.load(ctx, users)
	if err != nil {
		return nil, err
	}
	for i, entry := range sound {
		switch stored, mismatch := im.match(b, entry, users[i]); {
		case mismatch != nil:
			im.reject(entry, mismatch)
		case stored == nil:
			err = im.addUser(ctx, b, users[i], entry.PasswordHash)
		default:
			err = im.updateUser(ctx, b, stored, users[i], entry.PasswordHash)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := im.Store.AddAccounts(ctx, b.newAccounts...); err != nil {
		return nil, err
	}
	if err := im.Store.AddUsers(ctx, b.newUsers...); err != nil {
		return nil, err
	}
	return b.newUsers, im.Store.SaveTenancies(ctx, slices.Collect(maps.Keys(b.tenancies))...)
}

func (im *importer) load(ctx context.Context, users []storage.User) (*batch, error) {
	var addresses []email.Address
	var pids []string
	for _, user := range users {
		addresses, pids = append(addresses, user.Email), append(pids, user.PID)
	}
	byEmail, emailErr := im.Store.UsersByEmail(ctx, addresses...)
	byPID, pidErr := im.Store.UsersByPID(ctx, pids...)
	accounts, accountErr := im.Store.AccountsByEmail(ctx, addresses...)

	b := &batch{
		profiles: map[storage.AccountName][]storage.User{}, accounts: map[storage.AccountName]*storage.Account{},
		pidOwners: map[string]email.Address{}, tenancies: map[storage.Tenancy]bool{},
	}
	for _, user := range byEmail {
		b.profiles[user.AccountName()] = append(b.profiles[user.AccountName()], user)
	}
	for _, user := range byPID {
		b.pidOwners[user.PID] = user.Email
	}
	for _, account := range accounts {
		b.accounts[account.AccountName] = &account
	}
	return b, errors.Join(emailErr, pidErr, accountErr)
}

// match returns the stored user that an entry stands for, or nil if it is new.
func (im *importer) match(b *batch, entry Entry, user storage.User) (*storage.User, error) {
	key, account := profileKey{user.OrgID, user.Email}, user.AccountName()
	if line, repeated := im.lines[key]; repeated {
		return nil, fmt.Errorf("%s is already on line %d", user.Email, line)
	}
	im.lines[key] = entry.Line
	shared := im.Config.TMC(user.TMCID).SharedEmails
	if shared && entry.PasswordHash != "" {
		if earlier, ok := im.hashes[account]; ok && earlier != entry.PasswordHash {
			return nil, fmt.Errorf("%s has another password hash on an earlier line, but its profiles share one password; keep one", user.Email)
		}
		im.hashes[account] = entry.PasswordHash
	}
	profiles := b.profiles[account]
	if i := slices.IndexFunc(profiles, func(u storage.User) bool { return u.OrgID == user.OrgID }); i >= 0 {
		if user.PID != "" && user.PID != profiles[i].PID {
			return nil, fmt.Errorf("%s is already a user with the pid %s, and a pid never changes", user.Email, profiles[i].PID)
		}
		return &profiles[i], nil
	}
	if len(profiles) > 0 && !shared {
		return nil, fmt.Errorf("%s is already a user of %s, and TMC %s does not set sharedEmails", user.Email, profiles[0].OrgID, user.TMCID)
	}
	if owner, taken := b.pidOwners[user.PID]; taken {
		return nil, fmt.Errorf("the pid %s already belongs to %s", user.PID, owner)
	}
	return nil, nil
}

func (im *importer) addUser(ctx context.Context, b *batch, user storage.User, hash string) error {
	user.PID, user.Role, user.CreatedAt = cmp.Or(user.PID, uuid.NewString()), cmp.Or(user.Role, config.RoleUser), im.now
	if err := im.checkExternalID(ctx, &user); err != nil {
		return err
	}
	name := user.AccountName()
	others := b.profiles[name]
	b.newUsers, b.profiles[name] = append(b.newUsers, user), append(others, user)
	b.pidOwners[user.PID], b.tenancies[tenancyOf(im.Config, &user)] = user.Email, true
	im.result.Added++
	if b.accounts[name] == nil {
		b.accounts[name] = newAccount(name, hash)
		b.newAccounts = append(b.newAccounts, b.accounts[name])
		return nil
	}
	if err := im.admitProfile(ctx, b.accounts[name], others); err != nil {
		return err
	}
	_, err := im.givePassword(ctx, b, &user, hash)
	return err
}

// updateUser puts what the entry gives in place of what the stored user had.
func (im *importer) updateUser(ctx context.Context, b *batch, stored *storage.User, given storage.User, hash string) error {
	before := Resolve(im.Config, stored)
	stored.Name, stored.Role = cmp.Or(given.Name, stored.Name), cmp.Or(given.Role, stored.Role)
	stored.Disabled = stored.Disabled || given.Disabled
	if len(given.Memberships) > 0 {
		stored.Memberships, stored.GroupsUnknown = given.Memberships, false
	}
	gotPassword, err := im.givePassword(ctx, b, stored, hash)
	if err != nil {
		return err
	}
	if !gotPassword && stored.Disabled == before.Disabled && describeChange(before, Resolve(im.Config, stored)) == "" {
		im.result.Unchanged++
		return nil
	}
	im.result.Updated++
	return im.save(ctx, &before.User, stored)
}

// givePassword sets an account's first password. An old file must not bring back one that has
// ended at a link, nor let the password of someone who has left open another's profile.
func (im *importer) givePassword(ctx context.Context, b *batch, user *storage.User, hash string) (bool, error) {
	account, profiles := b.accounts[user.AccountName()], b.profiles[user.AccountName()]
	if hash == "" || account.PasswordHash != "" || user.Disabled && anyActive(im.Config, profiles) {
		return false, nil
	}
	if needed, err := im.needsPassword(ctx, profiles); !needed || err != nil {
		return false, err
	}
	account.PasswordHash = hash
	return true, im.newCredentialVersion(ctx, account)
}
