package e2e

import (
	"crypto/tls"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/emersion/go-smtp"
)

// loopbackCertificate returns a TLS configuration for 127.0.0.1, and its certificate as PEM.
func loopbackCertificate() (*tls.Config, string) {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	return &tls.Config{Certificates: server.TLS.Certificates}, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
}

func TestSMTP(t *testing.T) {
	t.Parallel()
	security, certificate := loopbackCertificate()
	const account = ", username: airside, password: " + smtpPassword
	for name, c := range map[string]struct {
		server          smtpSettings
		yaml, wantInLog string
	}{
		"STARTTLS and PLAIN":    {smtpSettings{tls: security, mechanism: "PLAIN"}, "tls: starttls, ca: ca.pem" + account, ""},
		"STARTTLS and LOGIN":    {smtpSettings{tls: security, mechanism: "LOGIN"}, "ca: ca.pem" + account, ""},
		"implicit TLS":          {smtpSettings{tls: security, implicit: true, mechanism: "PLAIN"}, "tls: implicit, ca: ca.pem" + account, ""},
		"STARTTLS not offered":  {smtpSettings{}, "tls: starttls", "STARTTLS"},
		"untrusted certificate": {smtpSettings{tls: security}, "tls: starttls", "certificate"},
		"wrong password":        {smtpSettings{tls: security, mechanism: "LOGIN"}, "ca: ca.pem" + account + "x", "535"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			s.inbox = startInbox(t, c.server)
			s.keepSecret(smtpPassword)
			s.write("ca.pem", certificate)
			s.restart("tls: none", c.yaml)
			if c.wantInLog != "" {
				s.api("register", "email", ana, "password", password).failed(503, "MAIL_UNAVAILABLE")
				contains(t, s.log.String(), c.wantInLog)
				equal(t, "mails", len(s.inbox.all()), 0)
				return
			}
			s.setPassword(ana, password).ok()
			l := s.inbox.last(ana)
			equal(t, "encrypted", l.encrypted, true)
			contains(t, textOfHTML(l.html), l.code(), "10 minutes")
			contains(t, l.header.Get("From"), "no-reply@airside.example")
			if l.header.Get("Date") == "" || l.header.Get("Message-Id") == "" {
				t.Errorf("Date or Message-ID is missing: %v", l.header)
			}
		})
	}
}

func TestFailedSendIsToldAndCostsNothing(t *testing.T) {
	b := start(t).newBrowser()
	codePage := b.open("/").askForCode(password)
	b.inbox.down.Store(true)
	for range 6 {
		failure := b.open("/").askForCode(password).shows(503, "We could not send the email", "Reference:")
		contains(t, failure.text, failure.response.Header.Get("X-Request-Id"))
	}
	contains(t, b.log.String(), `"level":"ERROR"`, "the mailbox store is offline")
	codePage.press("Resend").shows(503, "We could not send the email").submit("otp", b.inbox.last(ana).code()).shows(200, "You are signed in")
	b.inbox.down.Store(false)
	b.inbox.abrupt.Store(true)
	b.register(ana, newPassword)
}

func TestRejectedRecipientIsToldToCheckTheAddress(t *testing.T) {
	b := start(t).newBrowser()
	reject := func(code int, status smtp.EnhancedCode, message string) *page {
		b.inbox.rejection.Store(&smtp.SMTPError{Code: code, EnhancedCode: status, Message: message})
		return b.open("/").askForCode(password)
	}
	reject(550, smtp.EnhancedCode{5, 1, 1}, "User unknown").shows(400, "Check how it is spelled")
	reject(550, smtp.EnhancedCode{5, 4, 1}, "Recipient address rejected: Access denied").shows(400, "Check how it is spelled")
	contains(t, b.api("register", "email", ana, "password", password).failed(400, "API_VALIDATION_FAILED").body, "check the address")
	reject(550, smtp.EnhancedCode{5, 7, 1}, "Unable to relay").shows(503, "We could not send")
	reject(550, smtp.NoEnhancedCode, "relay not permitted").shows(503, "We could not send")
	reject(450, smtp.EnhancedCode{4, 2, 0}, "Greylisted").shows(503, "We could not send")
}

func TestSMTPWithOAuth(t *testing.T) {
	t.Parallel()
	const clientSecret = "mail-client-secret-0123456789"
	security, certificate := loopbackCertificate()
	s, tokens := newSite(t), startOIDCStandIn(t)
	s.inbox = startInbox(t, smtpSettings{tls: security, mechanism: "XOAUTH2"})
	s.keepSecret(smtpPassword, clientSecret)
	s.write("ca.pem", certificate)
	s.restart("tls: none", "ca: ca.pem, username: airside, oauth: {tokenUrl: "+tokens.URL+"/token, clientId: mailer, clientSecret: "+clientSecret+", scope: smtp/.default}")
	issues := func(token string) {
		tokens.breaks("token", func(w http.ResponseWriter, r *http.Request) {
			equal(t, "request", []string{r.FormValue("grant_type"), r.FormValue("scope"), r.Header.Get("Authorization")},
				[]string{"client_credentials", "smtp/.default", basic("mailer", clientSecret)})
			answers(200, `{"token_type": "Bearer", "expires_in": 3600, "access_token": "`+token+`"}`)(w, r)
		})
	}

	issues("revoked")
	s.api("register", "email", ana, "password", password).failed(503, "MAIL_UNAVAILABLE")
	tokens.breaks("token", answers(401, `{"error": "invalid_client", "error_description": "`+clientSecret+` is wrong"}`))
	s.api("register", "email", ana, "password", password).failed(503, "MAIL_UNAVAILABLE")
	contains(t, s.log.String(), "smtp.oauth.tokenUrl", "invalid_client")

	issues(smtpPassword)
	before, _ := tokens.seen("token")
	s.setPassword(ana, password).ok()
	s.setPassword(ana, newPassword).ok()
	after, _ := tokens.seen("token")
	equal(t, "token requests for two mails", after-before, 1)
}
