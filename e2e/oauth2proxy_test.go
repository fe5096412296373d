package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// guideBlock returns the first block in a language under a heading of docs/guides/app-recipes.md.
func guideBlock(t *testing.T, heading, language string) string {
	t.Helper()
	_, section, _ := strings.Cut(string(must(os.ReadFile("../docs/guides/app-recipes.md"))), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	_, block, found := strings.Cut(section, "```"+language+"\n")
	if !found {
		t.Fatalf("the guide has no %s block under %q", language, heading)
	}
	block, _, _ = strings.Cut(block, "```")
	return block
}

// guideClient returns a section's item of clients, moved to appURL and with secretOf("guide") for its secret.
func guideClient(t *testing.T, heading, guideURL, appURL string) string {
	t.Helper()
	client := strings.NewReplacer("clients:\n", "", guideURL, appURL).Replace(guideBlock(t, heading, "yaml"))
	return regexp.MustCompile(`\{env: \w+\}`).ReplaceAllString(client, secretOf("guide"))
}

// startOAuth2Proxy returns the address of a proxy whose back end says who it was told the person is.
func startOAuth2Proxy(t *testing.T, edits ...string) (s *site, address string) {
	needsUnpackaged(t, "oauth2-proxy")
	const guideURL = "https://dashboard.example.com"
	port := freePort()
	address = "http://localhost:" + port
	s = start(t, "  # more clients\n", guideClient(t, "oauth2-proxy", guideURL, address))
	backEnd := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, name := range []string{"User", "Email", "Groups"} {
			fmt.Fprintf(w, "%s=%s ", name, r.Header.Get("X-Forwarded-"+name))
		}
	}))
	t.Cleanup(backEnd.Close)
	settings := guideBlock(t, "oauth2-proxy", "toml")
	edits = append(edits, "https://id.example.com", s.issuer, guideURL, address, "127.0.0.1:4180", "127.0.0.1:"+port, "http://127.0.0.1:3000", backEnd.URL)
	for i := 0; i < len(edits); i += 2 {
		contains(t, settings, edits[i])
	}
	s.write("oauth2-proxy.toml", strings.NewReplacer(edits...).Replace(settings))
	proxy := exec.Command("oauth2-proxy", "--config", s.path("oauth2-proxy.toml"), "--cookie-secure=false")
	proxy.Env = append(os.Environ(), "OAUTH2_PROXY_CLIENT_SECRET="+secretOf("guide"), "OAUTH2_PROXY_COOKIE_SECRET="+strings.Repeat("c", 32))
	startPeer(t, proxy, port)
	return s, address
}

func TestOAuth2ProxyWithTheSettingsFromTheDocs(t *testing.T) {
	s, proxy := startOAuth2Proxy(t)
	pid := s.addUser("globex", ana, "--groups", "admins")
	s.addUser("initech", "ian@initech.example", "--groups", "admins")

	s.newBrowser().do("GET", proxy, nil).signIn("ian@initech.example").shows(403)

	b := s.newBrowser()
	b.do("GET", proxy, nil).signIn(ana).shows(200, "User="+pid, "Email="+ana, "Groups=globex:admins")
	equal(t, "signed in at Airside", b.signedIn(), true)
	// The browser stays off Airside's logout page, so only the proxy's own call can end the session.
	b.do("GET", proxy+"/oauth2/sign_out?rd=/ping", nil).shows(200, "OK")
	equal(t, "signed in at Airside", b.signedIn(), false)
}

func TestOAuth2ProxyFollowsChangesWhenItRefreshes(t *testing.T) {
	s, proxy := startOAuth2Proxy(t, `cookie_refresh = "5m"`, `cookie_refresh = "1ms"`)
	s.addUser("globex", ana, "--groups", "admins")
	b := s.newBrowser()
	b.do("GET", proxy, nil).signIn(ana).shows(200, "Groups=globex:admins")
	now := func() *page { return b.do("GET", proxy, nil) }

	s.cli("user", "update", "--email", ana, "--groups", "admins,ops")
	eventually(t, "the new group to arrive", func() bool { return strings.Contains(now().text, "globex:ops") })
	s.cli("user", "disable", "--email", ana)
	eventually(t, "the proxy to ask for a sign-in", func() bool { return now().heading == "Sign in" })
}
