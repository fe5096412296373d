package api

import (
	"context"
	"net/http"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/limit"
	"github.com/airside-idp/airside/provider/grant"
	"github.com/airside-idp/airside/provider/login"
	"github.com/airside-idp/airside/provider/throttle"
)

func (a *API) authConfig(r *http.Request, body emailRequest) (answer, error) {
	route, err := a.Login.Route(r.Context(), body.query())
	if err != nil {
		return answer{}, err
	}
	return answer{http.StatusOK, struct {
		TMCID            string `json:"tmcId"`
		OrgID            string `json:"orgId"`
		AuthProviderType string `json:"authProviderType"`
	}{route.Org.TMC.ID, route.Org.ID, route.Org.Method()}}, nil
}

func (a *API) login(r *http.Request, body passwordRequest) (answer, error) {
	return a.step(r, body.stepFields, func(ctx context.Context, agent login.UserAgent) (*login.Outcome, error) {
		return a.Login.Password(ctx, agent, body.query(), body.Password)
	})
}

func (a *API) register(r *http.Request, body registerRequest) (answer, error) {
	return a.step(r, body.stepFields, func(ctx context.Context, agent login.UserAgent) (*login.Outcome, error) {
		return a.Login.Register(ctx, agent, body.query(), body.Password, body.Name)
	})
}

func (a *API) verifyOTP(r *http.Request, body otpRequest) (answer, error) {
	return a.step(r, body.stepFields, func(ctx context.Context, agent login.UserAgent) (*login.Outcome, error) {
		return a.Login.VerifyCode(ctx, agent, body.ChallengeID, body.OTP)
	})
}

func (a *API) verifyMFA(r *http.Request, body otpRequest) (answer, error) {
	return a.step(r, body.stepFields, func(ctx context.Context, agent login.UserAgent) (*login.Outcome, error) {
		return a.Login.VerifyFactor(ctx, agent, body.ChallengeID, login.Answer{Code: body.OTP})
	})
}

func (a *API) selectProfile(r *http.Request, body profileRequest) (answer, error) {
	return a.step(r, body.stepFields, func(ctx context.Context, agent login.UserAgent) (*login.Outcome, error) {
		return a.Login.SelectProfile(ctx, agent, body.ChallengeID, body.PID)
	})
}

// step runs one step of a sign-in for a first-party client, and answers with where it stands.
func (a *API) step(r *http.Request, c stepFields, run func(context.Context, login.UserAgent) (*login.Outcome, error)) (answer, error) {
	client, err := a.authenticate(r, c.clientFields)
	if err != nil {
		return answer{}, err
	}
	if !client.FirstParty {
		return answer{}, fault.AccessDenied.New("only a client with firstParty: true may use this route")
	}
	ctx, err := viaBackEnd(r.Context(), client.Client, c.EndUserIP)
	if err != nil {
		return answer{}, err
	}
	outcome, err := run(ctx, login.UserAgent{Binding: "client " + client.ID, ClientID: client.ID, Device: client.Name, Languages: r.Header.Values("Accept-Language")})
	if err != nil {
		return answer{}, err
	}
	switch outcome.Step {
	case login.EnterCode:
		return answer{http.StatusAccepted, challenge{outcome.ChallengeID}}, nil
	case login.ProveFactor:
		refusal := a.Log.Refusal(r.Context(), fault.FactorRequired.New("send an authenticator or recovery code to /v2/auth/verify-mfa"))
		return answer{refusal.Kind.Status, struct {
			envelope
			challenge
		}{envelopeOf(r, refusal), challenge{outcome.ChallengeID}}}, nil
	case login.Enrol:
		return answer{}, fault.EnrolmentRequired.New("the organisation requires a second factor; enrol one by signing in at %s", config.From(r.Context()).URL("/account"))
	case login.PickProfile:
		return a.askForProfile(r, outcome), nil
	}
	return tokensAnswer(a.Grants.ForSession(r.Context(), client.Client, outcome.Session))
}

// viaBackEnd gives a confidential client its own allowance, and lets it name the person's address.
func viaBackEnd(ctx context.Context, client *config.Client, endUserIP string) (context.Context, error) {
	address := limit.ParseAddress(endUserIP)
	switch {
	case endUserIP != "" && client.Public():
		return nil, fault.AccessDenied.New("only a confidential client may send endUserIp")
	case endUserIP != "" && !address.IsValid():
		return nil, fault.InvalidRequest.New("endUserIp must be one IPv4 or IPv6 address")
	case client.Public():
		return ctx, nil
	}
	return throttle.ViaBackEnd(ctx, client.ID, address), nil
}

type challenge struct {
	ChallengeID string `json:"challengeId"`
}

type profile struct {
	PID     string `json:"pid"`
	TMCID   string `json:"tmcId"`
	OrgID   string `json:"orgId"`
	OrgName string `json:"orgName"`
	Name    string `json:"name,omitempty"`
}

func (a *API) askForProfile(r *http.Request, outcome *login.Outcome) answer {
	var profiles []profile
	for _, user := range outcome.Profiles {
		if org := config.From(r.Context()).Org(user.OrgID); org != nil {
			profiles = append(profiles, profile{user.PID, user.TMCID, org.ID, org.Name, user.Name})
		}
	}
	refusal := a.Log.Refusal(r.Context(), fault.ProfileRequired.New("this email has several profiles; choose one at /v2/auth/select-profile"))
	return answer{refusal.Kind.Status, struct {
		envelope
		challenge
		Profiles []profile `json:"profiles"`
	}{envelopeOf(r, refusal), challenge{outcome.ChallengeID}, profiles}}
}

func tokensAnswer(t *grant.Tokens, err error) (answer, error) {
	if err != nil {
		return answer{}, err
	}
	return answer{http.StatusOK, struct {
		AccessToken  string `json:"accessToken"`
		RefreshToken string `json:"refreshToken,omitempty"`
		TokenType    string `json:"tokenType"`
		ExpiresIn    int    `json:"expiresIn"`
		PID          string `json:"pid"`
		OrgID        string `json:"orgId"`
		TMCID        string `json:"tmcId"`
	}{t.Access, t.Refresh, "Bearer", int(t.Lifetime.Seconds()), t.Claims.Subject, t.Claims.OrgID, t.Claims.TMCID}}, nil
}

func (a *API) logout(r *http.Request) (answer, error) {
	bearer, err := bearerOf(r, a.Grants.Check)
	if err != nil {
		return answer{}, err
	}
	if !bearer.IsUser() || !bearer.Client.FirstParty && bearer.Actor == nil {
		return answer{}, fault.AccessDenied.New("only a user's token from a first-party client or a partner flow can end a session here")
	}
	return answer{status: http.StatusNoContent}, a.Login.SignOut(r.Context(), bearer.SessionID)
}
