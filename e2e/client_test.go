package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
)

type object map[string]any

func (o object) text(key string) string {
	value, _ := o[key].(string)
	return value
}

type reply struct {
	object
	t      *testing.T
	status int
	header http.Header
	body   string
}

// send makes one request, with pairs of header names and values, and follows no redirect.
func (s *site) send(method, route, body string, headers ...string) reply {
	s.t.Helper()
	request := must(http.NewRequest(method, s.issuer+route, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := transport.RoundTrip(request)
	noError(s.t, err)
	defer response.Body.Close()
	r := reply{t: s.t, status: response.StatusCode, header: response.Header, body: string(must(io.ReadAll(response.Body)))}
	if slices.Contains([]string{"application/json", "application/scim+json"}, r.header.Get("Content-Type")) && method != "HEAD" {
		noError(s.t, json.Unmarshal([]byte(r.body), &r.object))
	}
	if s.dir != "" {
		openAPI().hold(method, route, r)
	}
	for _, key := range []string{"access_token", "refresh_token", "id_token", "accessToken", "refreshToken", "challengeId", "scimToken", "device_code", "request_uri"} {
		s.keepSecret(r.text(key))
	}
	return r
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("status %d, want %d: %s", r.status, status, r.body)
	}
	return r
}

func (r reply) ok() reply {
	r.t.Helper()
	return r.is(http.StatusOK)
}

// refused checks an error in OAuth's form.
func (r reply) refused(status int, name string) reply {
	r.t.Helper()
	equal(r.t, "error in "+r.body, r.is(status).text("error"), name)
	return r
}

// failed checks an error in the JSON routes' form.
func (r reply) failed(status int, code string) reply {
	r.t.Helper()
	contains(r.t, r.is(status).body, `"errorMessages":[{"errorCode":"`+code+`","message":"`)
	equal(r.t, "debugIdentifier", r.text("debugIdentifier"), r.header.Get("X-Request-Id"))
	return r
}

// values builds parameters from pairs. A later pair replaces an earlier one, and "" removes it.
func values(pairs ...string) url.Values {
	params := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if params.Set(pairs[i], pairs[i+1]); pairs[i+1] == "" {
			params.Del(pairs[i])
		}
	}
	return params
}

const formType = "application/x-www-form-urlencoded"

func secretOf(client string) string { return client + "-secret-0123456789" }

func basic(id, secret string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+secret))
}

// post sends a form as a client: by Basic, as the public client by its id, or for "" as nobody.
func (s *site) post(client, route string, pairs ...string) reply {
	s.t.Helper()
	if client == "native" || client == "" {
		return s.send("POST", route, values(append([]string{"client_id", client}, pairs...)...).Encode(), "Content-Type", formType)
	}
	return s.send("POST", route, values(pairs...).Encode(), "Content-Type", formType, "Authorization", basic(client, secretOf(client)))
}

var callbacks = map[string]string{
	"booking": "https://booking.example/callback", "wiki": "https://wiki.example/callback", "native": "http://127.0.0.1/callback",
	"bank": "https://bank.example/callback",
}

// The example of RFC 7636 appendix B.
const (
	verifier  = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk"
	challenge = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"
)

func authorizeParams(client string, pairs ...string) url.Values {
	return values(append([]string{
		"client_id", client, "redirect_uri", callbacks[client], "response_type", "code", "scope", "openid offline_access",
		"state", "st/ate &=", "nonce", "n-0S6", "code_challenge", challenge, "code_challenge_method", "S256",
	}, pairs...)...)
}

func (s *site) redeem(client, code string, pairs ...string) reply {
	s.t.Helper()
	return s.post(client, "/oauth2/token", append([]string{
		"grant_type", "authorization_code", "code", code, "redirect_uri", callbacks[client], "code_verifier", verifier,
	}, pairs...)...)
}

func (s *site) refresh(client, token string, pairs ...string) reply {
	s.t.Helper()
	return s.post(client, "/oauth2/token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, pairs...)...)
}

func (s *site) userinfo(token string) reply {
	s.t.Helper()
	return s.send("GET", "/oauth2/userinfo", "", "Authorization", "Bearer "+token)
}

func (s *site) active(client, token string) bool {
	s.t.Helper()
	return s.post(client, "/oauth2/introspect", "token", token).ok().object["active"].(bool)
}

// api calls a JSON route as the public first-party client. The pair "from" is the caller's address.
func (s *site) api(route string, pairs ...string) reply {
	s.t.Helper()
	body := map[string]string{}
	for name, value := range values(append([]string{"clientId", "native"}, pairs...)...) {
		body[name] = value[0]
	}
	return s.send("POST", "/v2/auth/"+route, string(must(json.Marshal(body))), "Content-Type", "application/json", "X-Forwarded-For", body["from"])
}

func (s *site) login(email, password string, pairs ...string) reply {
	s.t.Helper()
	return s.api("login", append([]string{"email", email, "password", password}, pairs...)...)
}

// register starts a sign-up or a reset, and returns the challenge and the mailed code.
func (s *site) register(email, password string, pairs ...string) (challengeID, code string) {
	s.t.Helper()
	r := s.api("register", append([]string{"email", email, "password", password}, pairs...)...).is(http.StatusAccepted)
	return r.text("challengeId"), s.inbox.last(email).code()
}

func (s *site) verify(challengeID, code string, pairs ...string) reply {
	s.t.Helper()
	return s.api("verify-otp", append([]string{"challengeId", challengeID, "otp", code}, pairs...)...)
}

func (s *site) setPassword(email, password string, pairs ...string) reply {
	s.t.Helper()
	challengeID, code := s.register(email, password, pairs...)
	return s.verify(challengeID, code, pairs...)
}

func otherCode(code string) string {
	if code == "000000" {
		return "000001"
	}
	return "000000"
}

func jwtPart(token string, index int) (part object) {
	if err := json.Unmarshal(must(base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[index])), &part); err != nil {
		panic(err)
	}
	return part
}

func claims(token string) object { return jwtPart(token, 1) }

// race makes that many calls at once, and returns the replies that succeeded.
func race(callers int, call func() reply) (succeeded []reply) {
	var wg sync.WaitGroup
	var mu sync.Mutex
	for range callers {
		wg.Go(func() {
			if r := call(); r.status == http.StatusOK {
				mu.Lock()
				defer mu.Unlock()
				succeeded = append(succeeded, r)
			}
		})
	}
	wg.Wait()
	return succeeded
}

// address returns the nth address of a documentation range, for X-Forwarded-For.
func address(n int) string { return fmt.Sprintf("192.0.2.%d", n) }
