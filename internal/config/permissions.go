package config

import (
	"slices"
	"strings"
)

// The permissions of the admin API.
const (
	UsersRead  = "users.read"
	UsersWrite = "users.write"
	OrgsRead   = "orgs.read"
	OrgsWrite  = "orgs.write"
	EventsRead = "events.read"
)

// AllPermissions lists them.
var AllPermissions = []string{UsersRead, UsersWrite, OrgsRead, OrgsWrite, EventsRead}

// Grants reports whether some permissions include one. A write includes its read.
func Grants(held []string, wanted string) bool {
	return slices.Contains(held, wanted) || slices.Contains(held, strings.Replace(wanted, ".read", ".write", 1))
}
