package provider

import (
	"net/http"
	"strings"

	"github.com/airside-idp/airside/internal/dpop"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/grant"
)

// PresentedToken returns the access token of a request to one of our routes (RFC 6750 section 2.1, RFC 9449 section 7.1).
func PresentedToken(r *http.Request) (grant.Presentation, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	presented := grant.Presentation{Token: strings.TrimSpace(token)}
	switch {
	case presented.Token == "" || len(r.Header.Values("Authorization")) > 1:
	case strings.EqualFold(scheme, "Bearer"):
		return presented, nil
	case strings.EqualFold(scheme, dpop.Scheme):
		presented.DPoP = new(proofRequest(r.Context(), r.Method, r.URL.Path, r.Header))
		return presented, nil
	}
	return grant.Presentation{}, noToken()
}

// BearerToken is PresentedToken for a route whose tokens are never bound to a key.
func BearerToken(r *http.Request) (string, error) {
	presented, err := PresentedToken(r)
	if presented.DPoP != nil {
		return "", noToken()
	}
	return presented.Token, err
}

func noToken() error {
	return fault.InvalidToken.New("send an access token as Authorization: Bearer").Challenge("Bearer")
}
