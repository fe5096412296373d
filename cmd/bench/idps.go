package main

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/airside-idp/airside/internal/config"
)

const samlMetadata = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="%[1]s">
<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#">
<X509Data><X509Certificate>%[2]s</X509Certificate></X509Data>
</KeyInfo></KeyDescriptor>
<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="%[1]s/sso"/>
</IDPSSODescriptor>
</EntityDescriptor>`

// idps describes the stored organisations' identity providers. Nobody signs in at them, so none runs.
type idps struct {
	// base is on loopback, so that no request could leave the machine.
	base string
	// certificate is shared, since a key for each would take minutes. The server still parses and keeps each copy.
	certificate string
}

func newIDPs(base string) (*idps, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "IdP"}, NotBefore: time.Now(), NotAfter: time.Now().AddDate(1, 0, 0)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return &idps{base, base64.StdEncoding.EncodeToString(der)}, err
}

type federationSettings struct {
	Type         string            `json:"type"`
	Issuer       string            `json:"issuer,omitempty"`
	ClientID     string            `json:"clientId,omitempty"`
	ClientSecret string            `json:"clientSecret,omitempty"`
	Metadata     *uploadedMetadata `json:"metadata,omitempty"`
}

type uploadedMetadata struct {
	XML string `json:"xml"`
}

// settings are OIDC and SAML in turn.
func (i *idps) settings(n int) federationSettings {
	address := fmt.Sprint(i.base, "/idp-", n)
	if n%2 == 0 {
		return federationSettings{Type: config.OIDC, Issuer: address, ClientID: "airside", ClientSecret: clientSecret}
	}
	return federationSettings{Type: config.SAML, Metadata: &uploadedMetadata{fmt.Sprintf(samlMetadata, address, i.certificate)}}
}
