package e2e

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/security"
	"github.com/chromedp/chromedp"
)

// startForMSAL serves https, since MSAL takes no other authority. It returns the section's
// settings for an app at appURL, and a transport that trusts the site.
func startForMSAL(t *testing.T, heading, guideURL, appURL string) (s *site, settings string, trusting *http.Transport) {
	s = newSite(t, "issuer: http:", "issuer: https:", "# more keys", "tls: {certificate: tls.crt, key: tls.key}",
		"  # more clients\n", guideClient(t, heading, guideURL, appURL))
	key := firstSigner().key
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour)}
	template.Subject.CommonName = "localhost"
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key))
	s.writePair("tls", signer{key, certificate})
	s.serve()
	s.addUser("globex", ana, "--groups", "admins")

	settings = strings.NewReplacer("id.example.com", "localhost:"+s.port, guideURL, appURL).Replace(guideBlock(t, heading, "js"))
	// Without this setting, MSAL would call Microsoft.
	contains(t, settings, `knownAuthorities: ["localhost:`+s.port+`"]`)
	roots := x509.NewCertPool()
	roots.AddCert(must(x509.ParseCertificate(certificate)))
	return s, settings, &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{RootCAs: roots}}
}

func TestMSALNodeWithTheSettingsFromTheDocs(t *testing.T) {
	needsNodeModule(t, "@azure/msal-node")
	t.Parallel()
	port := freePort()
	app := "http://localhost:" + port
	s, settings, trusting := startForMSAL(t, "MSAL for Node", "https://portal.example.com", app)
	s.write("settings.mjs", settings+"export { config, request };")
	node := exec.Command("node", "testdata/msal/server.mjs", port, s.path("settings.mjs"))
	node.Env = append(os.Environ(), "NODE_EXTRA_CA_CERTS="+s.path("tls.crt"), "PORTAL_SECRET="+secretOf("guide"))
	startPeer(t, node, port)

	b := s.newBrowser()
	b.client.Transport = trusting
	accessToken := func(p *page) string {
		t.Helper()
		var result struct {
			AccessToken   string
			Account       struct{ Username string }
			IDTokenClaims struct{ Groups []string }
		}
		noError(t, json.Unmarshal([]byte(p.shows(200).source), &result))
		equal(t, "username", result.Account.Username, ana)
		equal(t, "groups", result.IDTokenClaims.Groups, []string{"globex:admins"})
		return result.AccessToken
	}
	first := accessToken(b.do("GET", app+"/login", nil).signIn(ana))
	equal(t, "the cached token", accessToken(b.do("GET", app+"/token", nil)), first)
	// The second renewal needs the refresh token that the first one gave.
	for range 2 {
		lacks(t, accessToken(b.do("GET", app+"/token?force=1", nil)), first)
	}
	b.open("/oauth2/logout").press("Sign out").shows(200, "You are signed out")
	b.do("GET", app+"/token?force=1", nil).shows(500, "invalid_grant")
}

func TestMSALBrowserWithTheSettingsFromTheDocs(t *testing.T) {
	const heading, signedIn = "MSAL in the browser", ana + " in globex:admins"
	library := nodeModule(t, "@azure/msal-browser/lib")
	// Airside is on localhost, and a frame gets its cookie only within that site.
	for host, byFrame := range map[string]string{"localhost": signedIn, "127.0.0.1": "login_required"} {
		t.Run(host, func(t *testing.T) {
			b, files := openChromium(t), http.NewServeMux()
			must(chromedp.Call(b.ctx, security.SetIgnoreCertificateErrors, security.SetIgnoreCertificateErrorsParams{Ignore: true}))
			pages := httptest.NewTLSServer(files)
			t.Cleanup(pages.Close)
			app := strings.Replace(pages.URL, "127.0.0.1", host, 1)
			_, settings, _ := startForMSAL(t, heading, "https://planner.example.com", app)
			for route, text := range map[string]string{"/settings.js": settings, "/redirect.html": guideBlock(t, heading, "html")} {
				files.HandleFunc(route, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) })
			}
			files.Handle("/", http.FileServer(http.Dir("testdata/msal")))
			files.Handle("/msal-browser.min.js", http.FileServer(http.Dir(library)))
			files.Handle("/msal-redirect-bridge.min.js", http.FileServer(http.Dir(library+"/redirect-bridge")))

			b.visit(app, "loaded: nobody")
			b.click("#login", "to continue to planner")
			b.enter("email", ana, "Enter your password")
			b.enter("password", password, "loaded: "+signedIn)
			b.click("#refresh", "refresh: "+signedIn)
			b.click("#frame", "frame: "+byFrame)
			b.click("#logout", "loaded: nobody")
			b.click("#login", "to continue to planner")
		})
	}
}
