package samlidp

import (
	"context"
	"crypto/rand"
	"net/url"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/login"
	"github.com/airside-idp/airside/storage"
)

const (
	assertionLifetime = 5 * time.Minute
	// Many apps allow for no difference between clocks.
	backdating = time.Minute

	entityFormat = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity"
	classes      = "urn:oasis:names:tc:SAML:2.0:ac:classes:"
	nameFormats  = "urn:oasis:names:tc:SAML:2.0:attrname-format:"
)

func newID() string { return "_" + rand.Text() + rand.Text() }

// answer returns the library's request, ready to be answered.
func (s *Service) answer(ctx context.Context, r *Request) (*saml.IdpAuthnRequest, error) {
	idp, err := s.identityProvider(ctx)
	role := r.App.sp.Role
	if r.App.PlainAssertions {
		role.KeyDescriptors = nil
	}
	return &saml.IdpAuthnRequest{
		IDP: idp, Now: s.Now().UTC(), Request: saml.AuthnRequest{ID: r.ID}, RelayState: r.RelayState, ServiceProviderMetadata: r.App.sp.Descriptor(),
		SPSSODescriptor: &role, ACSEndpoint: &saml.IndexedEndpoint{Binding: saml.HTTPPostBinding, Location: r.ACS},
	}, err
}

func post(answer *saml.IdpAuthnRequest) (provider.Reply, error) {
	form, err := answer.PostBinding()
	return posted(form.URL, "SAMLResponse", form.SAMLResponse, form.RelayState), err
}

func posted(address, name, encoded, relayState string) provider.Reply {
	reply := provider.Reply{URI: address, Params: url.Values{name: {encoded}}, ByPost: true}
	if relayState != "" {
		reply.Params.Set("RelayState", relayState)
	}
	return reply
}

// Deny answers a passive request, which must show no page, with a status such as saml.StatusNoPassive.
func (s *Service) Deny(ctx context.Context, r *Request, status string, cause error) (provider.Reply, error) {
	answer, err := s.answer(ctx, r)
	if err == nil {
		err = answer.MakeErrorResponse(saml.StatusResponder, status, s.Log.Refusal(ctx, cause).Message)
	}
	if err != nil {
		return provider.Reply{}, err
	}
	return post(answer)
}

// Grant answers the app with an assertion for a session.
func (s *Service) Grant(ctx context.Context, r *Request, session *storage.Session) (provider.Reply, error) {
	now, stored, err := s.Store.SessionWithUser(ctx, session.ID)
	if err != nil {
		return provider.Reply{}, err
	}
	standing, err := directory.CheckSession(config.From(ctx), s.Keys.Root, now, stored, fault.AccessDenied)
	user := standing.User
	if err == nil {
		err = user.CheckAllowed(r.App.Allow, !slices.Contains(r.App.Omit, "groups"), fault.AccessDenied)
	}
	if err != nil {
		if r.Passive {
			return s.Deny(ctx, r, saml.StatusRequestDenied, err)
		}
		return provider.Reply{}, err
	}
	participant := s.Login.Participant(ctx, session, storage.SAML, r.AppID)
	if participant.NameID, participant.NameIDFormat = user.PID, string(saml.PersistentNameIDFormat); r.App.NameID == "email" {
		participant.NameID, participant.NameIDFormat = string(user.Email), string(saml.EmailAddressNameIDFormat)
	}
	answer, err := s.answer(ctx, r)
	if err != nil {
		return provider.Reply{}, err
	}
	if err := s.Login.Join(ctx, session, participant); err != nil {
		return provider.Reply{}, err
	}
	answer.Assertion = assertion(answer, participant, session)
	if attributes := r.App.attributes(user); len(attributes) > 0 {
		answer.Assertion.AttributeStatements = []saml.AttributeStatement{{Attributes: attributes}}
	}
	reply, err := post(answer)
	if err == nil {
		s.Log.Record(ctx, audit.TokenIssued, audit.Subject{TMC: user.TMCID, Org: user.OrgID, PID: user.PID, Client: r.AppID, Actor: session.Name(), Detail: "SAML assertion"})
	}
	return reply, err
}

func nameID(p storage.Participant) *saml.NameID {
	return &saml.NameID{Format: p.NameIDFormat, Value: p.NameID}
}

// assertion follows SAML Profiles section 4.1.4.2.
func assertion(answer *saml.IdpAuthnRequest, p storage.Participant, session *storage.Session) *saml.Assertion {
	now, until := answer.Now, answer.Now.Add(assertionLifetime)
	class := classes + "unspecified"
	if session.Via == directory.ViaPassword && !login.IsPasswordless(session.AMR) {
		class = classes + "PasswordProtectedTransport"
	}
	return &saml.Assertion{
		ID: newID(), IssueInstant: now, Version: "2.0", Issuer: saml.Issuer{Format: entityFormat, Value: answer.IDP.MetadataURL.String()},
		Subject: &saml.Subject{NameID: nameID(p), SubjectConfirmations: []saml.SubjectConfirmation{{
			Method:                  "urn:oasis:names:tc:SAML:2.0:cm:bearer",
			SubjectConfirmationData: &saml.SubjectConfirmationData{InResponseTo: answer.Request.ID, NotOnOrAfter: until, Recipient: answer.ACSEndpoint.Location},
		}}},
		Conditions: &saml.Conditions{
			NotBefore: now.Add(-backdating), NotOnOrAfter: until,
			AudienceRestrictions: []saml.AudienceRestriction{{Audience: saml.Audience{Value: answer.ServiceProviderMetadata.EntityID}}},
		},
		AuthnStatements: []saml.AuthnStatement{{
			AuthnInstant: session.AuthTime.Time().UTC(), SessionIndex: p.ID, SessionNotOnOrAfter: new(p.ExpiresAt.Time().UTC()),
			AuthnContext: saml.AuthnContext{AuthnContextClassRef: &saml.AuthnContextClassRef{Value: class}},
		}},
	}
}

func (a *App) attributes(user *directory.User) (attributes []saml.Attribute) {
	add := func(key, name string, values ...string) {
		attribute := saml.Attribute{Name: name, NameFormat: nameFormats + "basic"}
		if strings.Contains(name, ":") {
			attribute.NameFormat = nameFormats + "uri"
		}
		for _, value := range values {
			if value != "" {
				attribute.Values = append(attribute.Values, saml.AttributeValue{Type: "xs:string", Value: withoutLineBreaks(key, value)})
			}
		}
		if len(attribute.Values) > 0 && !slices.Contains(a.Omit, key) {
			attributes = append(attributes, attribute)
		}
	}
	add("email", a.Attributes.Email, string(user.Email))
	add("name", a.Attributes.Name, user.Name)
	add("groups", a.Attributes.Groups, user.Groups...)
	add("tmcId", a.Attributes.TMCID, user.TMCID)
	add("orgId", a.Attributes.OrgID, user.OrgID)
	return attributes
}

// withoutLineBreaks replaces the two that XML 1.0 lacks. Some parsers turn them into line feeds all the same,
// and then find the signature wrong. A group gets no space, which could make it another group.
func withoutLineBreaks(key, value string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r != '\u2028' && r != '\u2029':
			return r
		case key == "groups":
			return unicode.ReplacementChar
		}
		return ' '
	}, value)
}
