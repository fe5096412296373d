// Package registry keeps one upstream per configured federation, and keeps their caches fresh.
package registry

import (
	"context"
	"log/slog"
	"maps"
	"reflect"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/airside-idp/airside/federation"
	"github.com/airside-idp/airside/federation/oidc"
	"github.com/airside-idp/airside/federation/saml"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fetch"
)

// Registry hands out upstreams. Making one touches no network, so one that is down delays nothing else.
type Registry struct {
	SAML saml.Resources
	Log  *slog.Logger
	Now  func() time.Time

	mu      sync.Mutex
	entries map[string]entry
}

type entry struct {
	definition *config.Federation
	upstream   federation.Upstream
}

// For returns a federation's upstream. A reload that leaves the federation as it was keeps its caches.
func (r *Registry) For(ctx context.Context, f *config.Federation) federation.Upstream {
	r.mu.Lock()
	defer r.mu.Unlock()
	e, known := r.entries[f.ID]
	if !known || !reflect.DeepEqual(e.definition, f) {
		cfg := config.From(ctx)
		if f.Type == config.SAML {
			resources := r.SAML
			resources.Log, resources.Now = r.Log, r.Now
			e.upstream = saml.New(f, cfg.FederationURL(f, "metadata"), cfg.FederationURL(f, "acs"), resources)
		} else {
			e.upstream = oidc.New(f, cfg.FederationURL(f, "callback"), r.Now)
		}
	}
	if r.entries == nil {
		r.entries = map[string]entry{}
	}
	r.entries[f.ID] = entry{f, e.upstream}
	return e.upstream
}

// KeepFresh renews what is due of every federation, and forgets those that are gone.
func (r *Registry) KeepFresh(ctx context.Context) {
	cfg := config.From(ctx)
	r.mu.Lock()
	maps.DeleteFunc(r.entries, func(id string, _ entry) bool { return cfg.Federation(id) == nil })
	r.mu.Unlock()

	var fetches errgroup.Group
	fetches.SetLimit(fetch.Parallel)
	for _, f := range cfg.Federations {
		fetches.Go(func() error {
			if err := r.For(ctx, f).KeepFresh(ctx); err != nil && ctx.Err() == nil {
				r.Log.Warn("a federation could not be refreshed", "federation", f.ID, "cause", err)
			}
			return nil
		})
	}
	// Each failure has been logged.
	_ = fetches.Wait()
}
