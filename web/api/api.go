// Package api serves the JSON routes: thin adapters over packages login and grant.
package api

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/limit"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/grant"
	"github.com/airside-idp/airside/provider/login"
)

// API is the JSON routes.
type API struct {
	Login     *login.Service
	Grants    *grant.Service
	Provider  *provider.Provider
	Directory *directory.Service
	Log       audit.Log
}

// Routes returns the handlers by path.
func (a *API) Routes() map[string]http.Handler {
	notFound := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.refuse(w, r, fault.NotFound.New("there is no such route"))
	})
	return map[string]http.Handler{
		"/v2/auth/config":         a.post(withBody(a.authConfig)),
		"/v2/auth/login":          a.post(withBody(a.login)),
		"/v2/auth/register":       a.post(withBody(a.register)),
		"/v2/auth/verify-otp":     a.post(withBody(a.verifyOTP)),
		"/v2/auth/verify-mfa":     a.post(withBody(a.verifyMFA)),
		"/v2/auth/select-profile": a.post(withBody(a.selectProfile)),
		"/v2/auth/logout":         a.post(a.logout),

		"/get-auth-token":                  a.post(withBody(a.getAuthToken)),
		"/v2/auth/oauth2-token":            http.HandlerFunc(a.oauth2Token),
		"/v2/auth/token/companies/{tmcId}": a.post(withBody(a.redeemAuthCode)),
		"/v2/auth/bearer-token":            a.post(withBody(a.bearerToken)),
		grant.M2MRoute:                     a.post(a.m2mCallback),

		"/v2/api-users": a.serve(map[string]handler{
			http.MethodGet:  a.asAdmin(func(m admin) handler { return m.list }),
			http.MethodPost: a.asAdmin(func(m admin) handler { return withBody(m.create) }),
		}),
		"/v2/api-users/rotate": a.post(a.asAdmin(func(m admin) handler { return withBody(m.rotate) })),
		"/v2/api-users/revoke": a.post(a.asAdmin(func(m admin) handler { return withBody(m.revoke) })),

		"/v2":  notFound,
		"/v2/": notFound,
	}
}

// answer is a status and a body, which is nil for none.
type answer struct {
	status int
	body   any
}

type handler func(r *http.Request) (answer, error)

func (a *API) post(handle handler) http.Handler {
	return a.serve(map[string]handler{http.MethodPost: handle})
}

func (a *API) serve(byMethod map[string]handler) http.Handler {
	allowed := slices.Sorted(maps.Keys(byMethod))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handle := byMethod[r.Method]
		if handle == nil {
			w.Header().Set("Allow", strings.Join(allowed, ", "))
			a.refuse(w, r, fault.WrongMethod.New("use %s", strings.Join(allowed, " or ")))
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, limit.BodyBytes)
		if result, err := handle(r); err != nil {
			a.refuse(w, r, err)
		} else {
			result.write(w)
		}
	})
}

func (a answer) write(w http.ResponseWriter) {
	if a.body == nil {
		w.WriteHeader(a.status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(a.status)
	// The bodies are our own structs, so this fails only when the caller has gone.
	_ = json.NewEncoder(w).Encode(a.body)
}

// request is a body that knows which of its fields must be given.
type request interface {
	required() []field
}

type field struct{ name, value string }

// withBody decodes and checks the body. Unknown fields pass, so that callers may be newer than we are.
func withBody[T request](handle func(*http.Request, T) (answer, error)) handler {
	return func(r *http.Request) (answer, error) {
		data, err := io.ReadAll(r.Body)
		if err != nil {
			return answer{}, limit.BodyFault(err, "the body could not be read")
		}
		var body T
		// The decoder would turn every invalid byte into one same character, also in a password.
		if !utf8.Valid(data) {
			return answer{}, fault.InvalidRequest.New("the body is not UTF-8")
		}
		if err := json.Unmarshal(data, &body); err != nil {
			if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrongType.Field != "" {
				return answer{}, fault.InvalidRequest.New("%s must be a %s", lastName(wrongType.Field), wrongType.Type)
			}
			return answer{}, fault.InvalidRequest.New("the body must be one JSON object")
		}
		for _, f := range body.required() {
			if f.value == "" {
				return answer{}, fault.InvalidRequest.New("%s is missing", f.name)
			}
		}
		return handle(r, body)
	}
}

// lastName drops the names of embedded structs from a field's path.
func lastName(path string) string { return path[strings.LastIndex(path, ".")+1:] }

func (a *API) authenticate(r *http.Request, c clientFields) (directory.Caller, error) {
	return a.Provider.Authenticate(r.Context(), provider.Credentials{ClientID: c.ClientID, Secret: c.ClientSecret, Assertion: c.ClientAssertion})
}

func bearerOf(r *http.Request, check func(context.Context, string) (*grant.Bearer, error)) (*grant.Bearer, error) {
	raw, err := provider.BearerToken(r)
	if err != nil {
		return nil, err
	}
	return check(r.Context(), raw)
}

// envelope is the body of every error.
type envelope struct {
	DebugIdentifier string         `json:"debugIdentifier"`
	ErrorMessages   []errorMessage `json:"errorMessages"`
}

type errorMessage struct {
	ErrorCode string `json:"errorCode"`
	Message   string `json:"message"`
}

func envelopeOf(r *http.Request, refusal *fault.Error) envelope {
	return envelope{audit.RequestOf(r.Context()).ID, []errorMessage{{refusal.Kind.Code, refusal.Message}}}
}

func (a *API) refuse(w http.ResponseWriter, r *http.Request, err error) {
	refusal := a.Log.Refusal(r.Context(), err)
	refusal.SetHeaders(w.Header())
	answer{refusal.Kind.Status, envelopeOf(r, refusal)}.write(w)
}
