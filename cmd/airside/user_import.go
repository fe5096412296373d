package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/textenc"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/directory/userfile"
)

func (c *cli) userImportCommand() *cobra.Command {
	var orgID, encoding string
	var dryRun bool
	command := c.withJSON(action("import FILE.csv", "Add and update users from a CSV file, all or nothing", func(ctx context.Context, args []string) error {
		return c.withDirectory(ctx, func(ctx context.Context, d *directory.Service) error {
			if err := checkStored(ctx, d); err != nil {
				return err
			}
			if orgID != "" && config.From(ctx).Org(orgID) == nil {
				return directory.UnknownOrg(config.From(ctx), orgID)
			}
			file, err := readUsers(args[0], encoding, orgID)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			result, err := d.Import(ctx, operator(), file.Entries, directory.ImportOptions{
				Source: args[0], OrgID: orgID, DryRun: dryRun || len(file.BadRows) > 0, Progress: newProgress(len(file.Entries)),
			})
			if err != nil {
				return fmt.Errorf("nothing was imported: %w", err)
			}
			result.BadRows = append(result.BadRows, file.BadRows...)
			return c.reportImport(args[0], result, dryRun)
		})
	}))
	command.Flags().StringVar(&orgID, "org", "", "the organisation `id` for rows that name none (default the one with the email's domain)")
	command.Flags().StringVar(&encoding, "encoding", "", "the file's `encoding`, such as windows-1250 (default UTF-8, UTF-16 or Windows-1252)")
	command.Flags().BoolVar(&dryRun, "dry-run", false, "check and count, but change nothing")
	return command
}

func readUsers(path, encoding, orgID string) (*userfile.File, error) {
	data, err := textenc.ReadFile(path, userfile.MaxBytes)
	if err != nil {
		return nil, err
	}
	file, err := userfile.Parse(data, encoding)
	if err != nil {
		return nil, err
	}
	for _, note := range file.Notes {
		fmt.Fprintf(os.Stderr, "%s: note: %s\n", path, note)
	}
	for i := range file.Entries {
		file.Entries[i].OrgID = cmp.Or(file.Entries[i].OrgID, orgID)
	}
	return file, nil
}

// newProgress draws a bar on a terminal, and elsewhere writes a line for each tenth.
func newProgress(total int) func(int) {
	if term.IsTerminal(int(os.Stderr.Fd())) {
		bar := progressbar.Default(int64(total), "Rows")
		// A bar that cannot be drawn is no reason to stop.
		return func(rows int) { _ = bar.Add(rows) }
	}
	done := 0
	return func(rows int) {
		if done += rows; done*10/total > (done-rows)*10/total {
			fmt.Fprintf(os.Stderr, "%d of %d rows\n", done, total)
		}
	}
}

func (c *cli) reportImport(path string, result directory.ImportResult, dryRun bool) error {
	if len(result.BadRows) == 0 {
		format := "%d added, %d updated, %d unchanged\n"
		if dryRun {
			format = "Dry run: %d to add, %d to update, %d unchanged\n"
		}
		return c.print(result, format, result.Added, result.Updated, result.Unchanged)
	}
	slices.SortStableFunc(result.BadRows, func(a, b directory.BadRow) int { return a.Line - b.Line })
	for _, row := range result.BadRows {
		fmt.Fprintf(os.Stderr, "%s:%d: %s\n", path, row.Line, row.Message)
	}
	return errors.Join(c.print(directory.ImportResult{BadRows: result.BadRows}, ""), fmt.Errorf("nothing was imported; bad rows: %d", len(result.BadRows)))
}
