package web

import (
	"net/http"
	"net/url"

	"github.com/gorilla/sessions"

	"github.com/airside-idp/airside/internal/secret"
)

// Each cookie holds one random identifier, and ends with the browser's session.
const (
	// browserCookie binds forms and unfinished sign-ins to a browser.
	browserCookie = "airside_browser"
	sessionCookie = "airside_signin"
	setupCookie   = "airside_setup"
)

type cookieJar struct {
	store  *sessions.CookieStore
	prefix string
}

func newCookieJar(issuer *url.URL, root secret.Key) *cookieJar {
	key := root.Derive("cookies")
	jar := &cookieJar{store: sessions.NewCookieStore(key[:])}
	jar.store.Options = &sessions.Options{Path: issuer.Path + "/", HttpOnly: true, Secure: issuer.Scheme == "https", SameSite: http.SameSiteLaxMode}
	// The database decides how long an identifier counts.
	jar.store.MaxAge(0)
	switch {
	case issuer.Scheme == "https" && issuer.Path == "":
		jar.prefix = "__Host-"
	case issuer.Scheme == "https":
		jar.prefix = "__Secure-"
	}
	return jar
}

// read returns "" for a cookie that is missing or is not ours.
func (j *cookieJar) read(r *http.Request, name string) string {
	cookie, _ := j.store.New(r, j.prefix+name)
	id, _ := cookie.Values["id"].(string)
	return id
}

// write sets a cookie, or removes it if id is "".
func (j *cookieJar) write(w http.ResponseWriter, r *http.Request, name, id string) error {
	cookie, _ := j.store.New(r, j.prefix+name)
	cookie.Values["id"] = id
	if id == "" {
		cookie.Options.MaxAge = -1
	}
	return j.store.Save(r, w, cookie)
}
