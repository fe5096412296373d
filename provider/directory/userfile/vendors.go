package userfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/airside-idp/airside/internal/password"
)

// vendorData are the members of a JSON user that are more than one cell.
type vendorData struct {
	// Auth0's export of password hashes.
	mongoID     json.RawMessage
	altID       string
	identifiers []struct {
		Type, Value string
		Verified    bool
	}

	// Keycloak's export. Okta has credentials too, as an object with no secret in it.
	credentials      json.RawMessage
	requiredActions  []string
	serviceAccountOf string
}

// vendorTarget returns where a member goes, or nil.
func (v *vendorData) vendorTarget(key string) any {
	switch key {
	case "_id":
		return &v.mongoID
	case "alt_id":
		return &v.altID
	case "identifiers":
		return &v.identifiers
	case "credentials":
		return &v.credentials
	case "requiredActions":
		return &v.requiredActions
	case "serviceAccountClientId":
		return &v.serviceAccountOf
	}
	return nil
}

func (o *object) addCell(name, value string) {
	o.cells = append(o.cells, cell{column: columnNamed(name), value: value})
}

// addAuth0 makes the user_id that Auth0's other exports have, and finds an email that is only among the identifiers.
func (o *object) addAuth0() {
	var id struct {
		OID string `json:"$oid"`
	}
	if o.mongoID != nil && json.Unmarshal(o.mongoID, &id) == nil && id.OID != "" {
		o.addCell("user_id", "auth0|"+cmp.Or(o.altID, id.OID))
	}
	for _, identifier := range o.identifiers {
		if identifier.Type == "email" {
			o.addCell("email", identifier.Value)
			o.addCell("email_verified", strconv.FormatBool(identifier.Verified))
		}
	}
}

// keycloakCredential has two JSON texts inside it.
type keycloakCredential struct {
	Type, SecretData, CredentialData string
	Temporary                        bool
}

func (r *reading) addKeycloak(o *object) error {
	if len(o.credentials) == 0 || o.credentials[0] != '[' {
		return nil
	}
	var credentials []keycloakCredential
	if json.Unmarshal(o.credentials, &credentials) != nil {
		return errKeycloakForm
	}
	for _, c := range credentials {
		switch {
		case c.Type == "password-history":
		case c.Type != "password":
			r.note(o.line, "has a second factor or a passkey, which is not imported")
		case c.Temporary || slices.Contains(o.requiredActions, "UPDATE_PASSWORD"):
			// Keycloak would not let it be used. Here it would last, though an admin may know it.
			r.note(o.line, "has a password that must be changed, which is not imported; the user sets a new one by mailed code")
		default:
			hash, err := c.hash()
			if err != nil {
				return err
			}
			o.addCell("password_hash", hash)
		}
	}
	return nil
}

var errKeycloakForm = errors.New("the password is not a hash with secretData and credentialData, as Keycloak exports it")

// hash returns the password's hash in the PHC format. The directory checks its cost, as for any other.
func (c keycloakCredential) hash() (string, error) {
	var secret struct{ Value, Salt []byte }
	var data struct {
		Algorithm            string
		HashIterations       int
		AdditionalParameters struct{ Type, Version, Memory, Parallelism [1]string }
	}
	if json.Unmarshal([]byte(c.CredentialData), &data) != nil {
		return "", errKeycloakForm
	}
	var function, parameters string
	switch more := data.AdditionalParameters; data.Algorithm {
	case "pbkdf2", "pbkdf2-sha256", "pbkdf2-sha512":
		function = "pbkdf2" + cmp.Or(strings.TrimPrefix(data.Algorithm, "pbkdf2"), "-sha1")
		parameters = fmt.Sprintf("i=%d", data.HashIterations)
	case "argon2":
		if cmp.Or(more.Version[0], "1.3") != "1.3" {
			return "", errors.New("the Argon2 version must be 1.3")
		}
		function = "argon2" + more.Type[0]
		parameters = fmt.Sprintf("v=19$m=%s,t=%d,p=%s", more.Memory[0], data.HashIterations, more.Parallelism[0])
	default:
		return "", fmt.Errorf("the password's algorithm %.20q is not argon2, pbkdf2, pbkdf2-sha256 or pbkdf2-sha512", data.Algorithm)
	}
	if json.Unmarshal([]byte(c.SecretData), &secret) != nil {
		return "", errKeycloakForm
	}
	return password.PHC(function, parameters, secret.Salt, secret.Value), nil
}
