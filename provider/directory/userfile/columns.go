package userfile

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/airside-idp/airside/internal/suggest"
	"github.com/airside-idp/airside/provider/directory"
)

// field is one thing that a file can say about a user. Names are folded, as suggest.Fold does.
type field struct {
	// names are Airside's own, and the first is the documented one. A header that is nearly one of them is a mistake.
	names []string
	// aliases are what other directories say. Of several columns, the first here that has a value counts.
	aliases []string
	set     func(u *user, value string) error
}

func text(target func(*user) *string) func(*user, string) error {
	return func(u *user, value string) error {
		*target(u) = value
		return nil
	}
}

var (
	emailField = &field{
		names: []string{"email", "emailaddress", "mail"},
		aliases: []string{
			"emailaddress[required]", "primaryemail", "primaryemailaddress", "user.email", "profile.email",
			"userprincipalname", "username[userprincipalname]required", "userprincipalname[userprincipalname]required",
			"login", "user.login", "profile.login", "username",
		},
		set: text(func(u *user) *string { return &u.Email }),
	}
	nameField = &field{
		names:   []string{"name", "fullname", "displayname"},
		aliases: []string{"name[displayname]required", "user.fullname", "user.displayname", "profile.displayname", "user"},
		set:     text(func(u *user) *string { return &u.Name }),
	}
	pidField        = &field{names: []string{"pid"}, set: text(func(u *user) *string { return &u.PID })}
	externalIDField = &field{aliases: []string{"externalid"}, set: text(func(u *user) *string { return &u.ExternalID })}
	sourceIDField   = &field{aliases: []string{"objectid", "objectguid", "userid", "user.id", "id"}, set: text(func(u *user) *string { return &u.sourceID })}
	groupsField     = &field{names: []string{"groups", "group"}, set: setGroups}
	hashField       = &field{names: []string{"passwordhash", "hash", "password"}, set: setHash}

	fields = append([]*field{
		emailField, nameField, pidField, externalIDField, sourceIDField, groupsField, hashField,
		{
			names: []string{"org", "orgid", "organisation", "organization", "organisationid", "organizationid"},
			set:   text(func(u *user) *string { return &u.OrgID }),
		},
		{names: []string{"role"}, set: text(func(u *user) *string { return &u.Role })},
		{
			aliases: []string{"givenname", "firstname", "firstname[required]", "firstname[givenname]", "user.firstname", "profile.firstname"},
			set:     text(func(u *user) *string { return &u.GivenName }),
		},
		{
			aliases: []string{"familyname", "lastname", "surname", "sn", "lastname[required]", "lastname[surname]", "user.lastname", "profile.lastname"},
			set:     text(func(u *user) *string { return &u.FamilyName }),
		},
		{aliases: []string{"emailverified", "emailconfirmed"}, set: setVerified},
	}, statusFields()...)
)

// column is a field under one of its names. The zero column is not imported.
type column struct {
	*field
	// rank is 0 for Airside's own names. A lower rank counts before a higher one.
	rank int
}

var columnsByName = func() map[string]column {
	byName := map[string]column{}
	for _, f := range fields {
		for _, name := range f.names {
			byName[name] = column{f, 0}
		}
		for i, name := range f.aliases {
			byName[name] = column{f, i + 1}
		}
	}
	return byName
}()

func columnNamed(name string) column { return columnsByName[suggest.Fold(name)] }

// cell is a value that is not empty, and what it is for.
type cell struct {
	column
	value string
	// typed is the value as the file has it, with any escape.
	typed string
}

// user is a row while it is being read.
type user struct {
	directory.Entry
	// sourceID is the user's id in the directory that the file comes from.
	sourceID   string
	unverified bool
}

var roundedNumber = regexp.MustCompile(`^\d([.,]\d+)?E\+\d+$`)

// addUser makes a row of its cells, and passes it on.
func (r *reading) addUser(line int, cells []cell) error {
	u := &user{Entry: directory.Entry{Line: line}}
	slices.SortStableFunc(cells, func(a, b cell) int { return a.rank - b.rank })
	given := make([]*field, 0, 16)
	for _, c := range cells {
		if slices.Contains(given, c.field) {
			continue
		}
		given = append(given, c.field)
		isID := c.field == pidField || c.field == externalIDField || c.field == sourceIDField
		if isID && roundedNumber.MatchString(c.typed) {
			return r.reject(line, fmt.Errorf("the id %.40s is a number that the spreadsheet has rounded; format the column as text", c.typed))
		}
		// A copy, or else the value would keep its whole row in memory.
		if err := c.set(u, strings.Clone(c.value)); err != nil {
			return r.reject(line, err)
		}
	}
	if u.Email == "" {
		return r.reject(line, errors.New("the user has no email"))
	}
	if u.unverified && u.PasswordHash != "" {
		r.note(line, "has a password for an email that was never verified; whoever chose that password can sign in as that email")
	}
	row := directory.Row{Entry: u.Entry}
	if u.ExternalID == "" {
		row.ExternalID, row.KeepExternalID = u.sourceID, true
	}
	return r.visit(row)
}

func (r *reading) reject(line int, cause error) error {
	return r.visit(directory.Row{Entry: directory.Entry{Line: line}, Err: cause})
}

// noPassword matches Django's mark for an unusable password, a masked one, and how databases write nothing.
var noPassword = regexp.MustCompile(`^(!([A-Za-z0-9]{40})?|\*+|NULL|\\N)$`)

func setHash(u *user, value string) error {
	if !noPassword.MatchString(value) {
		u.PasswordHash = value
	}
	return nil
}

func setVerified(u *user, value string) error {
	verified, known := truths[suggest.Fold(value)]
	u.unverified = known && !verified
	return nil
}
