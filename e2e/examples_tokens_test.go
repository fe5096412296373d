package e2e

import (
	"cmp"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// What an API says of a request: who made it, or why it is turned away.
const (
	passesAsAna     = "ana acme-travel globex USER"
	passesAsAPIUser = "api@acme.example acme-travel - TMC_ADMIN"
	badToken        = "401 USER_NOT_AUTHENTICATED Bearer"
	badTenant       = "403 FORBIDDEN"
	cannotKnow      = "503 SERVICE_UNAVAILABLE"
)

type tokenCase struct {
	name          string
	authorization []string
	headers       http.Header
	want          string
}

// tokenTable is the one table that provider/guard and every example must agree with.
func (s *exampleSite) tokenTable() []tokenCase {
	tokens := s.tokensOfAna()
	user := tokens.access()
	apiUser := s.getAuthToken("api@acme.example", "insecure-example-api-secret").ok().text("token")
	client := s.post("", "/oauth2/token", "grant_type", "client_credentials", "client_id", "reports", "client_secret", "insecure-example-reports-secret").ok().access()
	own := tenantHeaders("acme-travel", "globex")
	parts := strings.Split(user, ".")

	// changed is the user's token with some claims changed, under a key that is published.
	changed := func(changes object) []string { return bearer(resigned(user, s.ownKey, "at+jwt", changes)) }
	companyAPIUser := changed(object{"sub": "clerk", "client_id": "clerk", "role": "COMPANY_ADMIN"})
	withHeader := func(header string) []string {
		return bearer(base64URL([]byte(header)) + "." + parts[1] + "." + parts[2])
	}
	unsigned := base64URL(fmt.Appendf(nil, `{"alg":"none","typ":"at+jwt","kid":%q}`, kid(user))) + "." + parts[1] + "."
	promoted := strings.Split(resigned(user, s.ownKey, "at+jwt", object{"role": "TMC_ADMIN"}), ".")[1]
	now := time.Now().Unix()

	return []tokenCase{
		{"a user", bearer(user), own, passesAsAna},
		{"the scheme in lower case", []string{"bearer " + user}, own, passesAsAna},
		{"the other header names", bearer(user), http.Header{"tmcId": {"acme-travel"}, "orgId": {"globex"}}, passesAsAna},
		{"both names, agreeing", bearer(user), plus(own, "orgId", "globex"), passesAsAna},
		{"a header twice, agreeing", bearer(user), plus(own, "X-Org-Id", "globex"), passesAsAna},
		{"the test's key, and no change", changed(nil), own, passesAsAna},
		{"one audience of two", changed(object{"aud": []string{"https://other.example", exampleAudience}}), own, passesAsAna},
		{"an API user", bearer(apiUser), nil, passesAsAPIUser},
		{"an API user, naming its TMC", bearer(apiUser), tenantHeaders("acme-travel", ""), passesAsAPIUser},
		{"a company's API user", companyAPIUser, nil, "clerk acme-travel globex COMPANY_ADMIN"},

		{"no tenant headers", bearer(user), nil, badTenant},
		{"no X-Org-Id", bearer(user), http.Header{"X-Tmc-Id": {"acme-travel"}}, badTenant},
		{"no X-Tmc-Id", bearer(user), http.Header{"X-Org-Id": {"globex"}}, badTenant},
		{"empty tenant headers", bearer(user), tenantHeaders("", ""), badTenant},
		{"another organisation", bearer(user), tenantHeaders("acme-travel", "initech"), badTenant},
		{"another TMC", bearer(user), tenantHeaders("umbrella", "globex"), badTenant},
		{"the organisation in capitals", bearer(user), tenantHeaders("acme-travel", "GLOBEX"), badTenant},
		{"a list of organisations", bearer(user), tenantHeaders("acme-travel", "globex, globex"), badTenant},
		{"X-Org-Id twice, the second wrong", bearer(user), plus(own, "X-Org-Id", "initech"), badTenant},
		{"X-Org-Id twice, the first wrong", bearer(user), plus(tenantHeaders("acme-travel", "initech"), "X-Org-Id", "globex"), badTenant},
		{"X-Tmc-Id twice, the second wrong", bearer(user), plus(own, "X-Tmc-Id", "umbrella"), badTenant},
		{"X-Tmc-Id twice, the first wrong", bearer(user), plus(tenantHeaders("umbrella", "globex"), "X-Tmc-Id", "acme-travel"), badTenant},
		{"orgId against X-Org-Id", bearer(user), plus(own, "orgId", "initech"), badTenant},
		{"tmcId against X-Tmc-Id", bearer(user), plus(own, "tmcId", "umbrella"), badTenant},
		{"an admin, in another organisation", changed(object{"role": "TMC_ADMIN"}), tenantHeaders("acme-travel", "initech"), badTenant},
		{"an API user, naming an organisation", bearer(apiUser), own, badTenant},
		{"an API user, naming another TMC", bearer(apiUser), tenantHeaders("umbrella", ""), badTenant},
		{"a company's API user, elsewhere", companyAPIUser, tenantHeaders("acme-travel", "initech"), badTenant},
		{"a client's own token", bearer(client), nil, badTenant},
		{"no TMC in the token", changed(object{"sub": "clerk", "client_id": "clerk", "tmc_id": nil}), nil, badTenant},
		{"no role in the token", changed(object{"role": nil}), own, badTenant},

		{"no token", nil, own, badToken},
		{"no token and no tenant", nil, nil, badToken},
		{"an empty token", []string{"Bearer"}, own, badToken},
		{"no scheme", []string{user}, own, badToken},
		{"another scheme", []string{"Basic " + user}, own, badToken},
		{"Authorization twice", append(bearer(user), bearer(user)...), own, badToken},
		{"garbage", bearer("garbage"), own, badToken},
		{"garbage in three parts", bearer("a.b.c"), own, badToken},
		{"garbage in five parts", bearer("a.b.c.d.e"), own, badToken},
		{"a header that is a list", withHeader(`["alg"]`), own, badToken},
		{"a header that is null", withHeader(`null`), own, badToken},
		{"a header that is a string", withHeader(`"alg"`), own, badToken},
		{"a header with a malformed crit", withHeader(`{"alg":"ES256","typ":"at+jwt","crit":5}`), own, badToken},
		{"an encrypted token's header", withHeader(`{"alg":"dir","enc":"A128GCM","typ":"at+jwt"}`), own, badToken},
		{"no algorithm", withHeader(`{"typ":"at+jwt"}`), own, badToken},
		{"an algorithm that is a list", withHeader(`{"alg":[],"typ":"at+jwt"}`), own, badToken},
		{"a key id that is a list", withHeader(`{"alg":"ES256","typ":"at+jwt","kid":[]}`), own, badToken},
		{"no key id", withHeader(`{"alg":"ES256","typ":"at+jwt"}`), own, badToken},
		{"RS256 with an elliptic key's id", withHeader(`{"alg":"RS256","typ":"at+jwt","kid":"` + kid(user) + `"}`), own, badToken},
		{"an ID token", bearer(tokens.text("id_token")), own, badToken},
		{"a refresh token", bearer(tokens.renewal()), own, badToken},
		{"an ID token's type", bearer(resigned(user, s.ownKey, "JWT", nil)), own, badToken},
		{"no type", bearer(resigned(user, s.ownKey, "", nil)), own, badToken},
		{"another audience", changed(object{"aud": "https://other.example"}), own, badToken},
		{"a longer audience", changed(object{"aud": exampleAudience + ".example"}), own, badToken},
		{"no audience", changed(object{"aud": nil}), own, badToken},
		{"another issuer", changed(object{"iss": s.issuer + "/other"}), own, badToken},
		{"no issuer", changed(object{"iss": nil}), own, badToken},
		{"just expired", changed(object{"iat": now - 3600, "exp": now - 2}), own, badToken},
		{"no expiry", changed(object{"exp": nil}), own, badToken},
		{"the algorithm none", bearer(unsigned), own, badToken},
		{"HS256 with the public key", bearer(resigned(user, publicKeyAsSecret(s.ownKey), "at+jwt", nil)), own, badToken},
		{"a foreign key", bearer(resigned(user, newKey("foreign"), "at+jwt", nil)), own, badToken},
		{"a foreign key with Airside's key id", bearer(resigned(user, newKey(kid(user)), "at+jwt", nil)), own, badToken},
		{"altered claims", bearer(parts[0] + "." + promoted + "." + parts[2]), own, badToken},
		{"no signature", bearer(parts[0] + "." + parts[1] + "."), own, badToken},
		{"a bad token and a bad tenant", bearer("garbage"), tenantHeaders("umbrella", "hooli"), badToken},
	}
}

// checkAPI holds an API to the table, and then to what must happen as Airside's keys change or cannot be had.
func (s *exampleSite) checkAPI(api string) {
	t, own := s.t, tenantHeaders("acme-travel", "globex")
	ask := func(token string) string { return s.askAPI(api, bearer(token), own) }
	user := s.tokensOfAna().access()
	equal(t, "the usual algorithm", jwtPart(user, 0).text("alg"), "ES256")

	s.keysDown.Store(true)
	equal(t, "before any key is known", ask(user), cannotKnow)
	s.keysDown.Store(false)
	eventually(t, "the keys to be fetched", func() bool { return ask(user) == passesAsAna })

	for _, c := range s.tokenTable() {
		if got := s.askAPI(api, c.authorization, c.headers); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}

	// A slow machine raises the bound, so it cannot fail the test.
	began, before := time.Now(), s.keyFetches.Load()
	for n := range 20 {
		equal(t, "a made-up key id", ask(resigned(user, newKey(strconv.Itoa(n)), "at+jwt", nil)), badToken)
	}
	if fetches := s.keyFetches.Load() - before; float64(fetches) > 1+time.Since(began).Seconds() {
		t.Errorf("made-up key ids caused %d fetches, which is over one a second", fetches)
	}

	s.keysDown.Store(true)
	unknown := resigned(user, newKey("unknown"), "at+jwt", nil)
	eventually(t, "an unknown key to meet the outage", func() bool { return ask(unknown) == cannotKnow })
	equal(t, "a known key in an outage", ask(user), passesAsAna)
	s.keysDown.Store(false)

	s.stop()
	s.cli("keys", "rotate", "--emergency")
	s.write("config.yaml", strings.Replace(s.read("config.yaml"), "algorithm: ES256", "algorithm: RS256", 1))
	s.serveProgram()
	rotated := s.tokensOfAna().access()
	equal(t, "the other algorithm", jwtPart(rotated, 0).text("alg"), "RS256")
	eventually(t, "a new RS256 key to count", func() bool { return ask(rotated) == passesAsAna })
	equal(t, "a withdrawn key", ask(user), badToken)
}

// askAPI returns an API's verdict in the form of the constants above.
func (s *exampleSite) askAPI(api string, authorization []string, headers http.Header) string {
	s.t.Helper()
	request := must(http.NewRequest("GET", api+"/api/whoami", nil))
	maps.Copy(request.Header, headers)
	request.Header["Authorization"] = authorization
	response, err := transport.RoundTrip(request)
	noError(s.t, err)
	defer response.Body.Close()

	var answer struct {
		Subject, TMCID, OrgID, Role string
		ErrorMessages               []struct{ ErrorCode string }
	}
	body := must(io.ReadAll(response.Body))
	err = json.Unmarshal(body, &answer)
	switch {
	case err == nil && response.StatusCode == http.StatusOK:
		return strings.Join([]string{answer.Subject, answer.TMCID, cmp.Or(answer.OrgID, "-"), answer.Role}, " ")
	case err == nil && len(answer.ErrorMessages) == 1:
		challenge := response.Header.Get("WWW-Authenticate")
		return strings.TrimSpace(fmt.Sprintf("%d %s %s", response.StatusCode, answer.ErrorMessages[0].ErrorCode, challenge))
	default:
		return fmt.Sprintf("%d %.200s", response.StatusCode, body)
	}
}

// tokensOfAna signs in through the example configuration's public client.
func (s *exampleSite) tokensOfAna() reply {
	s.t.Helper()
	callback := callbacks["native"]
	code := s.newBrowser().authorize("mobile", "redirect_uri", callback).signIn(ana).code()
	return s.redeem("", code, "client_id", "mobile", "redirect_uri", callback).ok()
}

func bearer(token string) []string { return []string{"Bearer " + token} }

func tenantHeaders(tmc, org string) http.Header {
	return http.Header{"X-Tmc-Id": {tmc}, "X-Org-Id": {org}}
}

func plus(headers http.Header, name, value string) http.Header {
	more := headers.Clone()
	more.Add(name, value)
	return more
}

// resigned signs a token's claims anew with the changes applied, where nil removes a claim.
func resigned(token string, key jose.JSONWebKey, typ jose.ContentType, changes object) string {
	payload := claims(token)
	maps.Copy(payload, changes)
	maps.DeleteFunc(payload, func(_ string, value any) bool { return value == nil })
	options := (&jose.SignerOptions{}).WithHeader("kid", key.KeyID)
	if typ != "" {
		options.WithType(typ)
	}
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.SignatureAlgorithm(key.Algorithm), Key: key.Key}, options))
	return must(must(signer.Sign(must(json.Marshal(payload)))).CompactSerialize())
}

func publicKeyAsSecret(key jose.JSONWebKey) jose.JSONWebKey {
	public := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: must(x509.MarshalPKIXPublicKey(key.Public().Key))})
	return jose.JSONWebKey{Key: public, KeyID: key.KeyID, Algorithm: "HS256"}
}
