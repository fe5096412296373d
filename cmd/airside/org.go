package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/airside-idp/airside/provider/directory"
)

func (c *cli) orgCommand() *cobra.Command {
	return group("org", "Work with organisations", c.withJSON(action("list", "List organisations", func(ctx context.Context, _ []string) error {
		return c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error {
			list := func(paging directory.Paging) (directory.Page[directory.Org], error) {
				return d.View(ctx).Orgs(operator(), paging)
			}
			return printList(c, list, 0, []string{"ID", "TMC", "NAME", "SIGN-IN", "SIGN-UP", "MFA", "DOMAINS"}, func(o directory.Org) []string {
				return []string{o.ID, o.TMCID, o.Name, o.AuthProviderType, o.SignUp, o.MFA, strings.Join(o.Domains, ",")}
			})
		})
	})))
}
