package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

func TestDiscoveryAdvertisesWhatWorks(t *testing.T) {
	s := start(t)
	discovery := s.send("GET", "/.well-known/openid-configuration", "").ok()
	equal(t, "content type", discovery.header.Get("Content-Type"), "application/json")
	for key, want := range map[string]string{
		"issuer":                                s.issuer,
		"authorization_endpoint":                s.issuer + "/oauth2/authorize",
		"token_endpoint":                        s.issuer + "/oauth2/token",
		"userinfo_endpoint":                     s.issuer + "/oauth2/userinfo",
		"introspection_endpoint":                s.issuer + "/oauth2/introspect",
		"revocation_endpoint":                   s.issuer + "/oauth2/revoke",
		"end_session_endpoint":                  s.issuer + "/oauth2/logout",
		"jwks_uri":                              s.issuer + "/.well-known/jwks.json",
		"response_types_supported":              "[code]",
		"response_modes_supported":              "[query fragment form_post]",
		"grant_types_supported":                 "[authorization_code refresh_token client_credentials " + exchangeGrant + " " + codeGrant + " " + m2mGrant + "]",
		"scopes_supported":                      "[openid email profile groups offline_access]",
		"subject_types_supported":               "[public]",
		"code_challenge_methods_supported":      "[S256]",
		"id_token_signing_alg_values_supported": "[RS256 ES256]",
		"token_endpoint_auth_methods_supported": "[client_secret_basic client_secret_post private_key_jwt none]",
		"ui_locales_supported":                  "[en ms]",
		"request_parameter_supported":           "true",
		"request_uri_parameter_supported":       "false",
		"claims_parameter_supported":            "true",
		"prompt_values_supported":               "[none login consent select_account create]",

		"request_object_signing_alg_values_supported":    "[RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA]",
		"authorization_response_iss_parameter_supported": "true",
		"introspection_endpoint_auth_methods_supported":  "[client_secret_basic client_secret_post private_key_jwt]",
	} {
		equal(t, key, fmt.Sprint(discovery.object[key]), want)
	}
	lacks(t, discovery.body, "HS256", "device_authorization", "registration_endpoint")
	equal(t, "OAuth metadata", s.send("GET", "/.well-known/oauth-authorization-server", "").ok().body, discovery.body)
	s.send("POST", "/.well-known/openid-configuration", "").refused(405, "invalid_request")
}

func TestJWKSHasOnlyPublicKeys(t *testing.T) {
	s := start(t)
	keys := s.send("GET", "/.well-known/jwks.json", "").ok()
	contains(t, keys.body, `"alg":"RS256"`, `"alg":"ES256"`, `"use":"sig"`, `"kid":"`)
	lacks(t, keys.body, `"d":`, `"p":`, `"k":`)
	equal(t, "keys", len(keys.object["keys"].([]any)), 2)
}

func TestCORS(t *testing.T) {
	s := start(t, "  - id: wiki\n", "  - id: wiki\n    origins: https://Docs.example:443\n")
	allowed := func(method, route, origin string) string {
		r := s.send(method, route, "", "Origin", origin, "Access-Control-Request-Method", "POST")
		equal(t, "credentials", r.header.Get("Access-Control-Allow-Credentials"), "")
		return r.header.Get("Access-Control-Allow-Origin")
	}
	for _, route := range []string{"/.well-known/openid-configuration", "/.well-known/oauth-authorization-server", "/.well-known/jwks.json"} {
		equal(t, route, allowed("GET", route, "https://stranger.example"), "*")
	}
	for _, route := range []string{"/oauth2/token", "/oauth2/userinfo", "/oauth2/revoke", "/v2/auth/login"} {
		for _, method := range []string{"OPTIONS", "POST"} {
			for _, origin := range []string{"https://booking.example", "https://docs.example"} {
				equal(t, method+route, allowed(method, route, origin), origin)
			}
			for _, origin := range []string{"https://stranger.example", "http://booking.example", "https://booking.example.stranger.example", "null"} {
				equal(t, method+route+" from "+origin, allowed(method, route, origin), "")
			}
		}
	}
	equal(t, "authorize", allowed("GET", "/oauth2/authorize", "https://booking.example"), "")
}

func TestIssuerWithAPath(t *testing.T) {
	s := start(t, "localhost:$PORT", "localhost:$PORT/id/auth")
	root := strings.TrimSuffix(s.issuer, "/id/auth")
	b := s.newBrowser()
	codePage := b.authorize("booking").submit("email", ana).follow("New here? Sign up").submit("password", password)
	contains(t, codePage.source, `href="/id/auth/assets/icon.svg"`)
	b.open("/assets/icon.svg").shows(200)
	done := codePage.submit("otp", s.inbox.last(ana).code())
	equal(t, "iss", done.answer().Get("iss"), s.issuer)
	tokens := s.redeem("booking", done.code()).ok()
	equal(t, "iss claim", claims(tokens.text("id_token")).text("iss"), s.issuer)
	s.userinfo(tokens.text("access_token")).ok()
	s.login(ana, password).ok()
	s.send("GET", "/healthz", "").ok()
	s.send("GET", "/readyz", "").ok()

	equal(t, "cookies outside the path", len(b.client.Jar.Cookies(must(url.Parse(root+"/id/other")))), 0)
	contains(t, b.do("GET", root+"/.well-known/oauth-authorization-server/id/auth", nil).source, s.issuer+"/oauth2/token")
	for _, outside := range []string{"/", "/oauth2/token", "/id/authx/account", "/id/auth//account"} {
		b.do("GET", root+outside, nil).shows(404)
	}
	b.open("").shows(200, "You are signed in").press("Sign out").shows(200, "You are signed out").follow("Sign in again").shows(200, "Sign in")
}

func TestHTTPSIssuerBehindAProxy(t *testing.T) {
	s := start(t, "http://localhost:$PORT", "https://id.example")
	s.issuer = "http://localhost:" + s.port
	r := s.send("GET", "/signin", "", "X-Forwarded-Host", "stranger.example").ok()
	contains(t, r.header.Get("Set-Cookie"), "__Host-airside_browser=", "Path=/;", "HttpOnly", "Secure", "SameSite=Lax")
	contains(t, r.header.Get("Strict-Transport-Security"), "max-age=")
	equal(t, "issuer", s.send("GET", "/.well-known/openid-configuration", "").text("issuer"), "https://id.example")
}
