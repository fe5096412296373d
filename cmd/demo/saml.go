package main

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/xml"
	"log"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/internal/fetch"
)

const samlUser = "analyst@hooli.example"

// hooli is a SAML identity provider at which one person is always signed in.
type hooli struct{ *demo }

func newSAMLProvider(d *demo) (*saml.IdentityProvider, error) {
	base, err := url.Parse(d.SAML + "/")
	if err != nil {
		return nil, err
	}
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "Hooli"}, NotBefore: time.Now(), NotAfter: time.Now().AddDate(1, 0, 0)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	return &saml.IdentityProvider{
		Key: key, Certificate: certificate, MetadataURL: *base.JoinPath("metadata"), SSOURL: *base.JoinPath("sso"),
		Logger: log.Default(), ServiceProviderProvider: hooli{d}, SessionProvider: hooli{d},
	}, err
}

func (h hooli) GetServiceProvider(r *http.Request, id string) (*saml.EntityDescriptor, error) {
	if id != h.Airside+"/federation/hooli/metadata" {
		return nil, os.ErrNotExist
	}
	metadata, err := fetch.Transport{}.Get(r.Context(), id, fetch.MaxBytes)
	if err != nil {
		return nil, err
	}
	var sp saml.EntityDescriptor
	return &sp, xml.Unmarshal(metadata, &sp)
}

func (h hooli) GetSession(http.ResponseWriter, *http.Request, *saml.IdpAuthnRequest) *saml.Session {
	h.journal.note("Hooli IdP", "checks the signed request, and posts back an assertion for %s", samlUser)
	return &saml.Session{CreateTime: time.Now(), NameID: samlUser, NameIDFormat: string(saml.EmailAddressNameIDFormat), UserEmail: samlUser}
}
