package web

import (
	"net/url"
	"path"
	"strings"

	"github.com/airside-idp/airside/federation"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/provider/samlidp"
	"github.com/airside-idp/airside/storage"
)

// destination is where a person goes once signed in. The sign-in pages know nothing else of it.
type destination interface {
	// carry returns the parameters from which restore rebuilds it on the next page.
	carry(v *visit) url.Values
	wants() wants
	// arrive takes the person there.
	arrive(v *visit, session *storage.Session) error
}

// asker is a destination that a person can say yes or no to.
type asker interface {
	destination
	request() *provider.Authorization
	// allow answers with the session's tokens, once any consent has been given.
	allow(v *visit, session *storage.Session) error
	// decline answers that the person has said no.
	decline(v *visit) error
	// fail answers with a refusal that is not the person's.
	fail(v *visit, problem error) error
}

// wants is what a destination asks of the sign-in and its pages.
type wants struct {
	// unverified is true for an app that has registered itself.
	unverified     bool
	appID, appName string
	federation.Freshness
	mfa, console bool
	// signUp leads from the email to choosing a password.
	signUp bool
	// frameOrigins may frame the pages. It is nil except in the embedded sign-in.
	frameOrigins []string
}

// toSAMLApp answers an AuthnRequest, which the pages carry sealed.
type toSAMLApp struct {
	*samlidp.Request
	sealed string
}

func (d toSAMLApp) carry(*visit) url.Values { return url.Values{"saml": {d.sealed}} }

func (d toSAMLApp) wants() wants {
	return wants{appID: d.AppID, appName: d.App.Name, Freshness: federation.Freshness{Force: d.Force}}
}

func (d toSAMLApp) arrive(v *visit, session *storage.Session) error {
	return v.sendOr(v.SAML.Grant(v.ctx, d.Request, session))
}

// toTMCApp is for a sign-in that began at an upstream or with an invitation, which no app has asked for.
type toTMCApp struct {
	// page is where the upstream would have the person land. It has not been checked.
	page string
}

const maxLandingBytes = 2 << 10

func (d toTMCApp) carry(*visit) url.Values {
	carried := url.Values{"to": {"app"}}
	if d.page != "" && len(d.page) <= maxLandingBytes {
		carried.Set("page", d.page)
	}
	return carried
}

func (toTMCApp) wants() wants { return wants{} }

func (d toTMCApp) arrive(v *visit, session *storage.Session) error {
	if v.tmc == nil || v.tmc.AppURL == "" {
		return toAccount{}.arrive(v, session)
	}
	if page, err := v.landing(d.page); err == nil {
		return v.redirect(page)
	}
	return v.redirect(v.tmc.AppURL)
}

// ConsoleRoute starts every page of the console.
const ConsoleRoute = "/console"

// toConsole is a page of the console, which itself decides whom it admits.
type toConsole struct {
	// page is a route with its query. It has not been checked.
	page string
	// again makes an upstream ask for the proof anew.
	again bool
}

func (d toConsole) carry(v *visit) url.Values {
	carried := withPairs(url.Values{"to": {"console"}}, "page", d.page, "ui_locales", v.uiLocales)
	if d.again {
		carried.Set("again", "1")
	}
	return carried
}

func (d toConsole) wants() wants {
	return wants{console: true, Freshness: federation.Freshness{Force: d.again}}
}

func (d toConsole) arrive(v *visit, _ *storage.Session) error {
	page, err := url.Parse(d.page)
	if err != nil || path.Clean(page.Path) != page.Path || !strings.HasPrefix(page.Path+"/", ConsoleRoute+"/") {
		page = &url.URL{Path: ConsoleRoute}
	}
	return v.redirect(v.link(page.EscapedPath(), withPairs(page.Query(), "ui_locales", v.uiLocales)))
}

// toAccount is the person's own page.
type toAccount struct{}

func (toAccount) carry(v *visit) url.Values {
	return withPairs(url.Values{}, "ui_locales", v.uiLocales)
}

func (toAccount) wants() wants { return wants{} }

func (toAccount) arrive(v *visit, _ *storage.Session) error {
	return v.redirect(v.startLink(accountRoute))
}
