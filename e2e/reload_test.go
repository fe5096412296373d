package e2e

import (
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

// awaitReload makes a change, waits until the server has applied or refused it, and returns what it logged.
func (s *site) awaitReload(change func()) string {
	s.t.Helper()
	before := len(s.log.String())
	change()
	eventually(s.t, "a reload", func() bool { return strings.Contains(s.log.String()[before:], `"msg":"config.re`) })
	return s.log.String()[before:]
}

func (s *site) reload(edits ...string) {
	s.t.Helper()
	contains(s.t, s.awaitReload(func() {
		s.configure(edits...)
		select {
		case s.hangUps <- syscall.SIGHUP:
		default:
		}
	}), "config.reloaded")
}

func TestReloadDropsNoRequestAndLosesNoSignIn(t *testing.T) {
	b := startWithAna(t)
	idp := startOIDCStandIn(t)
	tokens, halfway := b.tokens("booking"), b.newBrowser().authorize("wiki").submit("email", ana)
	var load sync.WaitGroup
	var done atomic.Bool
	load.Go(func() {
		for n := 0; n < 5000 && !done.Load(); n++ {
			if r := b.userinfo(tokens.text("access_token")); r.status != 200 {
				t.Errorf("a request during a reload got %d", r.status)
			}
		}
	})
	defer load.Wait()
	defer done.Store(true)

	b.api("config", "email", ivy).is(400)
	b.reload(federated(idp.keys("oidc"))...)
	away := b.newBrowser()
	callback := idp.callback(away.authorize("booking", "login_hint", ivy))
	b.reload(federated(idp.keys("oidc"), "name: Acme Travel", "name: Acme Journeys")...)
	away.do("GET", callback, nil).code()
	away.open("/").shows(200, "Acme Journeys")
	halfway.submit("password", password).code()
	discoveries, _ := idp.seen("openid-configuration")
	equal(t, "discoveries of an unchanged federation", discoveries, 1)

	b.reload()
	b.reload(federated(idp.keys("oidc"))...)
	equal(t, "signed in by a federation that was removed", away.signedIn(), false)
}

func TestBadReloadKeepsTheOldConfiguration(t *testing.T) {
	b := startWithAna(t)
	contains(t, b.awaitReload(func() { b.configure("id: wiki", "id: notes", "firstParty: true", "firstparty: true") }),
		"config.yaml:15: unknown key firstparty; did you mean firstParty?", "config.refused")
	contains(t, b.awaitReload(func() { b.configure(globexLine, "", "      # more umbrella orgs\n", globexLine) }), "has stored users under TMC acme", "config.refused")
	contains(t, b.awaitReload(func() { noError(t, os.Remove(b.path("config.yaml"))) }), "no such file", "config.refused")
	equal(t, "TMC", claims(b.tokens("wiki").text("id_token")).text("tmc_id"), "acme")

	contains(t, b.awaitReload(func() { b.configure("secret: wiki-secret-0123456789", "secret: {file: wiki.secret}") }), "config.refused")
	contains(t, b.awaitReload(func() { b.write("wiki.secret", "a new and different secret") }), "config.reloaded")
	b.post("wiki", "/oauth2/introspect", "token", "x").refused(401, "invalid_client")
}

func TestSettingsThatNeedARestartSaySo(t *testing.T) {
	s := startOnSQLite(t).site
	issuer := s.issuer
	logged := s.awaitReload(func() {
		s.configure("localhost:$PORT", "localhost:1", "127.0.0.1:$PORT", "127.0.0.1:1", "[initech.example]", "[initech.example, new.example]",
			"# more keys", "dataDir: elsewhere\nmasterKey: AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=")
	})
	for _, key := range []string{"config.yaml:1: issuer", "config.yaml:2: listen", "dataDir", "masterKey"} {
		contains(t, logged, key+" has changed, which needs a restart")
	}
	s.issuer = issuer
	equal(t, "issuer", s.send("GET", "/.well-known/openid-configuration", "").text("issuer"), issuer)
	s.api("config", "email", "a@new.example").ok()
}

func TestSymlinkSwapAndSIGHUP(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	// This is how Kubernetes updates a mounted ConfigMap.
	text := s.read("config.yaml")
	publish := func(version, domain string) {
		noError(t, os.Mkdir(s.path(version), 0o700))
		s.write(version+"/config.yaml", strings.Replace(text, "initech.example", domain, 1))
		noError(t, os.Symlink(version, s.path("..data_tmp")))
		noError(t, os.Rename(s.path("..data_tmp"), s.path("..data")))
	}
	publish("..1", "one.example")
	noError(t, os.Remove(s.path("config.yaml")))
	noError(t, os.Symlink("..data/config.yaml", s.path("config.yaml")))
	s.serveProgram()
	s.awaitReload(func() { publish("..2", "two.example") })
	s.api("config", "email", "a@two.example").ok()
	contains(t, s.awaitReload(func() { noError(t, s.process.Signal(syscall.SIGHUP)) }), "config.reloaded")
}

func TestReloadThatMeetsAnOutageIsRetried(t *testing.T) {
	b := startWithAna(t)
	tokens := b.tokens("wiki")
	b.exec("ALTER TABLE tenancies RENAME TO elsewhere")
	contains(t, b.awaitReload(func() { b.configure("id: wiki", "id: renamed") }), "config.refused")
	contains(t, b.awaitReload(func() { b.exec("ALTER TABLE elsewhere RENAME TO tenancies") }), "config.reloaded", `"client":"wiki","actor":"configuration"`)
	b.userinfo(tokens.access()).is(401)
}
