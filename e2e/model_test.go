package e2e

import (
	"context"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/server"
)

// family is the model of one grant.
type family struct {
	access, refresh []string
	revoked         map[string]bool
	ended           bool
	// inGrace is true until the clock moves on from the last rotation.
	inGrace bool
}

func TestTokensFollowTheModel(t *testing.T) {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "25", "rapid.nofailfile": "true"} {
		if f := flag.Lookup(name); f.Value.String() == f.DefValue {
			noError(t, f.Value.Set(value))
		}
	}
	b := startWithBank(t, "tokens:\n", "tokens:\n  refreshGrace: 1m\n  accessLifetime: 1d\n")
	ctx, cfg := context.Background(), must(config.Load(b.path("config.yaml")))
	users, runs := directory.Directory{Config: cfg, Store: must(server.OpenStore(ctx, cfg))}, 0
	defer users.Store.Close()

	rapid.Check(t, func(t *rapid.T) {
		runs++
		pid := must(users.Add(ctx, directory.Entry{Email: fmt.Sprint("user", runs, "@globex.example")}, time.Now())).PID
		var families []*family
		disabled := false
		expect := func(what string, r reply, succeeds bool) bool {
			if (r.status == 200) != succeeds || r.status >= 500 {
				t.Fatalf("%s: status %d, but the model says success is %t: %s", what, r.status, succeeds, r.body)
			}
			return succeeds
		}
		pick := func(t *rapid.T) *family {
			if len(families) == 0 {
				t.Skip()
			}
			return families[rapid.IntRange(0, len(families)-1).Draw(t, "family")]
		}
		t.Repeat(map[string]func(*rapid.T){
			"issue": func(*rapid.T) {
				if r := b.post("api", "/oauth2/token", "grant_type", m2mGrant, "pid", pid); expect("issue", r, !disabled) {
					families = append(families, &family{access: []string{r.access()}, refresh: []string{r.renewal()}, revoked: map[string]bool{}})
				}
			},
			"refresh": func(t *rapid.T) {
				f := pick(t)
				age := rapid.IntRange(0, len(f.refresh)-1).Draw(t, "age")
				r := b.refresh("api", f.refresh[len(f.refresh)-1-age])
				if f.ended = !expect("refresh", r, !f.ended && (age == 0 || age == 1 && f.inGrace)); f.ended {
					return
				}
				if f.access = append(f.access, r.access()); age == 0 {
					f.refresh, f.inGrace = append(f.refresh, r.renewal()), true
				} else if r.renewal() != f.refresh[len(f.refresh)-1] {
					t.Fatal("a retry got another successor")
				}
			},
			"revoke": func(t *rapid.T) {
				f := pick(t)
				token := rapid.SampledFrom(append(f.access[:len(f.access):len(f.access)], f.refresh[0])).Draw(t, "token")
				expect("revoke", b.post("api", "/oauth2/revoke", "token", token), true)
				f.revoked[token], f.ended = true, f.ended || token == f.refresh[0]
			},
			"wait": func(*rapid.T) {
				b.advance(61 * time.Second)
				for _, f := range families {
					f.inGrace = false
				}
			},
			"disable or enable": func(t *rapid.T) {
				disabled = rapid.IntRange(0, 3).Draw(t, "disable") == 3
				must(0, users.Store.SetDisabled(ctx, pid, disabled))
				for _, f := range families {
					// The change comes from outside the server, which may take a moment to notice.
					if f.ended = f.ended || disabled; disabled {
						eventually(b.t, "the tokens to end", func() bool {
							return !slices.ContainsFunc(f.access, func(token string) bool { return b.check(token, atGlobex...).status == 200 })
						})
					}
				}
			},
			"": func(*rapid.T) {
				for _, f := range families {
					for _, token := range f.access {
						expect("check", b.check(token, atGlobex...), !f.ended && !f.revoked[token])
					}
				}
			},
		})
	})
}
