package e2e

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"
)

// The names in parentheses are the modules of the OpenID Foundation's RP-Initiated Logout plan that check the same.

const bye = "https://booking.example/bye"

func (b *browser) logout(pairs ...string) *page {
	b.t.Helper()
	return b.open("/oauth2/logout?" + values(pairs...).Encode())
}

// (rp-initiated-logout, no-state, no-post-logout-redirect-uri)
func TestLogoutWithAHintEndsTheSignInForEveryApp(t *testing.T) {
	b := startWithAna(t)
	elsewhere := b.newBrowser().tokens("wiki")
	booking, wiki := b.tokens("booking"), b.tokens("wiki")
	unredeemed := b.authorize("wiki").code()
	request := []string{"id_token_hint", booking.text("id_token"), "post_logout_redirect_uri", bye, "state", "a b"}
	equal(t, "redirect", b.logout(request...).location(), bye+"?state=a+b")
	equal(t, "signed in", b.signedIn(), false)
	b.userinfo(wiki.text("access_token")).is(401)
	b.refresh("wiki", wiki.text("refresh_token")).refused(400, "invalid_grant")
	b.redeem("wiki", unredeemed).refused(400, "invalid_grant")
	b.userinfo(elsewhere.text("access_token")).ok()
	equal(t, "redirect the second time", b.logout(request...).location(), bye+"?state=a+b")

	byPost := b.do("POST", b.issuer+"/oauth2/logout", values("id_token_hint", b.tokens("booking").text("id_token"), "post_logout_redirect_uri", bye))
	equal(t, "redirect without state", byPost.location(), bye)

	expired := b.tokens("booking")
	b.advance(9 * time.Hour)
	b.logout("id_token_hint", expired.text("id_token")).shows(200, "You are signed out")
	b.refresh("booking", expired.text("refresh_token")).refused(400, "invalid_grant")
}

// (no-params, only-state)
func TestLogoutWithoutAHintAsksFirst(t *testing.T) {
	b := startWithAna(t)
	for _, pairs := range [][]string{nil, {"state", "x"}} {
		b.tokens("booking")
		question := b.logout(pairs...).shows(200, "Sign out?", ana)
		question.follow("Stay signed in").shows(200, "You are signed in")
		question.submit("csrf", "forged").shows(403)
		equal(t, "signed in", b.signedIn(), true)
		question.press("Sign out").shows(200, "You are signed out")
		equal(t, "signed in", b.signedIn(), false)
	}
	b.tokens("booking")
	equal(t, "redirect", b.logout("client_id", "booking", "post_logout_redirect_uri", bye).shows(200, "Sign out?").submit().location(), bye)
}

func TestLogoutWithAnotherSessionsHintAsksFirst(t *testing.T) {
	b := startWithAna(t)
	hers := b.tokens("booking")
	other := b.newBrowser()
	other.tokens("booking")
	question := other.logout("id_token_hint", hers.text("id_token")).shows(200, "Sign out?")
	equal(t, "signed in", []bool{b.signedIn(), other.signedIn()}, []bool{true, true})
	question.submit()
	equal(t, "signed in", []bool{b.signedIn(), other.signedIn()}, []bool{false, false})
}

func TestLogoutWithoutACookieEndsTheSessionOfTheHint(t *testing.T) {
	b := startWithAna(t)
	elsewhere := b.newBrowser().tokens("booking")
	for caller, logOut := range map[string]func(query string){
		"a frame": func(query string) {
			b.send("GET", "/oauth2/logout?"+query, "", "Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "iframe").ok()
		},
		"a back end that follows no redirect": func(query string) { b.send("POST", "/oauth2/logout", query, "Content-Type", formType).ok() },
	} {
		tokens := b.tokens("booking")
		logOut("id_token_hint=" + tokens.text("id_token"))
		equal(t, "signed in after "+caller, b.signedIn(), false)
		b.refresh("booking", tokens.text("refresh_token")).refused(400, "invalid_grant")
	}
	b.userinfo(elsewhere.text("access_token")).ok()

	b.cli("keys", "rotate", "--emergency")
	b.newBrowser().logout("id_token_hint", elsewhere.text("id_token")).shows(400, "no session has ended")
}

// (bad-post-logout-redirect-uri, query-added-to-post-logout-redirect-uri, bad-id-token-hint, modified-id-token-hint, no-id-token-hint)
func TestBadLogoutRequestsEndNothing(t *testing.T) {
	b := startWithAna(t)
	tokens := b.tokens("booking")
	hint := tokens.text("id_token")
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + strings.Split(hint, ".")[1] + "."
	for _, pairs := range [][]string{
		{"post_logout_redirect_uri", "https://stranger.example/"}, {"post_logout_redirect_uri", bye + "?foo=bar"},
		{"post_logout_redirect_uri", "https://wiki.example/bye"}, {"post_logout_redirect_uri", callbacks["booking"]},
		{"id_token_hint", unsigned}, {"id_token_hint", signed(newKey("1"), claims(hint), nil)},
		{"id_token_hint", tokens.text("access_token")}, {"id_token_hint", ""}, {"client_id", "wiki"},
	} {
		b.logout(append([]string{"id_token_hint", hint, "post_logout_redirect_uri", bye}, pairs...)...).shows(400, "Reference:")
	}
	equal(t, "signed in", b.signedIn(), true)
}

func TestJSONLogout(t *testing.T) {
	b := startWithAna(t)
	logout := func(token string) reply {
		return b.send("POST", "/v2/auth/logout", "", "Authorization", "Bearer "+token)
	}
	phone, laptop := b.login(ana, password).ok(), b.login(ana, password).ok()
	logout(phone.text("accessToken")).is(204)
	logout(phone.text("accessToken")).failed(401, "USER_NOT_AUTHENTICATED")
	b.refresh("native", phone.text("refreshToken")).refused(400, "invalid_grant")
	b.refresh("native", laptop.text("refreshToken")).ok()

	logout("").failed(401, "USER_NOT_AUTHENTICATED")
	logout(b.tokens("wiki").text("access_token")).failed(403, "FORBIDDEN")
	logout(b.tokens("booking").text("access_token")).is(204)
	equal(t, "browser signed in", b.signedIn(), false)
}
