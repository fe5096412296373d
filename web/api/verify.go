package api

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider"
	"github.com/airside-idp/airside/web/rest"
)

// VerifyRoute is the check on every request. It also answers for any path below it, which Envoy appends.
const VerifyRoute = "/v2/auth/verify"

// Verify must not be wrapped in CORS: a proxy would take the 204 for a preflight as a yes.
func (a *API) Verify(w http.ResponseWriter, r *http.Request) {
	if err := a.verify(w.Header(), r); err != nil {
		rest.Refuse(a.Log, w, r, err)
	}
}

func (a *API) verify(h http.Header, r *http.Request) error {
	presented, err := provider.PresentedToken(r)
	if err != nil {
		return err
	}
	if presented.DPoP != nil {
		if err := readOriginal(r, presented.DPoP); err != nil {
			return err
		}
	}
	bearer, err := a.Grants.CheckForPlatform(r.Context(), presented)
	if err != nil {
		return err
	}
	tmcID, tmcErr := agreed(r.Header, "X-Tmc-Id", "Tmcid")
	orgID, orgErr := agreed(r.Header, "X-Org-Id", "Orgid")
	if err := cmp.Or(tmcErr, orgErr, bearer.CheckTenant(config.From(r.Context()), tmcID, orgID)); err != nil {
		return err
	}
	var actor string
	if bearer.Actor != nil {
		actor = bearer.Actor.Subject
	}
	// Each is sent even if empty, so that a proxy replaces any that the caller made up.
	h.Set("X-Auth-Subject", bearer.Subject)
	h.Set("X-Auth-Email", bearer.Email)
	h.Set("X-Auth-Org-Id", cmp.Or(orgID, bearer.OrgID))
	h.Set("X-Auth-Tmc-Id", bearer.TMCID)
	h.Set("X-Auth-Role", bearer.Role)
	h.Set("X-Auth-Actor", actor)
	h.Set("X-Auth-Scope", bearer.Scope)
	return nil
}

// agreed returns the one value that a header has under either name, since a back end might read any of several.
func agreed(h http.Header, name, alias string) (string, error) {
	values := slices.Compact(slices.Concat(h[name], h[alias]))
	if len(values) > 1 {
		return "", fault.AccessDenied.New("%s is given with different values", name)
	}
	return cmp.Or(values...), nil
}
