package guard

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey(id string) *jose.JSONWebKey {
	return &jose.JSONWebKey{Key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: id}
}

func TestKeysAreFollowedWithoutAFlood(t *testing.T) {
	var published atomic.Pointer[jose.JSONWebKey]
	var fetches, skew atomic.Int64
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if fetches.Add(1); published.Load() != nil {
			_ = json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{published.Load().Public()}})
		}
	}))
	defer issuer.Close()
	g, began := must(New(Options{Issuer: issuer.URL, Audience: "api"})), time.Now()
	g.now = func() time.Time { return began.Add(time.Duration(skew.Load())) }
	expect := func(what string, after time.Duration, key *jose.JSONWebKey, want int, changes ...string) {
		t.Helper()
		skew.Add(int64(after))
		claims := map[string]any{"iss": issuer.URL, "aud": "api", "exp": began.Add(48 * time.Hour).Unix(), "sub": "m", "client_id": "m", "tmc_id": "t", "role": "TMC_ADMIN", "typ": "at+jwt"}
		for i := 0; i < len(changes); i += 2 {
			claims[changes[i]] = changes[i+1]
		}
		signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, (&jose.SignerOptions{}).WithType(jose.ContentType(claims["typ"].(string)))))
		r, w := httptest.NewRequest("GET", "/", nil), httptest.NewRecorder()
		r.Header.Set("Authorization", "Bearer "+must(jwt.Signed(signer).Claims(claims).Serialize()))
		if g.Protect(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(w, r); w.Code != want {
			t.Fatalf("%s: status %d, want %d", what, w.Code, want)
		}
	}
	first, second, third := newKey("1"), newKey("2"), newKey("3")
	expect("before any keys were had", 0, first, 503)
	published.Store(first)
	expect("once they are", time.Second, first, 200)
	expect("another key under its id", 0, newKey("1"), 401)
	expect("another issuer", 0, first, 401, "iss", "https://other.example")
	expect("another type", 0, first, 401, "typ", "JWT")
	for range 20 {
		expect("a made-up key", 0, newKey("x"), 401)
	}
	if fetches.Load() != 2 {
		t.Fatalf("%d fetches, want 2", fetches.Load())
	}
	published.Store(second)
	expect("a new key", time.Second, second, 200)
	published.Store(third)
	expect("a withdrawn key", freshFor, second, 401)
	expect("an expired token", 48*time.Hour, third, 401)
	skew.Add(int64(-48 * time.Hour))
	g.keys.state = keyState{}
	expect("the key in force", 0, third, 200)
	published.Store(nil)
	expect("during an outage", time.Hour, third, 200)
	expect("after a day of it", usableFor, third, 503)
}

func TestOnlyAnAnswerThatNamesSomeoneIsAYes(t *testing.T) {
	issuer := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer issuer.Close()
	r, w := httptest.NewRequest("GET", "/", nil), httptest.NewRecorder()
	r.Header.Set("Authorization", "Bearer x")
	if must(New(Options{Issuer: issuer.URL, AskIssuer: true})).Protect(http.NotFoundHandler()).ServeHTTP(w, r); w.Code != 503 {
		t.Fatalf("status %d, want 503", w.Code)
	}
}

func TestUnsafeOptionsAreRefused(t *testing.T) {
	for _, options := range []Options{{Audience: "api"}, {Issuer: "http://id.example", Audience: "api"}, {Issuer: "https://id.example"}} {
		if _, err := New(options); err == nil {
			t.Errorf("%+v was accepted", options)
		}
	}
}

func TestNeedsNothingOfTheServerAndNoCgo(t *testing.T) {
	list := exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}} {{len .CgoFiles}}{{end}}", ".")
	list.Env = append(os.Environ(), "CGO_ENABLED=1")
	for line := range strings.Lines(string(must(list.Output()))) {
		if !strings.HasSuffix(line, " 0\n") || strings.Contains(line, "airside") && !strings.Contains(line, "provider/guard ") && !strings.Contains(line, "internal/dpop ") {
			t.Errorf("it depends on %s", line)
		}
	}
}

func TestAProofMustNameThePublicURL(t *testing.T) {
	r := httptest.NewRequest("GET", "http://chosen.example/v1/a%2Fb?c", nil)
	r.URL.Path, r.URL.RawPath = "/stripped", ""
	for want, options := range map[string]Options{
		"http://chosen.example/v1/a%2Fb":     {},
		"https://api.example/under/v1/a%2Fb": {PublicURL: "https://api.example/under/"},
		"https://mcp.example/v1/a%2Fb":       {Resource: &Resource{}},
	} {
		options.Issuer, options.Audience = "https://id.example", "https://mcp.example/mcp"
		if got := must(New(options)).urlOf(r); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
