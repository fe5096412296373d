package e2e

import (
	"testing"

	"github.com/crewjam/saml"
)

func (b *browser) askForName(policy string) *page {
	b.t.Helper()
	return b.signOn(b.request("</Issuer>", "</Issuer><NameIDPolicy "+policy+"/>"))
}

func (p *page) nameID() (name, format string) {
	p.t.Helper()
	element := p.plainResponse().FindElement("//NameID")
	return element.Text(), element.SelectAttrValue("Format", "")
}

func TestNameIDFollowsThePolicyOnlyWhereAsked(t *testing.T) {
	const email = `Format="` + string(saml.EmailAddressNameIDFormat) + `"`
	const transient, kerberos = `Format="` + nameIDs + `transient"`, `Format="` + nameIDs + `kerberos"`
	b, _ := startWithApps(t)
	b.tokens("booking")
	expect := func(policy, wantName string, wantFormat saml.NameIDFormat) {
		t.Helper()
		name, format := b.askForName(policy).nameID()
		equal(t, "NameID for "+policy, []string{name, format}, []string{wantName, string(wantFormat)})
	}
	expect(`AllowCreate="true"`, "ana-1", saml.PersistentNameIDFormat)
	equal(t, "warnings", b.logged("NameIDPolicy"), 0)
	for _, policy := range []string{email, email, kerberos} {
		expect(policy, "ana-1", saml.PersistentNameIDFormat)
	}
	equal(t, "warnings", b.logged("NameIDPolicy"), 2)
	waiting := b.newBrowser().askForName(kerberos)

	b.reload(withApps("", "{id: plain,", "{id: plain, nameId: requested,")...)
	expect(email, ana, saml.EmailAddressNameIDFormat)
	expect("", "ana-1", saml.PersistentNameIDFormat)
	first, _ := b.askForName(transient).nameID()
	expect(transient, first, saml.TransientNameIDFormat)
	elsewhere, _ := b.newBrowser().askForName(transient).signIn(ana).nameID()
	equal(t, "a transient name is the pid, or another session's", first == "ana-1" || first == elsewhere, false)
	for _, refused := range []*page{b.askForName(kerberos), b.newBrowser().askForName(kerberos), waiting.signIn(ana)} {
		contains(t, string(refused.samlResponse()), "status:Requester", "status:InvalidNameIDPolicy")
		lacks(t, string(refused.samlResponse()), "ana-1")
	}

	index := sessionIndex(b.askForName(email))
	b.askForName(transient)
	b.logoutFromPlain(ana, index)
	equal(t, "signed in after a logout under the earlier name", b.signedIn(), false)
}

func TestSAMLAttributesAndClaims(t *testing.T) {
	b, sp := startWithApps(t)
	b.cli("user", "update", "--email", ana, "--name", "Ana Lim", "--given-name", "Ana", "--family-name", "Lim")
	b.ask(sp).signIn(ana)
	sent := func(keys string) map[string][]string {
		t.Helper()
		b.reload(withApps(keys)...)
		return attributesOf(b.ask(sp).assertion(sp))
	}
	type attributes = map[string][]string
	const few = ", omit: [email, groups, tmcId, orgId"
	equal(t, "by default", sent(few+"]"), attributes{"name": {"Ana Lim"}, "givenName": {"Ana"}, "familyName": {"Lim"}})
	equal(t, "renamed and omitted", sent(few+", givenName], attributes: {familyName: sn}"), attributes{"name": {"Ana Lim"}, "sn": {"Lim"}})
	equal(t, "where the file already has that name", sent(few+"], attributes: {name: givenName}"), attributes{"givenName": {"Ana Lim"}, "familyName": {"Lim"}})
	equal(t, "where the file withholds the name", sent(", omit: [name, groups, tmcId, orgId]"), attributes{"email": {ana}})

	const claims = `{"https://wiki.example/plan": {value: team}, seats: {value: 5}, roles: {from: groups}, hr: {from: externalId}}`
	equal(t, "with claims", sent(", omit: [email, name, tmcId, orgId], groupPrefix: org, claims: "+claims), attributes{
		"groups": {"globex:ops", "globex:R&D"}, "roles": {"globex:ops", "globex:R&D"},
		"https://wiki.example/plan": {"team"}, "seats": {"5"},
	})
}
