package api

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/provider/directory"
)

const maxPageSize = 100

// admin is one request of a TMC's admin.
type admin struct {
	*API
	users   directory.Directory
	tmc     *config.TMC
	subject string
}

type clientID struct {
	ClientID string `json:"clientId"`
}

type credentials struct {
	clientID
	ClientSecret string `json:"clientSecret"`
}

// asAdmin authenticates before the body is read.
func (a *API) asAdmin(handle func(admin) handler) handler {
	return func(r *http.Request) (answer, error) {
		bearer, err := bearerOf(r, a.Grants.CheckForPlatform)
		if err != nil {
			return answer{}, err
		}
		cfg := config.From(r.Context())
		tmc := cfg.TMC(bearer.TMCID)
		if tmc == nil || !bearer.AdministersTMC() {
			return answer{}, fault.AccessDenied.New("this route needs a TMC_ADMIN's own token, with the whole TMC in reach")
		}
		return handle(admin{a, directory.Directory{Config: cfg, Store: a.Store}, tmc, bearer.Subject})(r)
	}
}

func (a admin) record(r *http.Request, event audit.Event, id string) {
	a.Log.Record(r.Context(), event, audit.Subject{TMC: a.tmc.ID, Client: id, Actor: a.subject})
}

func (a admin) create(r *http.Request, body newAPIUserRequest) (answer, error) {
	if body.TMCID != a.tmc.ID {
		return answer{}, fault.AccessDenied.New("tmcId is not your TMC")
	}
	id, secret, err := a.users.AddAPIUser(r.Context(), a.tmc, body.OrgID, cmp.Or(body.Role, config.RoleTMCAdmin), a.Now())
	if err != nil {
		return answer{}, err
	}
	a.record(r, audit.APIUserCreated, id)
	return answer{http.StatusOK, credentials{clientID{id}, secret}}, nil
}

func (a admin) list(r *http.Request) (answer, error) {
	query := r.URL.Query()
	size, sizeErr := strconv.Atoi(cmp.Or(query.Get("limit"), strconv.Itoa(maxPageSize)))
	offset, offsetErr := strconv.Atoi(cmp.Or(query.Get("offset"), "0"))
	if sizeErr != nil || offsetErr != nil || size < 1 || size > maxPageSize || offset < 0 {
		return answer{}, fault.InvalidRequest.New("limit must be from 1 to %d, and offset 0 or more", maxPageSize)
	}
	ids, err := a.users.APIUserIDs(r.Context(), a.tmc)
	if err != nil {
		return answer{}, err
	}
	page := []clientID{}
	for i := offset; i < len(ids) && len(page) < size; i++ {
		page = append(page, clientID{ids[i]})
	}
	return answer{http.StatusOK, struct {
		APIUsers   []clientID `json:"apiUsers"`
		TotalCount int        `json:"totalCount"`
	}{page, len(ids)}}, nil
}

func (a admin) rotate(r *http.Request, body clientID) (answer, error) {
	secret, err := a.users.RotateAPIUser(r.Context(), a.tmc, body.ClientID)
	if err != nil {
		return answer{}, err
	}
	a.record(r, audit.APIUserRotated, body.ClientID)
	return answer{http.StatusOK, credentials{body, secret}}, nil
}

func (a admin) revoke(r *http.Request, body clientID) (answer, error) {
	if err := a.users.RevokeAPIUser(r.Context(), a.tmc, body.ClientID); err != nil {
		return answer{}, err
	}
	a.record(r, audit.APIUserRevoked, body.ClientID)
	return answer{status: http.StatusNoContent}, nil
}
