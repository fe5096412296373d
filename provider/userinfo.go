package provider

import (
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/airside-idp/airside/internal/fault"
)

// BearerToken returns the token in a request's Authorization header (RFC 6750 section 2.1).
func BearerToken(r *http.Request) (string, error) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "Bearer") || token == "" || len(r.Header.Values("Authorization")) > 1 {
		return "", fault.InvalidToken.New("send an access token as Authorization: Bearer").Challenge("Bearer")
	}
	return token, nil
}

func checkUserinfoRequest(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Query().Has("access_token") {
		return fault.InvalidRequest.New("the access token belongs in the Authorization header, not in the URL")
	}
	// Some clients add parameters of their own, such as schema=openid.
	r.URL.RawQuery = ""
	if err := parseBody(w, r); err != nil {
		return err
	}
	inHeader, err := BearerToken(r)
	inBody := r.PostForm.Get("access_token")
	if inHeader != "" && inBody != "" {
		return fault.InvalidRequest.New("send the access token in one way only")
	}
	if token := cmp.Or(inHeader, inBody); token != "" {
		// The library reads the scheme in this one spelling.
		r.Header.Set("Authorization", oidc.PrefixBearer+token)
		return nil
	}
	return err
}

// UserInfo implements op.Server (OpenID Connect Core section 5.3).
func (s server) UserInfo(ctx context.Context, r *op.Request[oidc.UserInfoRequest]) (*op.Response, error) {
	info, err := s.Grants.UserInfo(ctx, r.Data.AccessToken)
	if err != nil {
		return nil, s.refuse(ctx, err)
	}
	answer, err := info.JSON()
	return s.respond(ctx, answer, err)
}
