package samlidp

import (
	"context"
	"strings"

	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// The kinds of NameID. A request that leaves the choice to us asks for "".
const (
	persistentName  = config.NameIDPersistent
	emailName       = config.NameIDEmail
	transientName   = "transient"
	unsupportedName = "unsupported"
)

// requestedName reads a NameIDPolicy (SAML Core section 3.4.1.1).
func requestedName(policy *saml.NameIDPolicy, entityID string) string {
	if policy == nil {
		return ""
	}
	// Any other qualifier asks for the name that another app, or a group of apps, knows the user by.
	if qualifier := trimmed(policy.SPNameQualifier); qualifier != "" && qualifier != entityID {
		return unsupportedName
	}
	// Apps mix up which version of SAML named which format.
	format := strings.Replace(trimmed(policy.Format), ":SAML:1.1:", ":SAML:2.0:", 1)
	const formats = "urn:oasis:names:tc:SAML:2.0:nameid-format:"
	switch format {
	case "", formats + "unspecified":
		return ""
	case formats + "persistent":
		return persistentName
	case formats + "emailAddress":
		return emailName
	case formats + "transient":
		return transientName
	}
	return unsupportedName
}

func trimmed(attribute *string) string {
	if attribute == nil {
		return ""
	}
	return strings.TrimSpace(*attribute)
}

// nameKind returns the kind of NameID that answers the request.
func (r *Request) nameKind() string {
	switch {
	case r.App.NameID != config.NameIDRequested:
		return r.App.NameID
	case r.RequestedName == "":
		return persistentName
	}
	return r.RequestedName
}

// CanBeNamed is false for a request that Grant would answer with InvalidNameIDPolicy, whoever signs in.
func (r *Request) CanBeNamed() bool { return r.nameKind() != unsupportedName }

// participant returns the app's place in a session, with the name that it knows the user by.
func (s *Service) participant(ctx context.Context, r *Request, session *storage.Session, user *directory.User) storage.Participant {
	p := s.Login.Participant(ctx, session, storage.SAML, r.AppID)
	kind := r.nameKind()
	switch kind {
	case emailName:
		p.NameID, p.NameIDFormat = string(user.Email), string(saml.EmailAddressNameIDFormat)
	case transientName:
		p.NameID, p.NameIDFormat = "_"+s.Keys.Root.Tag("transient name", session.ID, r.AppID), string(saml.TransientNameIDFormat)
	default:
		p.NameID, p.NameIDFormat = user.PID, string(saml.PersistentNameIDFormat)
	}
	if r.App.NameID == config.NameIDRequested && kind != persistentName {
		// An app that has asked for several kinds must be signed out under each name.
		p.ID += "-" + kind
	}
	if r.RequestedName != "" && r.RequestedName != kind {
		s.warnOnce(r.App, "a SAML app's NameIDPolicy asks for another NameID than it is sent; see its nameId", "requested", r.RequestedName, "sent", kind)
	}
	return p
}
