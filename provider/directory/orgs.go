package directory

import (
	"slices"
	"strings"

	"github.com/airside-idp/airside/internal/config"
)

// Org is an organisation as the admin API and the commands show it.
type Org struct {
	ID      string   `json:"id"`
	TMCID   string   `json:"tmcId"`
	Name    string   `json:"name"`
	Domains []string `json:"domains"`
	SignUp  string   `json:"signUp"`
	MFA     string   `json:"mfa"`
	// AuthProviderType is how its people sign in, as /v2/auth/config names it.
	AuthProviderType string `json:"authProviderType"`
	ManagedBy        string `json:"managedBy"`
}

func summaryOfOrg(org *config.Org) Org {
	return Org{
		ID: org.ID, TMCID: org.TMC.ID, Name: org.Name, Domains: append([]string{}, org.Domains...),
		SignUp: org.SignUp, MFA: org.MFA, AuthProviderType: org.Method(), ManagedBy: "file",
	}
}

// Org returns an organisation within the actor's reach.
func (v View) Org(actor Actor, id string) (Org, error) {
	org, err := v.orgFor(actor, config.OrgsRead, id)
	if err != nil {
		return Org{}, err
	}
	return summaryOfOrg(org), nil
}

// Orgs lists the organisations within the actor's reach, by id.
func (v View) Orgs(actor Actor, paging Paging) (Page[Org], error) {
	if err := actor.Require(config.OrgsRead); err != nil {
		return Page[Org]{}, err
	}
	after, err := paging.keys("orgs", 1)
	if err != nil {
		return Page[Org]{}, err
	}
	var orgs []*config.Org
	for _, tmc := range v.Config.TMCs {
		for _, org := range tmc.Orgs {
			if org.ID > after[0] && actor.reaches(tmc.ID, org.ID) {
				orgs = append(orgs, org)
			}
		}
	}
	slices.SortFunc(orgs, func(a, b *config.Org) int { return strings.Compare(a.ID, b.ID) })
	return pageOf(orgs, paging.Limit,
		func(org **config.Org) Org { return summaryOfOrg(*org) },
		func(org **config.Org) *string { return cursorOf("orgs", (*org).ID) }), nil
}
