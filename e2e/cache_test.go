package e2e

import (
	"testing"
	"time"
)

// A token that has passed is remembered. Each test here changes what that rests on, after a first check.

func TestRememberedTokensHonourEveryChange(t *testing.T) {
	b := startWithBank(t, "tokens:\n", "tokens:\n  accessLifetime: 1d\n")
	eventually(t, "the server to follow the database", func() bool { return b.check(b.ownToken("api")).status == 200 })
	for _, c := range []struct {
		name   string
		change func(tokens reply)
	}{
		{"revoking it", func(r reply) { b.post("native", "/oauth2/revoke", "token", r.access()).ok() }},
		{"revoking its grant", func(r reply) { b.post("native", "/oauth2/revoke", "token", r.renewal()).ok() }},
		{"signing out", func(r reply) { b.call(r.access(), "/v2/auth/logout", nil).is(204) }},
		{"a reset", func(reply) { b.setPassword(ana, password).ok() }},
		{"expiry", func(reply) { b.advance(24 * time.Hour) }},
		{"another process", func(reply) {
			b.cli("user", "disable", "--email", ana)
			b.cli("user", "enable", "--email", ana)
			time.Sleep(time.Second)
		}},
		{"dropping its key", func(reply) { b.cli("keys", "rotate", "--emergency"); time.Sleep(time.Second) }},
		{"a reload", func(reply) { b.reload(b.with("  - id: native\n", "  - id: native\n    allow: {orgs: initech}\n")...) }},
	} {
		tokens := b.login(ana, password).ok()
		equal(t, "active before "+c.name, b.active("service", tokens.access()), true)
		b.check(tokens.access(), atGlobex...).ok()
		c.change(tokens)
		equal(t, "after "+c.name, []any{b.check(tokens.access(), atGlobex...).status, b.active("service", tokens.access())}, []any{401, false})
	}
}

func TestRememberedTokenFollowsItsUsersRole(t *testing.T) {
	s := start(t)
	s.addUser("globex", ana, "--role", "TMC_ADMIN")
	token := s.login(ana, password).ok().access()
	equal(t, "role", s.check(token, atGlobex...).header.Get("X-Auth-Role"), "TMC_ADMIN")
	s.write("users.csv", "email,role\n"+ana+",USER\n")
	s.cli("user", "import", "users.csv")
	time.Sleep(time.Second)
	equal(t, "role", s.check(token, atGlobex...).header.Get("X-Auth-Role"), "USER")
}

func TestMemoryOfTokensIsBoundedAndFailsClosed(t *testing.T) {
	b := startWithAna(t, "tokens:\n", "tokens:\n  checkCache: 2\n")
	var tokens []string
	for range 3 {
		tokens = append(tokens, b.login(ana, password).ok().access())
	}
	status := func(n int) int { return b.check(tokens[n], atGlobex...).status }
	// Only a token that is remembered can be checked without this table.
	eventually(t, "the last two to be remembered, and not the first", func() bool {
		equal(t, "checks", []int{status(0), status(1), status(2)}, []int{200, 200, 200})
		b.exec("ALTER TABLE replay_records RENAME TO elsewhere")
		defer b.exec("ALTER TABLE elsewhere RENAME TO replay_records")
		return status(2) == 200 && status(1) == 200 && status(0) == 503
	})
	b.exec("ALTER TABLE revisions RENAME TO elsewhere")
	b.exec("DELETE FROM grants")
	time.Sleep(time.Second)
	equal(t, "while changes cannot be followed", status(2), 401)
}
