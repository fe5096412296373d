package api

import (
	"bytes"
	"net/http"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/grant"
)

func (a *API) getAuthToken(r *http.Request, body credentialsRequest) (answer, error) {
	caller, err := a.authenticate(r, body.clientFields)
	if err != nil {
		return answer{}, err
	}
	tokens, err := a.Grants.ForAPIUser(r.Context(), caller)
	if err != nil {
		return answer{}, err
	}
	return answer{http.StatusOK, struct {
		Token  string `json:"token"`
		Expiry int    `json:"expiryTimeInSeconds"`
		Type   string `json:"type"`
	}{tokens.Access, int(tokens.Lifetime.Seconds()), "Bearer"}}, nil
}

// heldAnswer keeps a handler's status and body back, and lets its headers through.
type heldAnswer struct {
	http.ResponseWriter
	body bytes.Buffer
}

func (h *heldAnswer) WriteHeader(int)             {}
func (h *heldAnswer) Write(p []byte) (int, error) { return h.body.Write(p) }

// oauth2Token is the token endpoint, with its refusals in the envelope.
func (a *API) oauth2Token(w http.ResponseWriter, r *http.Request) {
	held := &heldAnswer{ResponseWriter: w}
	refusal := a.Provider.ServeToken(held, r)
	if refusal == nil {
		_, _ = w.Write(held.body.Bytes())
		return
	}
	status := refusal.Kind.OAuthStatus()
	if status == http.StatusBadRequest || status == http.StatusUnauthorized {
		status = http.StatusForbidden
		w.Header().Del("WWW-Authenticate")
	}
	answer{status, struct {
		envelope
		Error       string `json:"error"`
		Description string `json:"error_description"`
	}{envelopeOf(r, refusal), refusal.Kind.Name, provider.Describe(refusal)}}.write(w)
}

func (a *API) redeemAuthCode(r *http.Request, body authCodeRequest) (answer, error) {
	return tokensAnswer(a.Grants.PartnerCode(r.Context(), nil, r.PathValue("tmcId"), body.AuthCode, grant.TokenRequest{}))
}

func (a *API) bearerToken(r *http.Request, body pairRequest) (answer, error) {
	caller, err := a.authenticate(r, body.clientFields)
	if err != nil {
		return answer{}, err
	}
	return tokensAnswer(a.Grants.Trade(r.Context(), caller.Client, grant.Pair{Access: body.AccessToken, Refresh: body.RefreshToken}))
}

func (a *API) m2mCallback(r *http.Request) (answer, error) {
	bearer, err := bearerOf(r, a.Grants.Check)
	if err != nil {
		return answer{}, err
	}
	cfg := config.From(r.Context())
	meant := bearer.Audience.Contains(cfg.URL(grant.M2MRoute)) || bearer.Audience.Contains(cfg.Tokens.Audience)
	if bearer.IsUser() || !meant || !bearer.Client.May(config.M2M) {
		return answer{}, fault.AccessDenied.New("this route needs the own token of an API user with actOnBehalf, or whose partner has m2m")
	}
	return withBody(func(r *http.Request, body m2mRequest) (answer, error) {
		caller := directory.Caller{Client: bearer.Client, Credential: bearer.Credential}
		reference := directory.UserReference{Email: body.Email, PID: body.PID, OrgID: body.OrgID}
		return tokensAnswer(a.Grants.M2M(r.Context(), caller, body.AccessToken, reference, grant.TokenRequest{}))
	})(r)
}
