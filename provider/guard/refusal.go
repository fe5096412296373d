package guard

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/airside-idp/airside/internal/dpop"
)

// The error codes of a challenge.
const (
	invalidToken      = "invalid_token"
	invalidProof      = "invalid_dpop_proof"
	insufficientScope = "insufficient_scope"
)

// refusal is a verdict. Any other error is an outage.
type refusal struct {
	status  int
	Code    string `json:"errorCode"`
	Message string `json:"message"`
	// These three are for the challenge.
	errorCode, scope string
	dpop             bool
}

func (r refusal) Error() string { return r.Message }

func noToken() refusal {
	return refusal{status: http.StatusUnauthorized, Code: "USER_NOT_AUTHENTICATED", Message: "send an access token as Authorization: Bearer"}
}

func unauthenticated(message string) refusal {
	r := noToken()
	r.Message, r.errorCode = message, invalidToken
	return r
}

func unproved(errorCode, message string) refusal {
	r := unauthenticated(message)
	r.errorCode, r.dpop = errorCode, true
	return r
}

func forbidden(message string) refusal {
	return refusal{status: http.StatusForbidden, Code: "FORBIDDEN", Message: message}
}

func (g *Guard) refuse(w http.ResponseWriter, r *http.Request, err error) {
	if g.options.OnError != nil {
		g.options.OnError(r, err)
	}
	answer := refusal{status: http.StatusServiceUnavailable, Code: "SERVICE_UNAVAILABLE", Message: "the token cannot be checked just now; try again shortly"}
	if errors.As(err, &answer) && (answer.status == http.StatusUnauthorized || answer.errorCode != "") {
		w.Header().Set("WWW-Authenticate", g.challenge(answer))
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(answer.status)
	// This fails only when the caller has gone.
	_ = json.NewEncoder(w).Encode(struct {
		ErrorMessages []refusal `json:"errorMessages"`
	}{[]refusal{answer}})
}

// challenge follows RFC 6750 section 3, RFC 9449 section 7.1 and RFC 9728 section 5.1.
func (g *Guard) challenge(r refusal) string {
	var params []string
	switch {
	case r.dpop:
		params = append(params, strings.TrimPrefix(dpop.Challenge(r.errorCode), dpop.Scheme+" "))
	case r.errorCode == insufficientScope, r.errorCode != "" && g.metadataURL != nil:
		params = append(params, fmt.Sprintf("error=%q", r.errorCode))
	}
	if r.scope != "" {
		params = append(params, fmt.Sprintf("scope=%q", r.scope))
	}
	if g.metadataURL != nil {
		params = append(params, fmt.Sprintf("resource_metadata=%q", g.metadataURL))
	}
	scheme := "Bearer"
	if r.dpop {
		scheme = dpop.Scheme
	}
	return strings.TrimSpace(scheme + " " + strings.Join(params, ", "))
}
