package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/airside-idp/airside/internal/password"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/internal/testkit/pgtest"
)

const (
	clientSecret = "a-secret-for-the-benchmark-only"
	userPassword = "violet tram over kuching"
)

const configuration = `issuer: http://%[1]s
listen: %[1]s
tokens: {audience: "https://api.example", algorithm: %[2]s}
samlApps: [{id: wiki, entityId: "https://app.example/", acsUrl: "https://app.example/"}]
clients:
  - {id: web, secret: %[3]s, redirectUris: "https://app.example/", audience: "https://api.example"}
  - {id: service, secret: %[3]s, grants: client_credentials, audience: "https://api.example", scopes: read}
  - {id: app, firstParty: true}
%[5]s
tmcs:
  - id: tmc
    apiUsers: [{clientId: api, secret: %[3]s, role: TMC_ADMIN, actOnBehalf: true%[4]s}]
    orgs:
`

// site is an installation of the real program, with default settings.
type site struct {
	name, algorithm string
	// cluster is nil for SQLite.
	cluster *pgtest.Server
	// program is "" for the one that is built from this checkout.
	program     string
	orgs, users int
	// forAdmin gives the API user permissions, and the users all their fields.
	forAdmin bool
	// forSCIM lifts the limit on its requests.
	forSCIM bool
	// dnsServer, unless it is "", proves domains, and lets the API user change organisations.
	dnsServer string

	*process
	dir string
	// tokens are live access tokens, each of another user.
	tokens []userToken
}

type userToken struct {
	user   int
	access string
}

func (s *site) pid(user int) string   { return fmt.Sprintf("user-%07d", user) }
func (s *site) org(user int) string   { return fmt.Sprint("org-", user%s.orgs) }
func (s *site) email(user int) string { return s.pid(user) + "@" + s.org(user) + ".example" }

// spread returns the nth of that many users, evenly from the whole table.
func (s *site) spread(n, of int) int { return n % of * (s.users / of) }

func (b *bench) airside(s *site, args ...string) *exec.Cmd {
	command := exec.CommandContext(b.ctx, cmp.Or(s.program, filepath.Join(b.dir, "airside")), args...)
	command.Dir = s.dir
	return command
}

// install writes the site's configuration, imports its users and starts it.
func (b *bench) install(s *site) (err error) {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	if s.dir, err = os.MkdirTemp(b.dir, "site-*"); err != nil {
		return err
	}
	permissions := ""
	if s.forAdmin {
		permissions = ", permissions: [users.read, orgs.read, events.read]"
	} else if s.dnsServer != "" {
		permissions = ", permissions: [orgs.read, orgs.write]"
	}
	// Another build may be older than DPoP.
	boundClient := ""
	if s.program == "" {
		boundClient = "  - {id: bound, secret: " + clientSecret + `, grants: client_credentials, audience: "https://api.example", scopes: read, dpop: required}`
	}
	config := fmt.Appendf(nil, configuration, address, cmp.Or(s.algorithm, "ES256"), clientSecret, permissions, boundClient)
	for n := range s.orgs {
		config = fmt.Appendf(config, "      - {id: %s, name: Company %d, domains: [%[1]s.example], signUp: open}\n", s.org(n), n)
	}
	if s.forSCIM {
		config = append(config, "scim: {requestsPerSecond: 100000}\n"...)
	}
	if s.dnsServer != "" {
		config = fmt.Appendf(config, "dns: {server: %q}\noutbound: {allow: [127.0.0.0/8]}\n", s.dnsServer)
	}
	if s.cluster != nil {
		database, err := s.cluster.NewDatabase()
		if err != nil {
			return err
		}
		config = fmt.Appendf(config, "database: %s\nmasterKey: %s\n", database, secret.NewKey().Base64())
	}
	if err := errors.Join(os.WriteFile(filepath.Join(s.dir, "config.yaml"), config, 0o600), s.writeUsers(0, s.users)); err != nil {
		return err
	}
	if s.users > 0 {
		if err := errors.Join(b.timeCommand(s, "config check", "config", "check"), b.timeCommand(s, "import", "user", "import", "users.csv")); err != nil {
			return err
		}
	}
	s.process, err = b.start(address, "/readyz", b.airside(s, "serve"))
	return err
}

// writeUsers writes users.csv with a range of the users.
func (s *site) writeUsers(from, to int) error {
	users, hash := bytes.NewBufferString("email,pid,password_hash,name,"), password.Hash(userPassword)
	if s.forAdmin {
		users.WriteString(adminColumns)
	}
	for n := from; n < to; n++ {
		fmt.Fprintf(users, "\n%s,%s,%q,User %d,", s.email(n), s.pid(n), hash, n)
		if s.forAdmin {
			users.WriteString(s.adminCells(n))
		}
	}
	return os.WriteFile(filepath.Join(s.dir, "users.csv"), users.Bytes(), 0o600)
}

func (b *bench) timeCommand(s *site, what string, args ...string) error {
	var said bytes.Buffer
	running, began := &process{command: b.airside(s, args...)}, time.Now()
	running.command.Stderr = &said
	if err := running.command.Start(); err != nil {
		return err
	}
	// The kernel's figure for a child that has ended would include this process's own memory.
	ended, peak := make(chan error), 0.0
	go func() { ended <- running.command.Wait() }()
	for {
		select {
		case <-time.After(10 * time.Millisecond):
			peak = max(peak, running.megabytes("VmHWM"))
		case err := <-ended:
			if err != nil {
				return fmt.Errorf("%s: %w\n%s", what, err, &said)
			}
			b.note(s.name, what+", s", time.Since(began).Seconds())
			b.note(s.name, what+", MB", peak)
			return nil
		}
	}
}

func (b *bench) restart(s *site) (err error) {
	if err := s.stop(); err != nil {
		return err
	}
	if s.process, err = b.start(s.address, "/readyz", b.airside(s, "serve")); err == nil {
		b.note(s.name, "start to ready, ms", s.ready.Seconds()*1000)
		time.Sleep(min(b.duration, time.Second))
		b.note(s.name, "idle, MB", s.megabytes("VmRSS"))
		b.note(s.name, "idle, MB of the program's file", s.megabytes("RssFile"))
	}
	return err
}

// signIn gets a user's tokens without the cost of a password.
func (s *site) signIn(c *conn, user int) error {
	return c.do(form("api", "/oauth2/token", "grant_type=urn:airside:params:oauth:grant-type:m2m&scope=email+offline_access&pid="+s.pid(user)), "200", "refresh_token")
}

// adminBearer returns the header for the admin API.
func (s *site) adminBearer() (string, error) {
	c, err := dial(s.address)
	if err != nil {
		return "", err
	}
	defer c.Close()
	err = c.do(form("api", "/oauth2/token", "grant_type=client_credentials"), "200", "access_token")
	return "Authorization: Bearer " + c.field("access_token"), err
}

func (s *site) issueTokens(count int) error {
	s.tokens = make([]userToken, count)
	_, err := load(s.address, 10*time.Minute, count, func(c *conn, _, n int) error {
		user := s.spread(n, count)
		err := s.signIn(c, user)
		s.tokens[n] = userToken{user, c.field("access_token")}
		return err
	})
	return err
}
