package e2e

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

func TestProfileScopeGivesTheUsernameAndTheNamesApart(t *testing.T) {
	b := startWithAna(t)
	b.cli("user", "update", "--email", ana, "--given-name", "Ana", "--family-name", "Lim")
	tokens := b.tokens("wiki", "scope", "openid profile")
	for _, told := range []object{claims(tokens.text("id_token")), b.userinfo(tokens.text("access_token")).ok().object} {
		equal(t, "profile", []any{told["preferred_username"], told["given_name"], told["family_name"], told["email"]}, []any{ana, "Ana", "Lim", nil})
	}
	equal(t, "username in the access token", claims(tokens.text("access_token"))["preferred_username"], nil)
}

func TestClientsOwnClaimsAndGroupPrefix(t *testing.T) {
	b := startWithAna(t, "  - id: wiki\n", `  - id: wiki
    groupPrefix: org
    claims:
      policy: {value: readwrite}
      beta: {value: true}
      seats: {value: 5}
      zip: {value: "5"}
      agent: {value: 007}
      plans: {value: [a, b]}
      roles: {from: groups}
      role: {from: role}
      employee: {from: externalId}
`)
	tokens := b.tokens("wiki", "scope", "openid groups")
	prefixed := []any{"globex:ops", "globex:travel"}
	want := object{
		"policy": "readwrite", "beta": true, "seats": 5.0, "zip": "5", "agent": "007", "plans": []any{"a", "b"},
		"roles": prefixed, "groups": prefixed, "role": "USER", "employee": nil,
	}
	id, info := claims(tokens.text("id_token")), b.userinfo(tokens.text("access_token")).ok().object
	for name, value := range want {
		equal(t, name, []any{id[name], info[name]}, []any{value, value})
	}
	equal(t, "in the access token", claims(tokens.text("access_token"))["policy"], nil)
	other := claims(b.tokens("booking", "scope", "openid groups").text("id_token"))
	equal(t, "another client's", []any{other["groups"], other["policy"]}, []any{[]any{"ops", "travel"}, nil})
	contains(t, b.cli("config", "show"), "value: readwrite", "value: '5'", "from: groups")
}

func TestNoClaimReadsWithheldGroupsAsNone(t *testing.T) {
	s, idp := startWithOIDC(t, "oidc", ", claims: {extra: [dept]}", "  - id: wiki\n", "  - id: wiki\n    claims: {roles: {from: groups}, unit: {from: ext.dept}}\n")
	tokens := idp.signIn(s, object{"dept": "hr"}).tokens("wiki")
	id := claims(tokens.text("id_token"))
	equal(t, "claims", []any{id["roles"], id["unit"]}, []any{[]any{}, "hr"})

	b := idp.signIn(s, object{"_claim_names": object{"groups": "src1"}})
	b.code()
	for _, p := range []*page{
		b.authorize("wiki"), b.authorize("booking", "claims", `{"id_token": {"groups": null}}`), b.authorize("booking", "claims", `{"userinfo": {"groups": null}}`),
	} {
		contains(t, p.answer().Get("error_description"), "withheld")
	}
	s.userinfo(tokens.text("access_token")).is(401)
}

// (claims-essential)
func TestClaimsParameter(t *testing.T) {
	b := startWithAna(t)
	first := b.tokens("wiki", "claims", "{\"userinfo\": {\"name\": {\"essential\": true}},\n\"id_token\": {\"email\": null, \"role\": null}}")
	for _, tokens := range []reply{first, b.refresh("wiki", first.text("refresh_token")).ok()} {
		id, info := claims(tokens.text("id_token")), b.userinfo(tokens.text("access_token")).ok().object
		equal(t, "ID token", []any{id["email"], id["name"], id["role"]}, []any{ana, nil, nil})
		equal(t, "userinfo", []any{info["email"], info["name"]}, []any{nil, "Ana Lim"})
	}
	for request, want := range map[string]string{
		`{"id_token": {"sub": {"value": "ana-1"}}}`:                                              "",
		`{"id_token": {"sub": {"value": "ben-1"}}}`:                                              "login_required",
		`{"id_token": {"sub": {"value": 7}}}`:                                                    "invalid_request",
		`{"id_token": {"acr": {"values": ["gold"]}}}`:                                            "",
		`{"id_token": {"acr": {"essential": true, "values": ["gold"]}}}`:                         "unmet_authentication_requirements",
		`{"id_token": {"acr": {"essential": true, "value": "urn:airside:acr:single-factor"}}}`:   "",
		`{"id_token": {"acr": {"essential": true, "value": "urn:airside:acr:multi-factor"}}}`:    "login_required",
		`{"access_token": {"xms_cc": {"values": ["CP1"]}}}`:                                      "",
		`{"id_token": [], "userinfo": {"name": {"essential": "true"}, "verified_claims": [{}]}}`: "",
		`{"id_token": {"acr": {"essential": "true", "value": "gold"}}}`:                          "invalid_request",
		`["name"]`: "invalid_request",
	} {
		equal(t, request, b.authorize("wiki", "prompt", "none", "claims", request).answer().Get("error"), want)
	}
}

func TestResourceNarrowsTheAudience(t *testing.T) {
	const one, two, three = "https://one.example", "https://two.example", "https://three.example"
	withAudiences := func(audiences ...string) []string {
		return []string{"  - id: wiki\n", "  - id: wiki\n    audience: [" + strings.Join(audiences, ", ") + "]\n"}
	}
	b := startWithAna(t, withAudiences(one, two, three)...)
	audience := func(tokens reply) any { return claims(tokens.ok().text("access_token"))["aud"] }

	narrow := b.tokens("wiki", "resource", two)
	equal(t, "asked at authorize", audience(narrow), any(two))
	b.refresh("wiki", narrow.text("refresh_token"), "resource", one).refused(400, "invalid_target")
	narrow = b.refresh("wiki", narrow.text("refresh_token"))
	equal(t, "after a refresh", audience(narrow), any(two))

	wide := b.redeem("wiki", b.authorize("wiki").code(), "resource", three)
	equal(t, "asked at the token endpoint", audience(wide), any(three))
	wide = b.refresh("wiki", wide.text("refresh_token"), "resource", one)
	equal(t, "another at a refresh", audience(wide), any(one))
	equal(t, "none at a refresh", audience(b.refresh("wiki", wide.text("refresh_token"))), any([]any{one, two, three}))

	request := "/oauth2/authorize?" + authorizeParams("wiki", "resource", one).Encode() + "&resource=" + url.QueryEscape(two)
	code := b.newBrowser().open(request).signIn(ana).code()
	b.redeem("wiki", code, "resource", three).refused(400, "invalid_target")
	equal(t, "two, through the pages", audience(b.redeem("wiki", code)), any([]any{one, two}))
	equal(t, "an unknown one", b.authorize("wiki", "resource", "https://api.example").answer().Get("error"), "invalid_target")

	b.reload(withAudiences(one)...)
	equal(t, "once the client has lost it", audience(b.refresh("wiki", narrow.text("refresh_token"))), any(b.issuer+"/oauth2/userinfo"))
}

// addUserInManyGroups imports ana with as many groups, and as long ones, as an identity provider may send.
func (s *site) addUserInManyGroups() {
	var groups []string
	for i := range 1000 {
		groups = append(groups, fmt.Sprintf("%0256d", 1000-i))
	}
	s.addUser("globex", ana)
	s.write("users.csv", "email,groups\n"+ana+","+strings.Join(groups, ";")+"\n")
	s.cli("user", "import", "users.csv")
}

func TestLargeIDTokenServesAsAHint(t *testing.T) {
	b := start(t).newBrowser()
	b.addUserInManyGroups()
	for _, method := range []string{"GET", "POST"} {
		send := func(route string, params url.Values) *page {
			if method == "GET" {
				return b.open(route + "?" + params.Encode())
			}
			return b.do("POST", b.issuer+route, params)
		}
		hint := b.tokens("booking", "scope", "openid groups").text("id_token")
		groups := claims(hint)["groups"].([]any)
		equal(t, "groups, in their order", []any{len(groups), groups[2], groups[100]}, []any{1000, fmt.Sprintf("%0256d", 998), fmt.Sprintf("%0256d", 900)})
		send("/oauth2/authorize", authorizeParams("booking", "id_token_hint", hint, "prompt", "none")).code()
		send("/oauth2/authorize", authorizeParams("booking", "id_token_hint", hint, "prompt", "login")).signIn(ana).code()

		b.headers.Set("Sec-Fetch-Site", "cross-site")
		equal(t, "redirect", send("/oauth2/logout", values("id_token_hint", hint, "post_logout_redirect_uri", bye)).location(), bye)
		b.headers.Del("Sec-Fetch-Site")
		equal(t, "signed in", b.signedIn(), false)
	}
	b.open("/signin?x=" + strings.Repeat("x", 40<<10)).shows(431)
	b.logout("airside_hint", "forged").shows(400, "damaged")
}

func TestResourceNarrowsAPartnersTokensToo(t *testing.T) {
	const reports = "https://reports.example"
	b := startWithBank(t)
	b.reload(b.with("secret: api-secret", "audience: "+reports+", secret: api-secret")...)
	audienceWith := func(param string) any {
		return claims(b.exchange("api", "token:"+ana, param, reports).ok().text("access_token"))["aud"]
	}
	equal(t, "by resource", audienceWith("resource"), any(reports))
	equal(t, "by audience", audienceWith("audience"), any([]any{"https://api.example", reports}))
}
