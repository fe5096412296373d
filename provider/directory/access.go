package directory

import (
	"slices"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/storage"
)

// Who vouched for a sign-in.
const (
	// ViaPassword covers mailed codes too.
	ViaPassword = "password"
	// ViaPartner covers API users too.
	ViaPartner    = "partner"
	viaFederation = "federation "
)

// Accepts reports whether an organisation takes a voucher's word for its users.
func Accepts(org *config.Org, via string) bool {
	if org == nil || org.Federation == nil {
		return org != nil && via == ViaPassword
	}
	return via == viaFederation+org.FederationID
}

// StillAccepts reports whether the configuration still trusts whoever vouched for a kind of session.
func StillAccepts(cfg *config.Config, root secret.Key, kind storage.SessionKind) bool {
	org := cfg.Org(kind.OrgID)
	if kind.Via == ViaPartner {
		_, stands := Restore(cfg, root, kind.Delegate, org)
		return stands
	}
	return Accepts(org, kind.Via) && (org.Federation == nil || slices.Contains(org.Federation.Authorities(), kind.Authority))
}

// TakesPasswords reports whether a password could open anything on a route.
func TakesPasswords(cfg *config.Config, route *Route) bool {
	return Accepts(route.Org, ViaPassword) ||
		slices.ContainsFunc(route.Profiles, func(user storage.User) bool { return Accepts(cfg.Org(user.OrgID), ViaPassword) })
}

// CheckAccess says, in a fault of the given kind, why a user may not use an app.
// An app that reads groups is refused a user whose groups are unknown, rather than told of none.
func CheckAccess(cfg *config.Config, user *storage.User, allow *config.Allow, readsGroups bool, refusal fault.Kind) error {
	if !Active(cfg, user) {
		return refusal.New("the user no longer has access")
	}
	org := OrgOf(cfg, user)
	admitted := allow.Admits(org, user.Groups)
	switch {
	case user.GroupsUnknown && (readsGroups || !admitted && allow.HasGroupOf(org)):
		return refusal.New("this app needs the user's groups, which the identity provider withheld (group overage, or its userinfo failed)")
	case !admitted:
		return refusal.New("the user is not in a TMC, organisation or group that this app allows")
	}
	return nil
}
