package saml

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/federation"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/samlmeta"
	"github.com/airside-idp/airside/internal/testkit/samples"
)

func TestVendorsMetadata(t *testing.T) {
	for _, sample := range append(samples.Read(t, "saml-metadata"), samples.Read(t, "saml-responses")...) {
		bindings := sample.Facts["SSO bindings"]
		if bindings == "-" {
			continue
		}
		idp, err := samlmeta.Parse(sample.Content, "")
		if bindings == "" {
			if err == nil || !strings.Contains(err.Error(), "no sign-on endpoint") {
				t.Errorf("%s: got %v", sample.Name, err)
			}
			continue
		}
		binding := saml.HTTPPostBinding
		if strings.Contains(bindings, "HTTP-Redirect") {
			binding = saml.HTTPRedirectBinding
		}
		if err != nil || idp.EntityID != sample.Facts["expected entityID"] || idp.Binding != binding ||
			strconv.Itoa(len(idp.Certificates)) != sample.Facts["expected number of signing certs"] {
			t.Errorf("%s: got %+v, %v", sample.Name, idp, err)
		}
	}
}

func TestVendorsResponses(t *testing.T) {
	all := samples.Read(t, "saml-responses")
	trusted := map[string][]byte{}
	for _, sample := range all {
		trusted[sample.Name] = sample.Content
	}
	for _, sample := range all {
		facts := sample.Facts
		if facts["trust file"] == "-" {
			continue
		}
		t.Run(sample.Name, func(t *testing.T) {
			idp := trust(t, trusted[facts["trust file"]], facts["expected entityID"])
			clock, err := time.Parse(time.RFC3339, facts["clock (IssueInstant)"])
			if err != nil {
				t.Fatal(err)
			}
			encoded := string(sample.Content)
			if strings.HasSuffix(sample.Name, ".xml") {
				encoded = base64.StdEncoding.EncodeToString(sample.Content)
			}
			var request *federation.Request
			if facts["InResponseTo"] != "-" {
				request = &federation.Request{Nonce: strings.TrimPrefix(facts["InResponseTo"], "_")}
			}
			u := New(&config.Federation{IDP: idp}, facts["audience"], facts["recipient"], Resources{Now: func() time.Time { return clock }})
			id, err := u.Finish(t.Context(), request, url.Values{"SAMLResponse": {encoded}})
			if err != nil || id.Subject != facts["NameID"] || id.Issuer != facts["expected entityID"] {
				t.Errorf("got %+v, %v", id, err)
			}
			clock = clock.Add(time.Hour)
			if _, err := u.Finish(t.Context(), request, url.Values{"SAMLResponse": {encoded}}); err == nil {
				t.Error("it was accepted an hour late")
			}
		})
	}
}

func trust(t *testing.T, content []byte, entityID string) *samlmeta.IDP {
	idp := &samlmeta.IDP{EntityID: entityID}
	var err error
	if block, _ := pem.Decode(content); block != nil {
		idp.Certificates, err = x509.ParseCertificates(block.Bytes)
	} else {
		idp, err = samlmeta.Parse(content, entityID)
	}
	if err != nil {
		t.Fatal(err)
	}
	return idp
}
