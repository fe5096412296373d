package e2e

import (
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/beevik/etree"
	"github.com/crewjam/saml/xmlenc"
)

// padded fills an assertion with empty elements after it is signed.
func padded(elements int) func(*samlResponse) {
	return func(r *samlResponse) {
		r.tamper = func(response *etree.Element) {
			assertion := response.SelectElement("Assertion")
			for range elements {
				assertion.CreateElement("a")
			}
		}
	}
}

// encryptedFor encrypts the assertion, as anyone can.
func encryptedFor(s *site) func(*samlResponse) {
	text := parseXML(s.send("GET", "/federation/up/metadata", "").body).FindElement("//X509Certificate").Text()
	certificate := must(x509.ParseCertificate(must(base64.StdEncoding.DecodeString(text))))
	return func(r *samlResponse) {
		earlier := r.tamper
		r.tamper = func(response *etree.Element) {
			earlier(response)
			assertion := response.SelectElement("Assertion")
			response.RemoveChild(assertion)
			encrypted := response.CreateElement("EncryptedAssertion")
			encrypted.CreateAttr("xmlns", "urn:oasis:names:tc:SAML:2.0:assertion")
			encrypted.AddChild(must(xmlenc.OAEP().Encrypt(certificate, must(etree.NewDocumentWithRoot(assertion).WriteToBytes()), nil)))
		}
	}
}

func TestSAMLResponsesCostLittle(t *testing.T) {
	t.Parallel()
	s := newSite(t, federated("type: saml, metadata: {file: idp.xml}")...)
	s.write("idp.xml", idpMetadata("Redirect", firstSigner()))
	s.serveProgram()
	const tooLarge = "more than 25000 XML tags"
	s.solicited().post(padded(170_000)).refusedFor(401, tooLarge)
	s.solicited().post(padded(120_000), encryptedFor(s)).refusedFor(401, tooLarge)
	s.solicited().post(padded(0), encryptedFor(s)).code()
	s.solicited().post(func(r *samlResponse) {
		for n := range 3000 {
			r.attributes["groups"] = append(r.attributes["groups"], fmt.Sprint("CN=Group ", n, ",OU=Groups,DC=fed,DC=example"))
		}
		// The schema puts the signature after the issuer.
		r.tamper = func(response *etree.Element) {
			assertion := response.SelectElement("Assertion")
			assertion.InsertChildAt(1, assertion.SelectElement("Signature"))
		}
	}).authorize("booking").code()

	// The largest that is parsed, many times at once, on one RelayState and on many.
	var flood sync.WaitGroup
	one := s.solicited()
	for n := range 24 {
		r := one
		if n%2 == 0 {
			r = s.solicited()
		}
		padded(24_000)(r)
		body := values("SAMLResponse", r.encode(), "RelayState", r.relayState).Encode()
		flood.Go(func() { s.send("POST", "/federation/up/acs", body, "Content-Type", formType).is(401) })
	}
	flood.Wait()
	equal(t, "tries past the fifth that were refused unread", s.logged("the challenge is unknown, used or expired"), 12-5)
	s.checkPeakMemory(256e6)
}

func TestEmailsThatRouteElsewhereCannotSignUp(t *testing.T) {
	s := start(t)
	for _, local := range []string{"eve%other.example", "other.example!eve", "=?utf-8?q?eve=40other.example?="} {
		for _, domain := range []string{"@globex.example", "@initech.example"} {
			s.api("register", "email", local+domain, "password", password).failed(400, "API_VALIDATION_FAILED")
		}
	}
	equal(t, "mails", len(s.inbox.all()), 0)
	s.setPassword("o'neil+a=b?c@globex.example", password).ok()
	s.invite("globex", "100%@globex.example")
	s.setPassword("100%@globex.example", password).ok()
}

func TestNamesCannotReorderATable(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	pid := s.invite("globex", ana, "--name", "Ana\u202emiL", "--groups", "a\u2028b,\u2066c")
	for _, out := range []string{s.cli("user", "list"), s.cli("user", "show", "--pid", pid)} {
		contains(t, out, `Ana\u202emiL`, `a\u2028b`, `\u2066c`)
		equal(t, "raw characters", strings.ContainsAny(out, "\u202e\u2028\u2066"), false)
	}
	equal(t, "the name in JSON", s.show(pid).text("name"), "Ana\u202emiL")
}
