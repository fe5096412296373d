package web

import (
	"cmp"
	"net/http"
	"net/url"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
)

// authorize is the authorization endpoint (OpenID Connect Core section 3.1.2).
func (v *visit) authorize() error {
	request, err := v.readAuthorization(v.r.Form)
	if request == nil {
		return err
	}
	if v.r.Method == http.MethodPost {
		// A cross-site POST carries no Lax cookie; the GET that follows does.
		return v.redirect(v.link(provider.AuthorizeRoute, request.Params))
	}
	if request.Framers != nil {
		if request.Silent() {
			return v.send(v.Provider.Deny(v.ctx, request, fault.LoginRequired.New("the embedded sign-in needs its page")))
		}
		return v.embeddedPage(nil)
	}
	current, err := v.session()
	switch {
	case err != nil:
		return v.send(v.Provider.Deny(v.ctx, request, err))
	case request.Accepts(current, v.Now()):
		return v.to.arrive(v, current.Session)
	case request.Silent():
		return v.send(v.Provider.Deny(v.ctx, request, fault.LoginRequired.New("the user must sign in")))
	}
	v.who.Email = request.Params.Get("login_hint")
	if v.who.Email == "" && request.StepsUp(current) && current.Live {
		v.who.Email, v.who.TMCID = string(current.User.Email), cmp.Or(v.who.TMCID, current.User.TMCID)
	}
	if v.who.Email != "" && !request.AsksForAccount() {
		// A hint that leads nowhere is no error: the person gets to correct it.
		if route, err := v.route(); err == nil {
			return v.begin(route)
		}
	}
	return v.showEmail()
}

// readAuthorization makes an app's request the destination. If it answers the app with what is wrong instead, it returns nil.
func (v *visit) readAuthorization(params url.Values) (*provider.Authorization, error) {
	request, err := v.Provider.ParseAuthorization(v.ctx, params)
	if request != nil {
		// Of a signed request, only what was signed counts.
		params = request.Params
	}
	v.uiLocales = cmp.Or(params.Get("ui_locales"), v.uiLocales)
	if request == nil {
		return nil, err
	}
	if v.to = (toOIDCApp{request}); err != nil {
		return nil, v.send(v.Provider.Deny(v.ctx, request, err))
	}
	v.who.TMCID, v.who.OrgID = cmp.Or(params.Get("tmcId"), v.who.TMCID), params.Get("orgId")
	return request, nil
}
