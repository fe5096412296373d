package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"
)

const tenant = "aaaaaaaa-0000-0000-0000-000000000000"

// entraToken returns the claims that Entra adds, with pairs of changes.
func entraToken(pairs ...any) object {
	claims := object{"tid": tenant, "oid": "o-1", "name": "Ivy"}
	for i := 0; i < len(pairs); i += 2 {
		claims[pairs[i].(string)] = pairs[i+1]
	}
	return claims
}

func TestEntrasUnverifiedMailMakesNoLink(t *testing.T) {
	s, idp := startWithOIDC(t, "entra", ", tenants: "+tenant+", trustEmail: true")
	admin := s.invite("fed", ivy, "--role", "COMPANY_ADMIN")
	for _, no := range []any{false, "0"} {
		idp.signIn(s, entraToken("oid", "guest", "xms_edov", no, "preferred_username", "IVY@fed.example")).refusedFor(401, "xms_edov is false")
	}
	byUPN := idp.signIn(s, entraToken("oid", "member", "xms_edov", false, "preferred_username", "jo@fed.example")).idToken()
	equal(t, "a member's own username", byUPN["email"], any("jo@fed.example"))
	equal(t, "verified", idp.signIn(s, entraToken("xms_edov", true)).idToken()["sub"], any(admin))
	equal(t, "once linked", idp.signIn(s, entraToken("xms_edov", false)).idToken()["sub"], any(admin))
}

func TestUserInvitedUnderTheUPNIsFound(t *testing.T) {
	const upn = "iwong@fed.example"
	s, idp := startWithOIDC(t, "entra", ", tenants: "+tenant)
	invited := s.invite("fed", upn)
	idp.signIn(s, entraToken("oid", "guest", "email", "eve@outside.example", "preferred_username", upn)).refusedFor(403, "outside the domains")
	equal(t, "sub", idp.signIn(s, entraToken("preferred_username", upn)).idToken()["sub"], any(invited))
	equal(t, "users", s.count("users"), 1)
	successor := idp.signIn(s, entraToken("oid", "o-2", "email", "ian@fed.example", "preferred_username", upn)).idToken()
	equal(t, "someone else who has since been given that UPN", successor["email"], any("ian@fed.example"))

	byMail := s.invite("fed", "jo@fed.example")
	s.invite("fed", "jtan@fed.example")
	equal(t, "sub where both are users", idp.signIn(s, entraToken("oid", "o-3", "email", "jo@fed.example", "upn", "jtan@fed.example")).idToken()["sub"], any(byMail))
}

func TestEntrasKeysAreHeldToTheirIssuer(t *testing.T) {
	t.Parallel()
	idp := startOIDCStandIn(t)
	idp.set(func(b *oidcBehaviour) { b.discovery = object{"issuer": idp.URL + "/{tenantid}/v2.0"} })
	s := newSite(t, federated(strings.Replace(idp.keys("entra"), idp.URL, idp.URL+"/organizations/v2.0", 1)+", tenants: "+tenant)...)
	s.serve()
	signInWithKeyOf := func(keysTenant string) *page {
		key := newKey(keysTenant)
		idp.set(func(b *oidcBehaviour) { b.key = key })
		idp.breaks("jwks", answers(200, strings.Replace(jwks(key), `"kid"`, `"issuer":"`+idp.URL+"/"+keysTenant+`/v2.0","kid"`, 1)))
		s.advance(time.Minute)
		return idp.signIn(s, entraToken("iss", idp.URL+"/"+tenant+"/v2.0"))
	}
	signInWithKeyOf("{tenantid}").code()
	signInWithKeyOf(tenant).code()
	signInWithKeyOf("personal-accounts").refusedFor(401, "its key is for the issuer")
}

// graphPages lists that many groups on each of that many pages, each with a directory role among them.
func graphPages(base string, pages, groups int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer upstream-access-token" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		page, _ := strconv.Atoi(r.FormValue("page"))
		members := []object{{"@odata.type": "#microsoft.graph.directoryRole", "id": "role"}}
		for i := range groups {
			members = append(members, object{"@odata.type": "#microsoft.graph.group", "id": fmt.Sprint("g-", page*groups+i)})
		}
		answer := object{"value": members}
		if page+1 < pages {
			answer["@odata.nextLink"] = fmt.Sprint(base, r.URL.Path, "?page=", page+1)
		}
		answers(200, string(must(json.Marshal(answer))))(w, r)
	}
}

func TestGroupsFromMicrosoftGraph(t *testing.T) {
	const endpoint = "transitiveMemberOf"
	s, idp := startWithOIDC(t, "entra", ", tenants: "+tenant)
	s.keepSecret("upstream-access-token")
	stranger := startOIDCStandIn(t)
	overage := entraToken("_claim_names", object{"groups": "src1"}, "_claim_sources", object{"src1": object{"endpoint": stranger.URL + "/" + endpoint}})
	signIn := func(graph http.HandlerFunc) *page {
		idp.breaks(endpoint, graph)
		return idp.signIn(s, overage, "scope", "openid groups")
	}
	contains(t, signIn(graphPages(idp.URL, 1, 1)).answer().Get("error_description"), "withheld")

	s.reload(federated(idp.keys("entra") + ", tenants: " + tenant + ", graphGroups: true, graphUrl: " + idp.URL)...)
	equal(t, "scope", s.newBrowser().authorize("booking", "login_hint", ivy).answer().Get("scope"), "openid email profile User.Read")
	idp.signIn(s, entraToken("groups", "ops")).code()
	calls, _ := idp.seen(endpoint)
	equal(t, "calls before the admin asked, and without overage", calls, 0)
	groups := signIn(graphPages(idp.URL, 3, 100)).idToken()["groups"].([]any)
	equal(t, "groups", []any{len(groups), groups[0], groups[len(groups)-1]}, []any{300, "g-0", "g-299"})

	for _, down := range []http.HandlerFunc{answers(503, ""), answers(429, ""), answers(200, "<html>"), answers(200, "{}")} {
		signIn(down).refusedFor(502, "Microsoft Graph failed")
	}
	equal(t, "memberships after an outage", s.count("memberships"), 300)

	for cause, graph := range map[string]http.HandlerFunc{
		"delegated permission User.Read": answers(403, ""),
		"lists none":                     graphPages(idp.URL, 1, 0),
		"more than 1000 groups":          graphPages(idp.URL, 3, 400),
		"more than 20 pages":             graphPages(idp.URL, 50, 1),
		"not under graphUrl":             graphPages(stranger.URL, 2, 1),
	} {
		contains(t, signIn(graph).answer().Get("error_description"), "withheld")
		contains(t, s.log.String(), cause)
	}
	calls, _ = stranger.seen(endpoint)
	equal(t, "calls elsewhere", calls, 0)
}
