package userfile

import (
	"fmt"
	"strconv"
	"time"

	"github.com/airside-idp/airside/internal/suggest"
)

// truths include the words that Excel saves for TRUE and FALSE in other languages.
var truths = map[string]bool{
	"true": true, "t": true, "yes": true, "y": true, "1": true, "wahr": true, "vrai": true, "verdadero": true, "verdadeiro": true, "vero": true, "waar": true,
	"false": false, "f": false, "no": false, "n": false, "0": false, "falsch": false, "faux": false, "falso": false, "onwaar": false,
}

// statuses say whether a user is disabled. Someone who has only to finish or repair a password is not.
var statuses = map[string]bool{
	"enabled": false, "active": false, "provisioned": false, "pendinguseraction": false, "invited": false,
	"recovery": false, "passwordreset": false, "passwordexpired": false, "lockedout": false,

	"disabled": true, "inactive": true, "suspended": true, "blocked": true, "deactivated": true, "deprovisioned": true,
	"staged": true, "archived": true, "deleted": true, "terminated": true,
}

// statusReader says whether a value disables the user, and whether it could be read at all.
type statusReader func(value string) (disabled, known bool)

// statusFields has a field for each name, since a user is disabled if any one column says so.
func statusFields() []*field {
	const flag = "true or false"
	list := []*field{{names: []string{"disabled"}, set: setStatus("disabled", flag, disabledWhen(true))}}
	add := func(wanted string, read statusReader, names ...string) {
		for _, name := range names {
			list = append(list, &field{aliases: []string{name}, set: setStatus(name, wanted, read)})
		}
	}
	add(flag, disabledWhen(true), "isdisabled", "accountdisabled", "blocked", "isblocked", "suspended", "issuspended", "archived", "deactivated", "inactive",
		"deleted", "isdeleted", "blockcredential", "blocksignin", "blocksignin(yes/no)[accountenabled]required")
	add(flag, disabledWhen(false), "enabled", "isenabled", "accountenabled", "active", "isactive")
	add("a word such as active, suspended or disabled", readStatus,
		"status", "accountstatus", "userstatus", "user.status", "oktauserstatus", "status[readonly]", "newstatus[uploadonly]")
	add("a number", readAccountControl, "useraccountcontrol")
	add("a date such as 2030-12-31", readLockoutEnd, "lockoutend", "lockoutenddateutc")
	return list
}

func setStatus(name, wanted string, read statusReader) func(*user, string) error {
	return func(u *user, value string) error {
		disabled, known := read(value)
		if !known {
			// The value is not quoted, since a shifted row may have a password here.
			return fmt.Errorf("%s must be %s; correct it, or rename the column if it does not say who may sign in", name, wanted)
		}
		u.Disabled = u.Disabled || disabled
		return nil
	}
}

func readStatus(value string) (disabled, known bool) {
	disabled, known = statuses[suggest.Fold(value)]
	return disabled, known
}

func disabledWhen(disabling bool) statusReader {
	return func(value string) (bool, bool) {
		if truth, known := truths[suggest.Fold(value)]; known {
			return truth == disabling, true
		}
		return readStatus(value)
	}
}

// readAccountControl reads Active Directory's flags.
func readAccountControl(value string) (disabled, known bool) {
	const accountDisable = 0x2
	flags, err := strconv.ParseUint(value, 10, 32)
	return flags&accountDisable != 0, err == nil
}

// readLockoutEnd reads ASP.NET Identity's column. Wrong passwords lock a user out for minutes, and an admin for much longer.
func readLockoutEnd(value string) (disabled, known bool) {
	if value == "NULL" {
		return false, true
	}
	day, err := time.Parse(time.DateOnly, value[:min(len(value), len(time.DateOnly))])
	return time.Until(day) > 24*time.Hour, err == nil
}
