package storage

import (
	"context"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

//go:embed migrations/*.sql
var migrationFiles embed.FS

const versionTable = "schema_versions"

func latestVersion() int {
	// The folder is embedded.
	files, _ := migrationFiles.ReadDir("migrations")
	return len(files)
}

// readVersion refuses a database from a newer version.
func (s *Store) readVersion(ctx context.Context) error {
	if !s.read(ctx).Migrator().HasTable(versionTable) {
		return nil
	}
	if err := s.read(ctx).Table(versionTable).Select("COALESCE(MAX(version_id), 0)").Scan(&s.version).Error; err != nil {
		return err
	}
	if s.version > latestVersion() {
		return fmt.Errorf("it was written by a newer version of Airside (schema %d, and this version knows up to %d); run that version, or restore a backup", s.version, latestVersion())
	}
	return nil
}

// firstReleased is the oldest schema that a database can have, but for one that another process is still making.
const firstReleased = 4

// IsOutdated reports whether an earlier version wrote the database.
func (s *Store) IsOutdated() bool { return s.version >= firstReleased && s.version < latestVersion() }

// IsEmpty reports whether the database has yet to get its tables.
func (s *Store) IsEmpty() bool { return s.version < firstReleased }

// Migrate brings a new or outdated database up to date. Each step is one transaction.
func (s *Store) Migrate(ctx context.Context, orgs []Org) (err error) {
	switch {
	case s.version == latestVersion():
	case s.postgres:
		// Replicas that start together take turns, and all but the first find nothing to do.
		err = s.atomically(ctx, "migrations", func(*Store) error { return s.migrate(ctx, orgs) })
	default:
		err = s.migrate(ctx, orgs)
	}
	if err != nil {
		return fmt.Errorf("migrating the database: %w", err)
	}
	s.version = latestVersion()
	return nil
}

func (s *Store) migrate(ctx context.Context, orgs []Org) error {
	files, err := fs.Sub(migrationFiles, "migrations")
	if err != nil {
		return err
	}
	pool, err := s.bulk.DB()
	if err != nil {
		return err
	}
	dialect := goose.DialectSQLite3
	if s.postgres {
		dialect = goose.DialectPostgres
	}
	provider, err := goose.NewProvider(dialect, pool, files, goose.WithTableName(versionTable), goose.WithDisableGlobalRegistry(true),
		goose.WithExcludeNames([]string{directoryFile}), goose.WithGoMigrations(s.directoryMigration(orgs)))
	if err != nil {
		return err
	}
	// On SQLite, a process that starts at the same moment may win any one step; trying again skips that step.
	for range len(provider.ListSources()) + 2 {
		if _, err = provider.Up(ctx); err == nil {
			break
		}
	}
	return err
}
