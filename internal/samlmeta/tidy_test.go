package samlmeta

import (
	"strings"
	"testing"
)

const redirect = `Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"`

func TestPlaceholdersSpoilNoMetadata(t *testing.T) {
	for _, c := range []struct {
		attributes, child string
		logoutEndpoints   int
	}{
		{child: `<SingleLogoutService ` + redirect + ` Location=""/>`},
		{child: `<SingleLogoutService ` + redirect + `/>`},
		{child: `<SingleLogoutService ` + redirect + ` Location="/logout"/>`},
		{child: `<SingleLogoutService ` + redirect + ` Location="javascript:alert(1)"/>`},
		{child: `<SingleLogoutService ` + redirect + ` Location="https://app.example/slo" ResponseLocation=" "/>`, logoutEndpoints: 1},
		{child: `<ArtifactResolutionService ` + redirect + ` Location="undefined" index="0"/>`},
		{attributes: `validUntil="2030-01-01" cacheDuration=""`},
	} {
		app := strings.Replace(appMetadata, "<SPSSODescriptor >", "<SPSSODescriptor "+c.attributes+">"+c.child, 1)
		if sp, err := ParseSP([]byte(app), ""); err != nil || len(sp.Role.SingleLogoutServices) != c.logoutEndpoints {
			t.Errorf("an app with %+v: got %+v, %v", c, sp, err)
		}
		idp := strings.Replace(clean(t), "<IDPSSODescriptor>", "<IDPSSODescriptor "+c.attributes+">"+c.child, 1)
		if _, err := Parse([]byte(idp), ""); err != nil {
			t.Errorf("an IdP with %+v: %v", c, err)
		}
	}
}

func TestUnreadableCertificateSpoilsNoOther(t *testing.T) {
	idp := clean(t)
	key := idp[strings.Index(idp, "<KeyDescriptor>"):strings.Index(idp, "<SingleSignOnService")]
	broken := strings.Replace(key, "<X509Certificate>", "<X509Certificate>!", 1)
	sp, err := ParseSP([]byte(strings.Replace(appMetadata, "<SPSSODescriptor >", "<SPSSODescriptor>"+broken+key, 1)), "")
	if err != nil || len(sp.Role.KeyDescriptors) != 1 {
		t.Fatalf("got %+v, %v; want the one readable key", sp, err)
	}
}
