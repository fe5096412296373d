package main

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/airside-idp/airside/provider/directory"
)

func (c *cli) userCommand() *cobra.Command {
	setDisabled := func(disabled bool) userChange {
		return func(tx *directory.Tx, ctx context.Context, user *directory.User) error {
			return tx.SetDisabled(ctx, user, disabled)
		}
	}
	return group("user", "Manage users",
		c.userAddCommand(), c.userListCommand(), c.userShowCommand(), c.userUpdateCommand(), c.userMoveCommand(), c.userImportCommand(), c.userLinkCommand(),
		c.userExportCommand(), c.userInviteCommand(), c.userSessionsCommand(),
		c.changeUser("unlock", "Forgive a user's wrong passwords and codes", "Unlocked", (*directory.Tx).Unlock),
		c.changeUser("unlink", "Remove a user's link to its identity provider and end its sessions", "Unlinked", (*directory.Tx).Unlink),
		c.changeUser("disable", "Disable a user and end its sessions", "Disabled", setDisabled(true)),
		c.changeUser("enable", "Let a disabled user sign in again", "Enabled", setDisabled(false)),
		c.changeUser("reset-mfa", "Remove a user's second factors and end its sessions", "Removed the second factors of", (*directory.Tx).ResetFactors),
		c.changeUser("delete", "Delete a user and end its sessions", "Deleted", (*directory.Tx).Delete),
	)
}

// selectUser gives a command the flags that name one user.
func selectUser(command *cobra.Command, ref *directory.UserReference) *cobra.Command {
	command.Flags().StringVar(&ref.PID, "pid", "", "the user's `pid`")
	command.Flags().StringVar(&ref.Email, "email", "", "the user's `email`")
	command.Flags().StringVar(&ref.OrgID, "org", "", "the organisation's `id`, for an email with several users")
	command.MarkFlagsOneRequired("pid", "email")
	command.MarkFlagsMutuallyExclusive("pid", "email")
	return command
}

// userChange has the form of a method of directory.Tx. It leaves the user as it is afterwards.
type userChange func(*directory.Tx, context.Context, *directory.User) error

func (c *cli) changeUser(use, short, verb string, change userChange) *cobra.Command {
	var ref directory.UserReference
	return selectUser(c.withJSON(action(use, short, func(ctx context.Context, _ []string) error {
		user, err := c.changeOne(ctx, ref, change)
		if err != nil {
			return err
		}
		return c.printUser(verb, user)
	})), &ref)
}

func (c *cli) changeOne(ctx context.Context, ref directory.UserReference, change userChange) (user *directory.User, err error) {
	err = c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error {
		return d.Transact(ctx, operator(), func(tx *directory.Tx) (err error) {
			if user, err = tx.Find(ctx, operator(), ref); err != nil {
				return err
			}
			return change(tx, ctx, user)
		})
	})
	return user, err
}

func (c *cli) userLinkCommand() *cobra.Command {
	var ref directory.UserReference
	var issuer, subject string
	command := c.withJSON(action("link", "Link a user to a subject at its organisation's identity provider", func(ctx context.Context, _ []string) error {
		user, err := c.changeOne(ctx, ref, func(tx *directory.Tx, ctx context.Context, user *directory.User) error {
			return tx.Link(ctx, user, issuer, subject)
		})
		if err != nil {
			return err
		}
		if subject == "" {
			fmt.Fprintf(os.Stderr, "No --subject was given, so the next sign-in as %s completes the link.\n", user.Email)
		}
		return c.printUser("Linked", user)
	}))
	command.Flags().StringVar(&subject, "subject", "", "the person's `id` upstream, as the log of a refused sign-in shows it (default whoever next signs in with the user's email)")
	command.Flags().StringVar(&issuer, "issuer", "", "the `issuer`, SAML entity ID or Entra tenant id; needed only where the federation has several tenants")
	return selectUser(command, &ref)
}
