package login

import (
	"context"
	"log/slog"
	"strconv"
	"testing"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/email"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/password"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// newService returns a service whose one user has an imported hash.
func newService(t *testing.T) (context.Context, *Service, *storage.Password) {
	cfg, err := config.Parse("c.yaml", []byte("issuer: http://localhost\ntmcs: [{id: t, orgs: [{id: o, domains: x.example}]}]"))
	if err != nil {
		t.Fatal(err)
	}
	ctx := config.WithSnapshot(t.Context(), cfg)
	store, err := storage.OpenSQLite(ctx, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	if err := store.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	s := &Service{Store: store, Log: audit.Log{Logger: slog.New(slog.DiscardHandler)}, Now: time.Now}
	const slowHash = "$2b$12$aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	user, err := s.directory(ctx, store).Add(ctx, directory.Entry{Email: "ana@x.example", PasswordHash: slowHash}, time.Now())
	if err != nil {
		t.Fatal(err)
	}
	stored, err := store.Password(ctx, user.Account())
	if err != nil {
		t.Fatal(err)
	}
	return ctx, s, stored
}

func TestStrangersCostWhatUsersDo(t *testing.T) {
	ctx, s, stored := newService(t)
	for i := range 20 {
		if hash, err := s.decoy(ctx, storage.Account{TMCID: "t", Email: email.Address(strconv.Itoa(i) + "@x.example")}); hash != stored.Hash {
			t.Fatalf("decoy = %s, %v", hash, err)
		}
	}
	if hash, err := s.decoy(ctx, storage.Account{TMCID: "empty"}); hash != password.Blank() {
		t.Errorf("decoy in a TMC without passwords = %s, %v", hash, err)
	}
}

func TestFactorResetOvertakesAPasskeyThatWasBeingChecked(t *testing.T) {
	ctx, s, old := newService(t)
	if err := s.Store.ResetFactors(ctx, old.Account); err != nil {
		t.Fatal(err)
	}
	checked := proof{query: directory.Query{Email: "ana@x.example"}, amr: "hwk user mfa", passwordStamp: old.Stamp}
	if _, err := s.conclude(ctx, UserAgent{}, checked); !fault.NoAccount.Matches(err) {
		t.Errorf("the removed passkey still signed in: %v", err)
	}
}

func TestResetOvertakesAPasswordThatWasBeingChecked(t *testing.T) {
	ctx, s, old := newService(t)
	checked := proof{query: directory.Query{Email: "ana@x.example"}, amr: "pwd", passwordStamp: old.Stamp}
	if _, err := s.conclude(ctx, UserAgent{}, checked); err != nil {
		t.Fatal(err)
	}
	if err := s.Store.ResetPassword(ctx, storage.NewPassword(old.Account, "new"), ""); err != nil {
		t.Fatal(err)
	}
	if _, err := s.conclude(ctx, UserAgent{}, checked); !fault.NoAccount.Matches(err) {
		t.Errorf("the old password still signed in: %v", err)
	}
	if err := s.Store.UpgradeHash(ctx, *old, "old, upgraded"); err != nil {
		t.Fatal(err)
	}
	if current, err := s.Store.Password(ctx, old.Account); err != nil || current.Hash != "new" {
		t.Errorf("the upgrade undid the reset: %v, %v", current, err)
	}
}
