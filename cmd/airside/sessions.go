package main

import (
	"context"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/token"
)

func (c *cli) sessionsCommand() *cobra.Command {
	var part directory.Part
	restore := c.withJSON(action("restore", "Bring back what ended in the last 7 days because the configuration lost something", func(ctx context.Context, _ []string) error {
		return c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error { return c.restore(ctx, d, part) })
	}))
	var kinds []string
	for _, flag := range [][2]string{
		{directory.ClientPart, "a client or an API user"}, {directory.OrgPart, "an organisation"}, {directory.FederationPart, "a federation"},
		{directory.PartnerPart, "a partner"}, {directory.TMCPart, "a TMC, with all of its organisations,"},
	} {
		kinds = append(kinds, flag[0])
		restore.Flags().Func(flag[0], "the `id` of "+flag[1]+" that is back in the configuration", func(id string) error {
			part = directory.NewPart(flag[0], id)
			return nil
		})
	}
	restore.MarkFlagsOneRequired(kinds...)
	restore.MarkFlagsMutuallyExclusive(kinds...)
	return group("sessions", "Work with sessions", restore)
}

func (c *cli) restore(ctx context.Context, d *directory.Service, part directory.Part) error {
	root, err := token.ReadRoot(ctx, config.From(ctx), d.Store)
	if err != nil {
		return err
	}
	var restored directory.Tally
	var left []directory.Part
	err = d.Transact(ctx, operator(), func(tx *directory.Tx) (err error) {
		restored, left, err = tx.Restore(ctx, root, part)
		return err
	})
	if err != nil {
		return err
	}
	slices.Sort(left)
	for _, missing := range slices.Compact(left) {
		fmt.Fprintf(os.Stderr, "Some stay ended, since the configuration lacks %s, or has it changed.\n", missing)
	}
	return c.print(restored, "Restored %s of %s\n", restored, part)
}
