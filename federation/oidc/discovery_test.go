package oidc

import (
	"strings"
	"testing"
	"time"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/testkit/samples"
)

func TestVendorsDiscovery(t *testing.T) {
	for _, sample := range samples.Read(t, "oidc-discovery") {
		want := sample.Facts["expected issuer"]
		f := &config.Federation{Type: config.OIDC, Issuer: want}
		if strings.HasPrefix(sample.Name, "google") {
			f = &config.Federation{Type: config.Google, Issuer: "https://accounts.google.com"}
		}
		if d, err := New(f, "", time.Now).parseDiscovery(sample.Content); err != nil || d.Issuer != want {
			t.Errorf("%s: got %+v, %v", sample.Name, d, err)
		}
		if _, err := New(&config.Federation{Type: f.Type, Issuer: "https://other.example"}, "", time.Now).parseDiscovery(sample.Content); err == nil {
			t.Errorf("%s passed for another issuer", sample.Name)
		}
	}
}

func TestEntraIssuerTemplate(t *testing.T) {
	const issuer = "https://login.example/organizations/v2.0"
	for template, want := range map[string]bool{
		"https://login.example/{tenantid}/v2.0": true,
		"https://other.example/{tenantid}/v2.0": false,
		"https://login.example/{tenantid}":      false,
		"https://{tenantid}/organizations/v2.0": false,
		"https://login.example/other/v2.0":      false,
	} {
		if isTemplateOf(template, issuer) != want {
			t.Errorf("%s: want %v", template, want)
		}
	}
}
