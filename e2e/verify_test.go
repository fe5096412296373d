package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/airside-idp/airside/provider/guard"
)

// guarded runs a back end behind a guard, as a site that send can reach.
func (s *site) guarded(ask bool) *site {
	g := must(guard.New(guard.Options{Issuer: s.issuer, Audience: "https://api.example", AskIssuer: ask}))
	server := httptest.NewServer(g.Protect(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		who, _ := guard.From(r.Context())
		for name, value := range map[string]string{"Subject": who.Subject, "Org-Id": who.OrgID, "Tmc-Id": who.TMCID, "Role": who.Role, "Actor": who.Actor} {
			w.Header().Set("X-Auth-"+name, value)
		}
	})))
	s.t.Cleanup(server.Close)
	return &site{t: s.t, issuer: server.URL}
}

func verdict(r reply) string {
	if r.status != 200 {
		return fmt.Sprint(r.status)
	}
	h := r.header
	return strings.Join(strings.Fields(fmt.Sprintln(h.Get("X-Auth-Subject"), h.Get("X-Auth-Tmc-Id"), h.Get("X-Auth-Org-Id"), h.Get("X-Auth-Role"), h.Get("X-Auth-Actor"))), " ")
}

func TestTheCheckOnEveryRequest(t *testing.T) {
	b := startWithBank(t)
	b.addUser("globex", "boss@globex.example", "--role", "TMC_ADMIN", "--pid", "boss")
	user, admin := b.login(ana, password).ok().access(), b.login("boss@globex.example", password).ok().access()
	revoked := b.login(ana, password).ok().access()
	b.send("POST", "/v2/auth/logout", "", "Authorization", "Bearer "+revoked).is(204)
	booking, asAna := b.newBrowser().tokens("booking"), b.anaPID+" acme globex USER"
	at := func(tmc, org string) []string { return []string{"X-Tmc-Id", tmc, "X-Org-Id", org} }
	local, asking := b.guarded(false), b.guarded(true)
	for name, c := range map[string]struct {
		token   string
		headers []string
		// wantLocally is "" where it is the same.
		want, wantLocally string
	}{
		"a user":                    {user, atGlobex, asAna, ""},
		"the other header names":    {user, []string{"orgId", "globex", "tmcId", "acme"}, asAna, ""},
		"both names, agreeing":      {user, append(at("acme", "globex"), "orgId", "globex"), asAna, ""},
		"both names, conflicting":   {user, append(at("acme", "globex"), "orgId", "initech"), "403", ""},
		"no headers":                {user, nil, "403", ""},
		"no TMC header":             {user, atGlobex[:2], "403", ""},
		"another organisation":      {user, at("acme", "initech"), "403", ""},
		"another TMC":               {user, at("umbrella", "globex"), "403", ""},
		"an admin, within its TMC":  {admin, at("acme", "initech"), "boss acme initech TMC_ADMIN", "403"},
		"an admin, beyond it":       {admin, at("acme", "hooli"), "403", ""},
		"an admin, nowhere":         {admin, at("acme", "nowhere"), "403", ""},
		"an API user":               {b.ownToken("plain"), nil, "plain acme TMC_ADMIN", ""},
		"an API user, naming":       {b.ownToken("plain"), atGlobex, "plain acme globex TMC_ADMIN", "403"},
		"an API user, another TMC":  {b.ownToken("plain"), at("umbrella", ""), "403", ""},
		"a company's API user":      {b.ownToken("clerk"), nil, "clerk acme globex COMPANY_ADMIN", ""},
		"the same, elsewhere":       {b.ownToken("clerk"), at("acme", "initech"), "403", ""},
		"a partner's token":         {b.exchange("api", "token:"+ana).access(), atGlobex, asAna + " api", ""},
		"a revoked token":           {revoked, atGlobex, "401", asAna},
		"a token without a tenant":  {b.ownToken("service"), nil, "403", ""},
		"a token for userinfo only": {b.newBrowser().tokens("wiki").access(), atGlobex, "401", ""},
		"an M2M bearer":             {b.ownToken("api", "scope", "m2m"), nil, "401", ""},
		"an ID token":               {booking.text("id_token"), atGlobex, "401", ""},
		"a refresh token":           {booking.renewal(), atGlobex, "401", ""},
		"an altered token":          {user[:len(user)-4] + "AAAA", atGlobex, "401", ""},
		"no token":                  {"", atGlobex, "401", ""},
	} {
		if c.wantLocally == "" {
			c.wantLocally = c.want
		}
		equal(t, name, []string{verdict(b.check(c.token, c.headers...)), verdict(asking.check(c.token, c.headers...)), verdict(local.check(c.token, c.headers...))},
			[]string{c.want, c.want, c.wantLocally})
	}
	equal(t, "email", b.check(user, atGlobex...).header.Get("X-Auth-Email"), ana)
	for _, method := range []string{"HEAD", "POST", "DELETE", "OPTIONS"} {
		b.send(method, "/v2/auth/verify/trips//1/?a=b", "", append(at("acme", "globex"), "Authorization", "Bearer "+user)...).ok()
	}
	b.send("OPTIONS", "/v2/auth/verify", "", "Origin", "https://booking.example", "Access-Control-Request-Method", "GET").is(401)

	b.stop()
	asking.check(user, atGlobex...).is(503)
	local.check(user, atGlobex...).ok()
}

// fenced returns the code blocks in a language from a page of the manual.
func fenced(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile("../docs/"+page))), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}
