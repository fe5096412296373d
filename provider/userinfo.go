package provider

import (
	"context"
	"net/http"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/grant"
)

func checkUserinfoRequest(w http.ResponseWriter, r *http.Request) error {
	if r.URL.Query().Has("access_token") {
		return fault.InvalidRequest.New("the access token belongs in the Authorization header, not in the URL")
	}
	// Some clients add parameters of their own, such as schema=openid.
	r.URL.RawQuery = ""
	if err := parseBody(w, r); err != nil {
		return err
	}
	if r.PostForm.Get("access_token") == "" {
		return nil
	}
	if _, err := PresentedToken(r); err == nil {
		return fault.InvalidRequest.New("send the access token in one way only")
	}
	r.Header.Set("Authorization", oidc.PrefixBearer+r.PostForm.Get("access_token"))
	return nil
}

// withPresentation reads the access token for the library, which knows one scheme in one spelling.
func (p *Provider) withPresentation(library http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		presented, err := PresentedToken(r)
		if err != nil {
			op.WriteError(w, r, p.refuse(r.Context(), err), nil)
			return
		}
		r.Header.Set("Authorization", oidc.PrefixBearer+presented.Token)
		library.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), presentationKey{}, presented)))
	})
}

// UserInfo implements op.Server (OpenID Connect Core section 5.3).
func (s server) UserInfo(ctx context.Context, _ *op.Request[oidc.UserInfoRequest]) (*op.Response, error) {
	info, err := s.Grants.UserInfo(ctx, ctx.Value(presentationKey{}).(grant.Presentation))
	if err != nil {
		return nil, s.refuse(ctx, err)
	}
	answer, err := info.JSON()
	return s.respond(ctx, answer, err)
}
