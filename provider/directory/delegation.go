package directory

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/email"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/storage"
)

// Delegation is how far a partner, an API user, or a partner's API user may go. Nil is a person acting for themselves.
type Delegation struct {
	storage.Delegate
	TMC     *config.TMC
	Partner *config.Partner
	APIUser *config.APIUser
}

// DelegationOf returns the delegation of a client that has authenticated, or nil if it is no API user.
func DelegationOf(caller Caller) *Delegation {
	u := caller.APIUser
	if u == nil {
		return nil
	}
	return &Delegation{storage.Delegate{PartnerID: u.PartnerID, APIUserID: u.ClientID, Credential: caller.Credential}, u.TMC, u.Partner, u}
}

// Restore returns the delegation that a stored delegate has now for a user of org, and whether it still has one.
func Restore(cfg *config.Config, root secret.Key, delegate storage.Delegate, org *config.Org) (*Delegation, bool) {
	if org == nil || delegate == (storage.Delegate{}) {
		return nil, org != nil
	}
	m := &Delegation{Delegate: delegate, TMC: org.TMC, Partner: org.TMC.Partner(delegate.PartnerID)}
	if delegate.APIUserID != "" {
		client := cfg.Client(delegate.APIUserID)
		if client == nil || client.APIUser == nil || !configured(client, root).Holds(delegate.Credential) {
			return nil, false
		}
		m.TMC, m.Partner, m.APIUser = client.APIUser.TMC, client.APIUser.Partner, client.APIUser
	}
	flow, _, _ := strings.Cut(delegate.Flow, " ")
	now := m.For(Flow(flow))
	return m, now != nil && now.Flow == delegate.Flow && m.Reaches(org)
}

// Flow is a way in which an outside system names a user.
type Flow string

// The flows.
const (
	BySubjectToken Flow = "exchange"
	ByAssertion    Flow = "assertion"
	ByAuthCode     Flow = "code"
	OnBehalf       Flow = "behalf"
)

// For returns the delegation for one flow, or nil if that is not configured. It notes who signs
// the flow's JWTs, so that removing the flow or changing its issuer ends what it obtained.
func (m Delegation) For(flow Flow) *Delegation {
	switch p := cmp.Or(m.Partner, &config.Partner{}); {
	case flow == BySubjectToken && p.SubjectToken != nil:
		m.Flow = string(flow) + " " + p.SubjectToken.Issuer
	case flow == ByAssertion && p.M2M != nil:
		m.Flow = string(flow) + " " + p.M2M.Issuer
	case flow == ByAuthCode && p.AuthCode != nil, flow == OnBehalf && m.APIUser != nil && m.APIUser.ActOnBehalf:
		m.Flow = string(flow)
	default:
		return nil
	}
	return &m
}

// Reaches reports whether the delegation covers an organisation.
func (m *Delegation) Reaches(org *config.Org) bool {
	return m == nil || org != nil && org.TMC.ID == m.TMC.ID && (m.Partner == nil || m.Partner.Serves(org.ID)) &&
		(m.APIUser == nil || m.APIUser.Role == config.RoleTMCAdmin || m.APIUser.OrgID == org.ID)
}

// Lower returns the role that a user has under the delegation.
func (m *Delegation) Lower(role string) string {
	switch {
	case m == nil:
		return role
	case m.Partner == nil:
		return config.RoleUser
	case m.APIUser != nil:
		role = config.LowerRole(role, m.APIUser.Role)
	}
	return config.LowerRole(role, m.Partner.MaxRole)
}

// Opens reports whether a sign-in under the delegation may give a client tokens.
func (m *Delegation) Opens(client *config.Client) bool {
	return m == nil || client.FirstParty || client.ID == m.APIUserID || m.OpensApp(client.ID)
}

// OpensApp is Opens for an app that is not first-party, as no SAML app is.
func (m *Delegation) OpensApp(id string) bool {
	return m == nil || m.Partner != nil && slices.Contains(m.Partner.Clients, id)
}

// ClaimID returns the `claim_id` of the delegation's partner, or "".
func (m *Delegation) ClaimID() string {
	if m == nil || m.Partner == nil || m.Partner.M2M == nil {
		return ""
	}
	return m.Partner.M2M.ClaimID
}

// UserReference is how a partner names a user. All that it gives must match.
type UserReference struct{ Email, PID, OrgID string }

// Named returns the one enabled user within a delegation that a reference fits.
func (d Directory) Named(ctx context.Context, m *Delegation, n UserReference) (*storage.User, error) {
	// One answer for all, so that a partner learns nothing of users beyond its reach.
	nobody := fault.InvalidGrant.New("no enabled user within this partner's reach has that email or pid")
	var users []storage.User
	var err error
	if address, notAnEmail := email.Parse(n.Email); notAnEmail == nil {
		users, err = d.Store.UsersByEmail(ctx, address)
	} else if n.Email == "" && config.ValidID(n.PID) {
		users, err = d.Store.UsersByPID(ctx, n.PID)
	} else {
		return nil, nobody.Because(errors.New("what names the user is neither an email nor a pid"))
	}
	if err != nil {
		return nil, err
	}
	users = slices.DeleteFunc(users, func(u storage.User) bool {
		return !Active(d.Config, &u) || !m.Reaches(d.Config.Org(u.OrgID)) || n.PID != "" && n.PID != u.PID || n.OrgID != "" && n.OrgID != u.OrgID
	})
	switch len(users) {
	case 0:
		return nil, nobody.Because(errors.New("named: " + n.Email + " " + n.PID + " " + n.OrgID))
	case 1:
		return &users[0], nil
	}
	return nil, fault.ProfileRequired.New("this email has several profiles; choose one by its organisation or pid")
}
