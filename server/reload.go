package server

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
)

const (
	watchInterval = 250 * time.Millisecond
	retryInterval = 2 * time.Second
)

// apply puts a configuration in force, unless it contradicts what is stored.
func (s *Server) apply(ctx context.Context, cfg *config.Config) error {
	if err := (directory.Directory{Config: cfg, Store: s.store}).CheckStored(ctx); err != nil {
		return err
	}
	// What the last configuration removed must have ended before this one can bring it back.
	if s.orphansLeft {
		if err := s.grants.EndOrphans(s.withSnapshot(ctx)); err != nil {
			return err
		}
	}
	s.cfg.Store(cfg)
	s.grants.Forget(cfg.Tokens.CheckCache)
	for _, warning := range cfg.Warnings {
		s.Log.Warn("configuration warning", "warning", warning.String())
	}
	err := s.grants.EndOrphans(s.withSnapshot(ctx))
	if s.orphansLeft = err != nil; s.orphansLeft {
		s.Log.Error("the sign-ins of what was removed are refused, but could not be deleted yet", "cause", err)
	}
	return nil
}

// watch reloads when the files change or a signal asks for it. Requests go on meanwhile with the old snapshot.
func (s *Server) watch(ctx context.Context, signals <-chan os.Signal, wake ...chan<- struct{}) {
	ticks := time.NewTicker(watchInterval)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
		case <-ticks.C:
			if !s.watcher.Changed() {
				s.retry(ctx, wake)
				continue
			}
		}
		s.reload(ctx)
		rouse(wake)
	}
}

func rouse(sleepers []chan<- struct{}) {
	for _, sleeper := range sleepers {
		select {
		case sleeper <- struct{}{}:
		default:
		}
	}
}

// retry finishes, without a word until it succeeds, what the database kept a reload from doing.
func (s *Server) retry(ctx context.Context, wake []chan<- struct{}) {
	if s.waiting == nil && !s.orphansLeft || time.Since(s.triedAt) < retryInterval {
		return
	}
	if s.triedAt = time.Now(); s.waiting == nil {
		s.orphansLeft = s.grants.EndOrphans(s.withSnapshot(ctx)) != nil
	} else if s.apply(ctx, s.waiting) == nil {
		s.waiting = nil
		s.audit.Record(ctx, audit.ConfigReloaded, audit.Subject{Actor: "configuration"})
		rouse(wake)
	}
}

func (s *Server) reload(ctx context.Context) {
	cfg, err := s.watcher.Load()
	if s.waiting = nil; err == nil {
		if err = s.apply(ctx, cfg); err != nil {
			s.waiting, s.triedAt = cfg, time.Now()
		}
	}
	if err == nil {
		s.audit.Record(ctx, audit.ConfigReloaded, audit.Subject{Actor: "configuration"})
		return
	}
	if faults, ok := errors.AsType[config.Problems](err); ok {
		for _, problem := range faults {
			s.Log.Error("configuration fault", "fault", problem.String())
		}
	} else {
		s.Log.Error("configuration fault", "fault", err.Error())
	}
	s.audit.Record(ctx, audit.ConfigRefused, audit.Subject{Actor: "configuration", Detail: "the old configuration stays in force"})
}
