package config

import "context"

type snapshotKey struct{}

// WithSnapshot fixes the configuration for one request or one run of a job, so that a reload cannot change it halfway.
func WithSnapshot(ctx context.Context, cfg *Config) context.Context {
	return context.WithValue(ctx, snapshotKey{}, cfg)
}

// From returns the configuration that WithSnapshot has fixed. It panics if there is none.
func From(ctx context.Context) *Config { return ctx.Value(snapshotKey{}).(*Config) }
