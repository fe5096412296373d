package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/airside-idp/airside/internal/plaintext"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// userView is a user as the commands print it.
type userView struct {
	PID        string    `json:"pid"`
	Email      string    `json:"email"`
	Name       string    `json:"name"`
	GivenName  string    `json:"givenName"`
	FamilyName string    `json:"familyName"`
	ExternalID string    `json:"externalId"`
	TMCID      string    `json:"tmcId"`
	OrgID      string    `json:"orgId"`
	Role       string    `json:"role"`
	Groups     []string  `json:"groups"`
	Disabled   bool      `json:"disabled"`
	CreatedAt  time.Time `json:"createdAt"`
}

func viewOf(u *directory.User) userView {
	return userView{
		PID: u.PID, Email: string(u.Email), Name: u.Name, GivenName: u.GivenName, FamilyName: u.FamilyName, ExternalID: u.ExternalID,
		TMCID: u.TMCID, OrgID: u.OrgID, Role: u.Role, Groups: u.Groups, Disabled: u.Disabled, CreatedAt: u.CreatedAt.Time().UTC(),
	}
}

func (u userView) status() string {
	if u.Disabled {
		return "disabled"
	}
	return "enabled"
}

func (c *cli) printUser(verb string, user *directory.User) error {
	return c.print(viewOf(user), "%s %s in %s, pid %s\n", verb, user.Email, user.OrgID, user.PID)
}

// table lines up cells. Users' text in them cannot break a line or reorder one.
type table struct{ *tabwriter.Writer }

func newTable() table { return table{tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)} }

func (t table) row(cells ...string) {
	for i, cell := range cells {
		cells[i] = plaintext.Escape(cell)
	}
	fmt.Fprintln(t, strings.Join(cells, "\t"))
}

func (c *cli) userListCommand() *cobra.Command {
	var orgID string
	command := c.withJSON(action("list", "List users", func(ctx context.Context, _ []string) error {
		return c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error {
			view, users := d.View(ctx), []userView{}
			err := view.Store.EachUser(ctx, orgID, func(user storage.User) error {
				users = append(users, viewOf(directory.Resolve(view.Config, &user)))
				return nil
			})
			switch {
			case err != nil:
				return err
			case orgID != "" && len(users) == 0 && view.Config.Org(orgID) == nil:
				return directory.UnknownOrg(view.Config, orgID)
			case c.asJSON:
				return printJSON(users)
			}
			t := newTable()
			t.row("EMAIL", "ORG", "ROLE", "STATUS", "PID", "NAME", "GROUPS")
			for _, u := range users {
				t.row(u.Email, u.OrgID, u.Role, u.status(), u.PID, u.Name, strings.Join(u.Groups, ","))
			}
			return t.Flush()
		})
	}))
	command.Flags().StringVar(&orgID, "org", "", "only the organisation with this `id`")
	return command
}

// userDetails is what `user show` prints.
type userDetails struct {
	userView
	HasPassword   bool         `json:"hasPassword"`
	Factors       []factorView `json:"factors"`
	RecoveryCodes int          `json:"recoveryCodes"`
	Links         []linkView   `json:"links"`
	OtherProfiles []string     `json:"otherProfiles"`
}

type factorView struct {
	Kind      string    `json:"kind"`
	Name      string    `json:"name,omitempty"`
	CreatedAt time.Time `json:"createdAt"`
}

type linkView struct {
	Federation string `json:"federation"`
	Issuer     string `json:"issuer"`
	Subject    string `json:"subject"`
}

func detailsOf(user *directory.User, d directory.Details) userDetails {
	view := userDetails{viewOf(user), d.HasPassword, []factorView{}, 0, []linkView{}, append([]string{}, d.OtherProfiles...)}
	for _, f := range directory.Enrolled(d.Factors) {
		view.Factors = append(view.Factors, factorView{f.Kind, f.Name, f.CreatedAt.Time().UTC()})
	}
	view.RecoveryCodes = len(d.Factors) - len(view.Factors)
	for _, link := range d.Links {
		view.Links = append(view.Links, linkView{link.FederationID, link.Issuer, link.Subject})
	}
	return view
}

func (c *cli) userShowCommand() *cobra.Command {
	var ref directory.UserReference
	return selectUser(c.withJSON(action("show", "Show a user, and how it signs in", func(ctx context.Context, _ []string) error {
		return c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error {
			user, err := d.View(ctx).Find(ctx, operator(), ref)
			if err != nil {
				return err
			}
			details, err := d.View(ctx).Details(ctx, user)
			if err != nil {
				return err
			}
			if c.asJSON {
				return printJSON(detailsOf(user, details))
			}
			return detailsOf(user, details).print()
		})
	})), &ref)
}

func (u userDetails) print() error {
	t := newTable()
	line := func(label, value string) {
		if value != "" {
			t.row(label+":", value)
		}
	}
	line("Email", u.Email)
	line("PID", u.PID)
	line("Name", u.Name)
	line("Given name", u.GivenName)
	line("Family name", u.FamilyName)
	line("External id", u.ExternalID)
	line("Organisation", u.OrgID+", of TMC "+u.TMCID)
	line("Role", u.Role)
	line("Groups", strings.Join(u.Groups, ", "))
	line("Status", u.status())
	line("Created", u.CreatedAt.Format(time.RFC3339))
	line("Password", map[bool]string{true: "set", false: "none"}[u.HasPassword])
	for _, f := range u.Factors {
		line("Factor", strings.TrimSpace(f.Kind+" "+f.Name)+", added "+f.CreatedAt.Format(time.DateOnly))
	}
	if len(u.Factors) > 0 {
		line("Recovery codes", fmt.Sprint(u.RecoveryCodes, " left"))
	}
	for _, link := range u.Links {
		if link.Subject == "" {
			line("Link", link.Federation+", completed at the next sign-in")
		} else {
			line("Link", link.Federation+", subject "+link.Subject)
		}
	}
	line("Shares its account with", strings.Join(u.OtherProfiles, ", "))
	return t.Flush()
}
