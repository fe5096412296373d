package e2e

import (
	"os"
	"strings"
	"testing"
)

// Django 5.2 made this hash.
const (
	djangoHash     = "pbkdf2_sha256$1000$7ayQjFwIQRuOCWAzbM369Q$OqX6ZR2HjezFdH6XwEGSI4c7NbAS5X4p3Fo1V5LdNbk="
	djangoPassword = "plum orbit ledger 47 kettle"
)

func TestImportRecordsInvitesAndNamesReturningUsers(t *testing.T) {
	for _, mode := range []string{"--online=false", "--online"} {
		t.Run(mode, func(t *testing.T) {
			s := start(t)
			s.write("users.csv", "email,role,disabled,password_hash\n"+ana+",,,"+djangoHash+"\nben@globex.example\ncy@globex.example,TMC_ADMIN,yes\n")
			contains(t, s.cli("user", "import", mode, "--invite", "--dry-run", "users.csv"), "3 to add", "1 to invite")
			equal(t, "invitations of a dry run", s.count("invitations"), 0)
			contains(t, s.cli("user", "import", mode, "--invite", "--language", "en", "users.csv"), "3 added", "1 invited")
			equal(t, "invitations", s.count("invitations JOIN users USING (pid) WHERE email = 'ben@globex.example'"), 1)
			s.login(ana, djangoPassword).ok()
			equal(t, "hashes left as Django's", s.count("accounts WHERE password_hash LIKE 'pbkdf2%'"), 0)

			s.write("changes.csv", "email,role,status\n"+ana+",TMC_ADMIN\nben@globex.example,,suspended\n")
			s.cli("user", "import", mode, "changes.csv")
			eventually(t, "the events", func() bool {
				return s.logged("user.created") == 1 && s.logged("user.updated") == 1 && s.logged("user.disabled") == 1
			})

			s.cli("user", "delete", "--email", ana)
			for _, dryRun := range []string{"--dry-run", "--dry-run=false"} {
				contains(t, string(must(s.command("user", "import", mode, dryRun, "users.csv").CombinedOutput())), "users.csv:2: warning: "+ana+" was deleted")
			}
		})
	}
}

func TestExportImportsToTheSameUsers(t *testing.T) {
	from := start(t)
	from.addUser("globex", "=ana@globex.example", "--name", "=1+1", "--groups", "a;b,c", "--external-id", "007", "--role", "TMC_ADMIN")
	from.addUser("hooli", "'two@hooli.example", "--given-name", "Zoe\u0308")
	from.invite("piper", "'two@hooli.example")
	from.cli("user", "disable", "--email", "'two@hooli.example", "--org", "hooli")
	lacks(t, from.cli("user", "export")+from.cli("user", "export", "--json"), "argon2")
	lacks(t, from.cli("user", "export", "--org", "hooli", "--with-hashes"), "globex")
	contains(t, from.cli("user", "export", "--with-hashes", "--json", "all.csv"), `"exported": 3`)
	contains(t, from.cliFails("user", "export", "all.csv"), "exists")

	redirected := must(os.Create(from.path("redirected.csv")))
	defer redirected.Close()
	command := from.command("user", "export", "--with-hashes")
	command.Stdout = redirected
	noError(t, command.Run())
	for _, name := range []string{"all.csv", "redirected.csv"} {
		equal(t, "mode of "+name, must(os.Stat(from.path(name))).Mode().Perm(), 0o600)
	}
	eventually(t, "an event for each TMC of each export with hashes", func() bool { return from.logged("user.exported") == 1+2+2 })

	to := newSite(t)
	command = to.command("user", "import", "/dev/stdin")
	command.Stdin = strings.NewReader(from.read("all.csv"))
	noError(t, command.Run())
	equal(t, "the second export", to.cli("user", "export", "--with-hashes"), from.read("all.csv"))
	contains(t, from.cli("user", "import", "all.csv"), "3 unchanged")
}

func TestImportRefusesAFilePastTheLimit(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.write("users.csv", "email\n")
	noError(t, os.Truncate(s.path("users.csv"), 513<<20))
	contains(t, s.cliFails("user", "import", "users.csv"), "larger than the limit of 512 MiB")
}
