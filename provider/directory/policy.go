package directory

import (
	"slices"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/storage"
)

// Actor is who makes a change. The zero Actor administers nothing: it is a person who signs in, or changes their own account.
type Actor struct {
	// Name goes into the audit log. For an admin it is the pid or the API user's id.
	Name string

	operator bool
	tmcID    string
	// orgIDs is nil for the whole TMC.
	orgIDs []string
	role   string
}

// Operator returns the actor who has the command line and the configuration file, and reaches everything.
func Operator(name string) Actor { return Actor{Name: name, operator: true} }

// Admin returns the actor for a user or an API user with that role and home. The partner, if any, narrows its reach.
func Admin(name, role, tmcID, orgID string, partner *config.Partner) Actor {
	actor := Actor{Name: name, tmcID: tmcID, role: role}
	switch {
	case role == config.RoleCompanyAdmin:
		actor.orgIDs = []string{orgID}
	case role != config.RoleTMCAdmin:
		return Actor{Name: name}
	case partner != nil:
		actor.orgIDs = partner.Orgs
	}
	if partner != nil {
		actor.role = config.LowerRole(role, partner.MaxRole)
	}
	return actor
}

// AdministersTMC reports whether the actor has the whole of a TMC in reach.
func (a Actor) AdministersTMC(tmcID string) bool {
	return a.operator || a.tmcID != "" && a.tmcID == tmcID && a.orgIDs == nil
}

func (a Actor) reaches(tmcID, orgID string) bool {
	return a.AdministersTMC(tmcID) || a.tmcID == tmcID && slices.Contains(a.orgIDs, orgID)
}

func outranks(role, other string) bool { return config.LowerRole(role, other) != role }

// authorize is the policy for every change that an admin makes to a user. Before is nil for a new user, and after for a deleted one.
func (a Actor) authorize(cfg *config.Config, before, after *storage.User) error {
	if a.operator {
		return nil
	}
	for _, user := range []*storage.User{before, after} {
		switch {
		case user == nil:
		case !a.reaches(user.TMCID, user.OrgID):
			return fault.NotFound.New("there is no such user or organisation")
		case outranks(user.Role, a.role):
			return fault.AccessDenied.New("nobody may grant a role above their own, or change a user who has one")
		}
	}
	if before != nil && before.PID == a.Name && (after == nil || after.Disabled || outranks(before.Role, after.Role)) {
		return fault.AccessDenied.New("nobody may disable, delete or demote themselves")
	}
	if after != nil && (before == nil || before.Email != after.Email) {
		if owner := cfg.OrgOfDomain(after.Email.Domain()); owner != nil && !a.reaches(owner.TMC.ID, owner.ID) {
			return fault.AccessDenied.New("the email is in another organisation's domain")
		}
	}
	return nil
}

func (a Actor) requireOperator() error {
	if !a.operator {
		return fault.AccessDenied.New("only the command line can do this")
	}
	return nil
}
