package directory

import (
	"context"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/storage"
)

// ConsoleAdmin returns the actor for a person in the console. It is the zero Actor for one whom the console does not admit.
func ConsoleAdmin(user *User) Actor {
	if user.Org == nil || !user.Org.TMC.Console.Admits(user.Role) {
		return Actor{}
	}
	actor := Admin(user.PID, user.Role, user.TMCID, user.OrgID, nil).With(config.AllPermissions)
	actor.provisions = true
	return actor
}

// adminNamed returns the actor that an API user, or a person in the console, would be now. It is the zero Actor for one that is gone.
func (v View) adminNamed(ctx context.Context, root secret.Key, name string) (Actor, error) {
	registered, err := v.Registration(ctx, root, name)
	if err != nil {
		return Actor{}, err
	}
	if registered != nil && registered.APIUser != nil {
		u := registered.APIUser
		return Admin(name, u.Role, u.TMC.ID, u.OrgID, u.Partner).With(u.Permissions), nil
	}
	user, err := v.Store.User(ctx, name)
	if !Active(v.Config, user) {
		return Actor{}, err
	}
	return ConsoleAdmin(Resolve(v.Config, user)), nil
}

// setupActor returns the actor for the person who has opened a setup link.
func setupActor(link *storage.SetupLink) Actor {
	actor := Admin(string(link.Email), config.RoleCompanyAdmin, link.TMCID, link.OrgID, nil).With([]string{config.OrgsWrite})
	actor.setupLinkID, actor.provisions = link.ID, link.MayProvision
	return actor
}

// Provisions reports whether the actor is a person who may manage the SCIM tokens of the organisations in reach.
func (a Actor) Provisions() bool { return a.provisions }

// CheckOwnsOrgs says why an actor may not create or delete organisations.
func (a Actor) CheckOwnsOrgs() error {
	if err := a.Require(config.OrgsWrite); err != nil {
		return err
	}
	if a.role != config.RoleTMCAdmin || !a.AdministersTMC(a.tmcID) {
		return fault.AccessDenied.New("only a TMC_ADMIN with the whole TMC in reach creates and deletes organisations")
	}
	return nil
}

// orgToChange returns an organisation, if the actor may change anything of it.
func (v View) orgToChange(actor Actor, id string) (*config.Org, error) {
	org, err := v.orgFor(actor, config.OrgsWrite, id)
	// Whoever chooses an organisation's IdP can sign in as its admins.
	if err == nil && !actor.operator && outranks(config.RoleCompanyAdmin, actor.role) {
		return nil, fault.AccessDenied.New("changing an organisation needs a partner whose maxRole is at least COMPANY_ADMIN")
	}
	return org, err
}

// CheckChangesSignIn refuses an actor who is outranked by one of the organisation's users.
func (v View) CheckChangesSignIn(ctx context.Context, actor Actor, org *config.Org) error {
	if actor.operator || actor.role == config.RoleTMCAdmin {
		return nil
	}
	admins, err := v.Store.UsersWithRole(ctx, tenantOf(org), 1, config.RoleTMCAdmin)
	if len(admins) > 0 {
		return fault.NeedsTMCAdmin.New("a TMC_ADMIN is among this organisation's users, so only a TMC_ADMIN may change how it signs in")
	}
	return err
}

func tenantOf(org *config.Org) storage.Tenant {
	return storage.Tenant{TMCID: org.TMC.ID, OrgID: org.ID}
}
