package web

import (
	"cmp"
	"net/http"
	"net/url"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/storage"
)

// authorize is the authorization endpoint (OpenID Connect Core section 3.1.2).
func (v *visit) authorize() error {
	if answered, err := v.readAuthorization(v.r.Form); answered || err != nil {
		return err
	}
	if v.r.Method == http.MethodPost {
		// A cross-site POST carries no Lax cookie; the GET that follows does.
		return v.redirect(v.link(provider.AuthorizeRoute, v.auth.Params))
	}
	if v.auth.Framers != nil {
		if v.auth.Silent() {
			return v.send(v.Provider.Deny(v.ctx, v.auth, fault.LoginRequired.New("the embedded sign-in needs its page")))
		}
		return v.embeddedPage(nil)
	}
	current, err := v.session()
	switch {
	case err != nil:
		return v.send(v.Provider.Deny(v.ctx, v.auth, err))
	case v.auth.Accepts(current, v.Now()):
		return v.arrive(current.Session)
	case v.auth.Silent():
		return v.send(v.Provider.Deny(v.ctx, v.auth, fault.LoginRequired.New("the user must sign in")))
	}
	v.who.Email = v.auth.Params.Get("login_hint")
	if v.who.Email == "" && v.auth.StepsUp(current) && current.Live {
		v.who.Email, v.who.TMCID = string(current.User.Email), cmp.Or(v.who.TMCID, current.User.TMCID)
	}
	if v.who.Email != "" && !v.auth.AsksForAccount() {
		// A hint that leads nowhere is no error: the person gets to correct it.
		if route, err := v.route(); err == nil {
			return v.begin(route)
		}
	}
	return v.showEmail()
}

// readAuthorization takes in an app's request, or answers the app with what is wrong with it.
func (v *visit) readAuthorization(params url.Values) (answered bool, err error) {
	v.auth, err = v.Provider.ParseAuthorization(v.ctx, params)
	v.uiLocales = cmp.Or(params.Get("ui_locales"), v.uiLocales)
	switch {
	case v.auth == nil:
		return false, err
	case err != nil:
		return true, v.send(v.Provider.Deny(v.ctx, v.auth, err))
	}
	v.who.TMCID, v.who.OrgID = cmp.Or(params.Get("tmcId"), v.who.TMCID), params.Get("orgId")
	return false, nil
}

// arrive takes a signed-in person to where they were going.
func (v *visit) arrive(session *storage.Session) error {
	switch {
	case v.auth != nil:
		return v.send(v.Provider.Grant(v.ctx, v.auth, session))
	case v.saml != nil:
		return v.sendOr(v.SAML.Grant(v.ctx, v.saml, session))
	case v.unsolicited && v.tmc != nil && v.tmc.AppURL != "":
		return v.redirect(v.tmc.AppURL)
	}
	return v.redirect(v.startLink(accountRoute))
}
