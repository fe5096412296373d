package provider

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/airside-idp/airside/internal/fault"
)

// claimsRequest is the `claims` parameter (OpenID Connect Core section 5.5).
// What cannot be read of it is ignored, as the section asks, unless that would drop a demand for a sub or an acr.
type claimsRequest struct {
	IDToken  json.RawMessage `json:"id_token"`
	Userinfo json.RawMessage `json:"userinfo"`
}

func membersOf(object json.RawMessage) (members map[string]json.RawMessage) {
	if json.Unmarshal(object, &members) != nil {
		return nil
	}
	return members
}

type claimRequest struct {
	Essential bool  `json:"essential"`
	Value     any   `json:"value"`
	Values    []any `json:"values"`
}

// texts returns the values that the claim may have. One that is no text stands as "", which no sub or acr is.
func (r claimRequest) texts() (texts []string) {
	values := r.Values
	if r.Value != nil {
		values = []any{r.Value}
	}
	for _, value := range values {
		text, _ := value.(string)
		texts = append(texts, text)
	}
	return texts
}

// readClaims notes the claims that are asked for by name. Only sub and acr can be asked to have a value.
func (a *Authorization) readClaims() error {
	if !a.Params.Has("claims") {
		return nil
	}
	var request claimsRequest
	if json.Unmarshal([]byte(a.Params.Get("claims")), &request) != nil {
		return fault.InvalidRequest.New("claims must be a JSON object")
	}
	idToken := membersOf(request.IDToken)
	a.IDTokenClaims = slices.Sorted(maps.Keys(idToken))
	a.UserinfoClaims = slices.Sorted(maps.Keys(membersOf(request.Userinfo)))
	var acr, sub claimRequest
	for name, demand := range map[string]*claimRequest{"acr": &acr, "sub": &sub} {
		if idToken[name] != nil && json.Unmarshal(idToken[name], demand) != nil {
			return fault.InvalidRequest.New("the %s in claims must be null, or an object with essential, value or values", name)
		}
	}
	if len(acr.texts()) > 0 {
		a.acrValues, a.acrIsEssential = acr.texts(), acr.Essential
	}
	for _, subject := range sub.texts() {
		if subject == "" || a.hintSubject != "" && a.hintSubject != subject {
			return fault.InvalidRequest.New("the sub in claims must be one text, and the same as in id_token_hint")
		}
		a.hintSubject = subject
	}
	return nil
}
