package samlidp

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/crewjam/saml"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/storage"
)

const roundLifetime = 15 * time.Minute

// Round takes a browser to each SAML app of a session that has already ended (SAML Profiles section 4.4).
// Between two apps it is stored under the RelayState, since a cross-site POST brings no cookie.
type Round struct {
	Pending []storage.Participant
	// Partial is true once an app could not be signed out.
	Partial bool
	// Asker is the SAML app that began it, or nil. Otherwise Resume is the caller's own note of what comes after.
	Asker  *Asker
	Resume string
}

// Asker is an app that waits for the answer to its logout request.
type Asker struct{ AppID, RequestID, RelayState string }

// SignOut ends a session, and adds its SAML apps to the round.
func (s *Service) SignOut(ctx context.Context, round *Round, sessionID string) error {
	sessionID, err := s.Store.LatestOf(ctx, sessionID)
	if err != nil {
		return err
	}
	participants, err := s.Store.Participants(ctx, sessionID)
	if err != nil {
		return err
	}
	round.Pending = append(round.Pending, slices.DeleteFunc(participants, func(p storage.Participant) bool {
		return round.Asker != nil && p.AppID == round.Asker.AppID
	})...)
	return s.Login.SignOut(ctx, sessionID)
}

// ReceiveLogout takes an app's LogoutRequest, and ends the sessions that it names; or its LogoutResponse. Either way the round goes on.
func (s *Service) ReceiveLogout(r *http.Request) (*Round, error) {
	ctx := r.Context()
	if r.Form.Has("SAMLResponse") {
		return s.resume(r)
	}
	parsed, err := saml.NewIdpLogoutRequest(&saml.IdentityProvider{}, r)
	if err != nil {
		return nil, invalid(err)
	}
	m, err := s.read(ctx, r, "LogoutRequest", parsed.RequestBuffer, parsed.RelayState)
	if err != nil {
		return nil, err
	}
	named, indexes, err := s.whomItNames(ctx, m, parsed)
	if err != nil {
		return nil, err
	}
	participants, err := s.Store.ParticipantsNamed(ctx, m.app.ID, named)
	if err != nil {
		return nil, err
	}
	round := &Round{Asker: &Asker{m.app.ID, m.root.SelectAttrValue("ID", ""), m.relayState}}
	for _, p := range participants {
		if len(indexes) == 0 || slices.ContainsFunc(indexes, func(index string) bool { return secret.Equal(index, p.ID) }) {
			if err := s.SignOut(ctx, round, p.SID); err != nil {
				return nil, err
			}
		}
	}
	return round, nil
}

// whomItNames believes a signature or, from an app that promises none, a SessionIndex, which only that app was told.
func (s *Service) whomItNames(ctx context.Context, m *message, parsed *saml.IdpLogoutRequest) (name string, indexes []string, err error) {
	if !m.verifiable() {
		for _, index := range m.root.SelectElements("SessionIndex") {
			indexes = append(indexes, strings.TrimSpace(index.Text()))
		}
		if name = childText(m.root, "NameID"); len(indexes) == 0 || !isText(name) {
			return "", nil, fault.InvalidRequest.New("an unsigned logout request needs the assertion's NameID and SessionIndex")
		}
		return name, indexes, nil
	}
	parsed.IDP, parsed.Now = m.idp, s.Now()
	if err := parsed.Validate(); err != nil {
		return "", nil, invalid(err)
	}
	for _, index := range parsed.Request.AllSessionIndexes() {
		indexes = append(indexes, index.Value)
	}
	// Without an index, a replay would end sessions that began since.
	now := storage.At(s.Now())
	if first, err := s.Store.UseOnce(ctx, "logout "+secret.Digest(m.app.ID+" "+parsed.Request.ID), now, now.Add(roundLifetime)); err != nil {
		return "", nil, err
	} else if !first {
		return "", nil, fault.InvalidRequest.New("the logout request has been used before")
	}
	return strings.TrimSpace(parsed.Request.NameID.Value), indexes, nil
}

// resume needs no signature on the response: the RelayState is secret, and all that the app can say is whether it succeeded.
func (s *Service) resume(r *http.Request) (*Round, error) {
	ctx, round := r.Context(), &Round{}
	id := secret.Digest(r.Form.Get("RelayState"))
	sealed, err := s.Store.State(ctx, id, storage.At(s.Now()))
	if err != nil {
		return nil, err
	}
	if sealed == "" {
		return nil, fault.InvalidRequest.New("no sign-out waits for this answer; the app must return the RelayState that it was sent")
	}
	plain, err := s.Keys.Root.Derive("attempts").Open(sealed, id)
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(plain, round); err != nil {
		return nil, err
	}
	round.Partial = round.Partial || !reportsSuccess(r)
	return round, nil
}

func reportsSuccess(r *http.Request) bool {
	// The library undoes a binding's encoding only for requests.
	renamed := r.Clone(r.Context())
	renamed.URL.RawQuery = strings.Replace(r.URL.RawQuery, "SAMLResponse=", "SAMLRequest=", 1)
	renamed.PostForm.Set("SAMLRequest", r.PostForm.Get("SAMLResponse"))
	decoded, err := saml.NewIdpLogoutRequest(&saml.IdentityProvider{}, renamed)
	return err == nil && len(decoded.RequestBuffer) <= maxMessageBytes && ConfirmLogout(decoded.RequestBuffer) == nil
}

// ConfirmLogout fails unless a document has a LogoutResponse with the status Success.
func ConfirmLogout(response []byte) error {
	document := etree.NewDocument()
	if document.ReadFromBytes(response) != nil || document.FindElement("//LogoutResponse/Status/StatusCode[@Value='"+saml.StatusSuccess+"']") == nil {
		return errors.New("the app did not answer with a LogoutResponse of status Success")
	}
	return nil
}

// Next returns where the browser goes next, or nil if the round is over and no SAML app waits for it.
func (s *Service) Next(ctx context.Context, round *Round) (*provider.Reply, error) {
	for len(round.Pending) > 0 {
		p := round.Pending[0]
		round.Pending = round.Pending[1:]
		app, err := s.app(ctx, p.AppID)
		if err == nil {
			if endpoint := app.sp.LogoutEndpoint(browserBindings...); endpoint != nil {
				return s.visit(ctx, round, *endpoint, p)
			}
		}
		round.Partial = round.Partial || err != nil || app.sp.LogoutEndpoint(saml.SOAPBinding) == nil
	}
	if round.Asker == nil {
		return nil, nil
	}
	app, err := s.app(ctx, round.Asker.AppID)
	if err != nil {
		return nil, err
	}
	endpoint := app.sp.LogoutEndpoint(browserBindings...)
	if endpoint == nil {
		return nil, nil
	}
	return s.logoutResponse(ctx, *endpoint, round)
}

func (s *Service) visit(ctx context.Context, round *Round, endpoint saml.Endpoint, p storage.Participant) (*provider.Reply, error) {
	state, deadline := secret.New(), storage.At(s.Now().Add(roundLifetime))
	plain, err := json.Marshal(round)
	if err != nil {
		return nil, err
	}
	sealed, err := s.Keys.Root.Derive("attempts").Seal(plain, secret.Digest(state))
	if err != nil {
		return nil, err
	}
	if err := s.Store.SaveState(ctx, secret.Digest(state), sealed, deadline); err != nil {
		return nil, err
	}
	return s.logoutRequest(ctx, endpoint, p, state)
}
