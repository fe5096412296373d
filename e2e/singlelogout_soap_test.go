package e2e

import (
	"testing"
	"time"

	"github.com/crewjam/saml"
	dsig "github.com/russellhaering/goxmldsig"
)

// twoBindings is a site whose app expenses can be signed out both through the browser and by SOAP.
type twoBindings struct {
	*browser
	sp   *saml.ServiceProvider
	soap *listener
}

func startWithTwoBindings(t *testing.T, signsRequests bool, edits ...string) twoBindings {
	b, sp := startWithApps(t, edits...)
	soap, metadata := startListener(t), sp.Metadata()
	role := &metadata.SPSSODescriptors[0]
	role.AuthnRequestsSigned = &signsRequests
	role.SingleLogoutServices = append(role.SingleLogoutServices, saml.Endpoint{Binding: saml.SOAPBinding, Location: soap.URL})
	b.setMetadata(metadata)
	return twoBindings{b, sp, soap}
}

// signInAndOut returns the page that takes the browser to the first SAML app, once the call is in the queue.
func (b twoBindings) signInAndOut(alsoAt ...string) *page {
	idToken := b.tokens("booking").text("id_token")
	b.ask(b.sp).assertion(b.sp)
	for _, app := range alsoAt {
		b.open("/saml/apps/" + app)
	}
	first := b.open("/oauth2/logout?id_token_hint=" + idToken)
	eventually(b.t, "the queue to have looked at the call", func() bool {
		return b.count("outbox WHERE kind = 'logout saml expenses' AND tries > 0")+len(b.soap.all()) > 0
	})
	return first
}

// answer has an app answer the request on a page. It may change the response before signing it.
func (b twoBindings) answer(p *page, sp saml.ServiceProvider, change func(*saml.LogoutResponse)) *page {
	b.t.Helper()
	request := must(b.sp.ValidateLogoutRequestForm(p.forms[0].fields.Get("SAMLRequest")))
	response := must(sp.MakeLogoutResponse(b.issuer+"/saml/slo", request.ID))
	response.Signature = nil
	change(response)
	if sp.SignatureMethod != "" {
		noError(b.t, sp.SignLogoutResponse(response))
	}
	return b.do("POST", b.issuer+"/saml/slo", values("SAMLResponse", base64Of(xmlOf(response.Element())), "RelayState", p.forms[0].fields.Get("RelayState")))
}

// calls counts the SOAP calls so far, once the queue is empty.
func (b twoBindings) calls() int {
	eventually(b.t, "an empty queue", func() bool { return b.count("participants")+b.count("outbox") == 0 })
	return len(b.soap.all())
}

func unchanged(*saml.LogoutResponse) {}

func TestAppThatHasSignedOutIsNotToldAgain(t *testing.T) {
	b := startWithTwoBindings(t, true)
	b.answer(b.signInAndOut(), *b.sp, unchanged).shows(200, "You are signed out")
	b.advance(time.Minute)
	equal(t, "calls after the browser's visit", b.calls(), 0)

	b.ask(b.sp).signIn(ana)
	b.do("GET", must(b.sp.MakeRedirectLogoutRequest("ana-1", "")).String(), nil).samlResponse()
	equal(t, "calls after its own request", b.calls(), 0)
}

func TestAppThatTheBrowserNeverReachesIsCalled(t *testing.T) {
	b := startWithTwoBindings(t, true, "{id: plain,", "{id: before,")
	stranded := b.signInAndOut("before")
	equal(t, "calls while the browser may yet come", len(b.soap.all()), 0)
	b.advance(time.Minute)
	equal(t, "calls", b.calls(), 1)
	late := b.answerLogout(saml.StatusSuccess, stranded.answer().Get("RelayState"))
	lacks(t, late.shows(200, "You are signed out").text, "could not be signed out")
}

func TestLogoutFromABackEndStartsNoRound(t *testing.T) {
	b := startWithTwoBindings(t, true)
	b.ask(b.sp).signIn(ana)
	hint := b.tokens("booking").text("id_token")
	contains(t, b.send("POST", "/oauth2/logout", "id_token_hint="+hint, "Content-Type", formType).ok().body, "You are signed out")
	equal(t, "calls", b.calls(), 1)
}

func TestOnlyASignedSuccessCancelsTheCall(t *testing.T) {
	type answer struct {
		app      func(*saml.ServiceProvider)
		response func(*saml.LogoutResponse)
		calls    int
	}
	same := func(*saml.ServiceProvider) {}
	// The app refuses the first call. That is tried again only if it has not claimed to have signed out.
	for name, a := range map[string]answer{
		"failure":         {same, func(r *saml.LogoutResponse) { r.Status.StatusCode.Value = saml.StatusResponder }, 2},
		"another request": {same, func(r *saml.LogoutResponse) { r.InResponseTo = "_earlier" }, 1},
		"unsigned":        {func(sp *saml.ServiceProvider) { sp.SignatureMethod = "" }, unchanged, 1},
		"another key":     {func(sp *saml.ServiceProvider) { sp.Key = secondSigner().key }, unchanged, 1},
		"SHA-1":           {func(sp *saml.ServiceProvider) { sp.SignatureMethod = dsig.RSASHA1SignatureMethod }, unchanged, 1},
	} {
		t.Run(name, func(t *testing.T) {
			b := startWithTwoBindings(t, true)
			b.soap.refusesOnce.Store(true)
			app := *b.sp
			a.app(&app)
			b.answer(b.signInAndOut(), app, a.response).shows(200, "You are signed out")
			b.advance(10 * time.Second)
			b.soap.await(t, 1)
			b.advance(time.Minute)
			equal(t, "calls", b.calls(), a.calls)
		})
	}
}

func TestUnsignedLogoutRequestCancelsNoCall(t *testing.T) {
	b := startWithTwoBindings(t, false)
	index := b.ask(b.sp).signIn(ana).assertion(b.sp).AuthnStatements[0].SessionIndex
	named := expensesID + "</Issuer><NameID>ana-1</NameID><SessionIndex>" + index + "</SessionIndex>"
	request := b.request("AuthnRequest", "LogoutRequest", "/saml/sso", "/saml/slo", "https://plain.example</Issuer>", named)
	b.open("/saml/slo?" + values("SAMLRequest", deflated(request)).Encode()).samlResponse()
	equal(t, "calls", b.calls(), 1)
}
