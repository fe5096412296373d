package web

import (
	"net/http"
	"net/url"

	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/provider/samlidp"
)

const samlAppRoute = "/saml/apps/{id}"

func (v *visit) serveIDPMetadata() error {
	metadata, err := v.SAML.Metadata(v.ctx)
	if err != nil {
		return err
	}
	return v.serveFile("application/samlmetadata+xml", metadata)
}

// signOn takes an app's AuthnRequest, or the GET that follows a posted one.
func (v *visit) signOn() error {
	if sealed := v.r.URL.Query().Get("saml"); sealed != "" && v.r.Method != http.MethodPost {
		if _, err := v.restore(url.Values{"saml": {sealed}}); err != nil {
			return err
		}
		return v.answerSAML()
	}
	return v.takeSAML(v.SAML.ParseRequest(v.r))
}

func (v *visit) openSAMLApp() error {
	return v.takeSAML(v.SAML.Unsolicited(v.r, v.r.PathValue("id"), v.r.Form.Get("RelayState")))
}

func (v *visit) takeSAML(request *samlidp.Request, err error) error {
	if err != nil {
		return err
	}
	if v.sealedSAML, err = v.SAML.Seal(request); err != nil {
		return err
	}
	if v.saml = request; v.r.Method == http.MethodPost {
		// A cross-site POST carries no Lax cookie; the GET that follows does.
		return v.redirect(v.startLink(samlidp.SignOnRoute))
	}
	return v.answerSAML()
}

func (v *visit) answerSAML() error {
	current, err := v.session()
	switch {
	case err != nil:
		return err
	case v.saml.Accepts(current):
		return v.arrive(current.Session)
	case v.saml.Passive:
		return v.sendOr(v.SAML.Deny(v.ctx, v.saml, saml.StatusNoPassive, fault.LoginRequired.New("the user must sign in")))
	}
	return v.showEmail()
}

func (v *visit) sendOr(reply provider.Reply, err error) error {
	if err != nil {
		return err
	}
	return v.send(reply)
}

func (v *visit) singleLogout() error {
	round, err := v.SAML.ReceiveLogout(v.r)
	if err != nil {
		return err
	}
	return v.goRound(round)
}
