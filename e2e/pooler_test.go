package e2e

import (
	"errors"
	"testing"

	"github.com/airside-idp/airside/internal/testkit/pgtest"
)

// throughPgBouncer returns the URL of one of newPostgres's databases behind a PgBouncer in transaction mode.
func throughPgBouncer(t *testing.T, direct string, sessions int) string {
	pooler, err := sharedCluster.NewPooler(sessions)
	if errors.Is(err, pgtest.ErrNoPooler) {
		missing(t, err.Error())
	}
	noError(t, err)
	t.Cleanup(pooler.Close)
	return pooler.URL(direct)
}

// servesABurst signs in, refreshes and revokes on a running site, with more callers than there are connections.
func (s *site) servesABurst(servers ...*site) {
	s.addUser("globex", ana)
	tokens := s.newBrowser().tokens("booking")
	equal(s.t, "refreshes", len(race(40, func() reply { return s.refresh("booking", tokens.renewal()) })), 40)
	equal(s.t, "checks", len(race(40, func() reply { return s.userinfo(tokens.access()) })), 40)
	s.setPassword(ana, newPassword).ok()
	token := s.login(ana, newPassword).ok().access()
	for _, server := range servers {
		server.check(token, atGlobex...).ok()
	}
	contains(s.t, s.cli("user", "list"), ana)
	s.cli("user", "disable", "--email", ana)
	for _, server := range servers {
		eventually(s.t, "the revocation", func() bool { return server.check(token, atGlobex...).status == 401 })
	}
	s.cli("keys", "rotate", "--emergency")
	eventually(s.t, "the command's event", func() bool { return s.logged("key.dropped") > 0 })
	lacks(s.t, s.log.String(), `"level":"ERROR"`)
}

func TestReplicasWorkBehindPgBouncer(t *testing.T) {
	t.Parallel()
	direct := newPostgres(t)
	pooled := throughPgBouncer(t, direct, 2)
	s := newSite(t)
	s.postgres = pooled
	s.configure()
	s.postgres = direct
	replicas := s.serveReplicas()
	s.servesABurst(replicas[:]...)
}

func TestUpgradeWorksBehindPgBouncer(t *testing.T) {
	t.Parallel()
	f := openFixture(t, "testdata/databases/3-postgres")
	direct := f.postgres
	f.postgres = throughPgBouncer(t, direct, 1)
	f.edit()
	// The test's own queries, also after the pooler has stopped, go directly.
	f.postgres = direct
	f.cli("config", "plan")
	f.serve()
	defer f.stop()
	f.stillWorks()
}

func TestStorageCopyWorksBehindPgBouncer(t *testing.T) {
	t.Parallel()
	s, direct := openFixture(t, "testdata/databases/3-sqlite"), newPostgres(t)
	s.write("config.yaml", s.read("config.yaml")+"database: "+throughPgBouncer(t, direct, 1))
	s.cli("storage", "copy")
	s.postgres = direct
	s.serve()
	defer s.stop()
	s.stillWorks()
}

func TestPoolFitsARoleWithFewConnections(t *testing.T) {
	for _, size := range []string{"1", "8"} {
		t.Run(size, func(t *testing.T) {
			t.Parallel()
			// This starts the cluster.
			newPostgres(t)
			s, url := newSite(t), must(sharedCluster.NewRole("CONNECTION LIMIT 10", true))
			s.postgres = url + "&pool_max_conns=" + size
			s.configure()
			s.postgres = url
			s.serve()
			s.servesABurst(s)
		})
	}
}
