package e2e

import (
	"fmt"
	"testing"
)

func TestForeignPageUsesUpNoAllowance(t *testing.T) {
	idp := startOIDCStandIn(t)
	b := startWithBank(t, federated(idp.keys("oidc"))...)
	guess := `{"clientId": "native", "email": "` + ana + `", "password": "` + newPassword + `"}`
	for _, origin := range []string{"https://evil.example", "null"} {
		for _, contentType := range []string{"text/plain", "text/plain; application/json", formType, ""} {
			for route, body := range map[string]string{
				"/v2/auth/login": guess, "/v2/auth/register": guess, "/v2/auth/token/companies/acme": `{"authCode": "nobody/1"}`,
				"/get-auth-token": `{"clientId": "api", "clientSecret": "wrong"}`,
			} {
				b.send("POST", route, body, "Origin", origin, "Content-Type", contentType).failed(403, "FORBIDDEN")
			}
		}
		b.send("POST", "/oauth2/token", "grant_type=client_credentials&client_id=service&client_secret=wrong", "Origin", origin, "Content-Type", formType).is(403)
	}
	for _, headers := range []map[string]string{
		{"Sec-Fetch-Dest": "image", "Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Dest": "empty", "Sec-Fetch-Site": "same-site"},
		{"Sec-Fetch-Dest": "iframe", "Sec-Fetch-Site": "cross-site"}, {"Accept": "image/webp,*/*"},
		{"Sec-Fetch-Dest": "document", "Sec-Fetch-Site": "cross-site", "Sec-Purpose": "prefetch"},
	} {
		visitor := b.newBrowser()
		for name, value := range headers {
			visitor.headers.Set(name, value)
		}
		visitor.authorize("booking", "login_hint", ivy).shows(403)
		visitor.openCode("nobody/1").shows(403)
	}
	equal(t, "what was counted, stored and mailed", b.count("throttles")+b.count("attempts")+len(b.inbox.all()), 0)

	// No origin, an app's origin, and what no foreign page can send.
	for origin, contentType := range map[string]string{"": "text/plain", "https://booking.example": "text/plain", "capacitor://localhost": "application/json"} {
		b.send("POST", "/v2/auth/login", guess, "Origin", origin, "Content-Type", contentType).failed(401, "USER_NOT_AUTHENTICATED")
	}
	redeem := values("grant_type", "refresh_token", "client_id", "native", "refresh_token", b.login(ana, password).ok().renewal())
	b.send("POST", "/oauth2/token", redeem.Encode(), "Origin", "chrome-extension://app", "Content-Type", formType).ok()
}

func TestChromiumOnAForeignPageUsesUpNoAllowance(t *testing.T) {
	idp := startOIDCStandIn(t)
	b := startWithBank(t, federated(idp.keys("oidc"))...)
	b.change(func() { b.pages["/evil"] = "<h1>Ready</h1>" })
	tab := openChromium(t)
	tab.visit(b.server.URL+"/evil", "Ready")
	tab.eval(fmt.Sprintf(`Promise.all([
		fetch(%q, {method: "POST", mode: "no-cors", body: JSON.stringify({clientId: "native", email: %q, password: "wrong"})}),
		...["img", "iframe"].map(tag => new Promise(done =>
			document.body.append(Object.assign(document.createElement(tag), {src: %q, onload: done, onerror: done})))),
	])`, b.issuer+"/v2/auth/login", ana, b.issuer+"/oauth2/authorize?"+authorizeParams("booking", "login_hint", ivy).Encode()))
	equal(t, "refusals", b.logged("sent by another site's page"), 3)
	equal(t, "throttles", b.count("throttles"), 0)
}
