package main

import (
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/airside-idp/airside/internal/keyset"
	"github.com/airside-idp/airside/internal/password"
)

// issue asks for tokens by client credentials, and afterwards verifies each connection's last one.
func (b *bench) issue(d time.Duration, p *process, algorithm string, keys func(*process) (keyset.Keys, error)) (sample, error) {
	ask := form("service", "/oauth2/token", "grant_type=client_credentials&scope=read")
	var used [connections]*conn
	result, err := load(p.address, d, maxRequests, func(c *conn, worker, _ int) error {
		used[worker] = c
		return c.do(ask, "200", `"access_token":"ey`)
	})
	published, keysErr := keys(p)
	if err := errors.Join(err, keysErr); err != nil {
		return result, err
	}
	for _, c := range used {
		if c == nil {
			continue
		}
		signed, err := jose.ParseSignedCompact(c.field("access_token"), []jose.SignatureAlgorithm{jose.SignatureAlgorithm(algorithm)})
		if err == nil {
			_, err = published.VerifySignature(b.ctx, signed)
		}
		if err != nil {
			return result, err
		}
	}
	return result, nil
}

func jwksOf(p *process) (keyset.Keys, error) {
	body, err := p.get("/.well-known/jwks.json")
	if err != nil {
		return nil, err
	}
	return keyset.Parse(body)
}

func keyOfFloor(p *process) (keyset.Keys, error) {
	der, err := p.get("/")
	if err != nil {
		return nil, err
	}
	key, err := x509.ParsePKIXPublicKey(der)
	return keyset.Keys{{JSONWebKey: jose.JSONWebKey{Key: key}}}, err
}

// check is one way to ask about a token, with the answers that mean yes and no.
type check struct {
	request          func(s *site, t userToken) []byte
	yes              string
	noStatus, noText string
}

var (
	verify = check{func(s *site, t userToken) []byte {
		return request("GET", "/v2/auth/verify", "", "Authorization: Bearer "+t.access, "X-Tmc-Id: tmc", "X-Org-Id: "+s.org(t.user))
	}, "X-Auth-Subject: ", "401", "revoked"}
	introspect = check{func(_ *site, t userToken) []byte {
		return form("service", "/oauth2/introspect", "token="+t.access)
	}, `"sub":"`, "200", `"active":false`}
)

// over asks about the site's tokens in turn, and wants each one's own user in the answer.
func (k check) over(s *site, duration time.Duration, count int) (sample, error) {
	requests, wanted := make([][]byte, len(s.tokens)), make([]string, len(s.tokens))
	for i, t := range s.tokens {
		requests[i], wanted[i] = k.request(s, t), k.yes+s.pid(t.user)
	}
	return load(s.address, duration, count, func(c *conn, _, n int) error {
		return c.do(requests[n%len(requests)], "200", wanted[n%len(requests)])
	})
}

const revocationsPerSecond = 10

// whileRevoking runs the load while other tokens are checked, revoked, and must be refused on the very next request.
func (k check) whileRevoking(d time.Duration, s *site) (sample, error) {
	c, err := dial(s.address)
	if err != nil {
		return sample{}, err
	}
	defer c.Close()
	revoked := make(chan error, 1)
	go func() {
		var err error
		for n := 0; n < int(d.Seconds()*revocationsPerSecond) && err == nil; n++ {
			pause := time.After(time.Second / revocationsPerSecond)
			err = s.signIn(c, n)
			ask, revoke := k.request(s, userToken{n, c.field("access_token")}), form("api", "/oauth2/revoke", "token="+c.field("refresh_token"))
			err = errors.Join(err, c.do(ask, "200", k.yes), c.do(revoke, "200", ""), c.do(ask, k.noStatus, k.noText))
			<-pause
		}
		revoked <- err
	}()
	result, err := k.over(s, d, maxRequests)
	return result, errors.Join(err, <-revoked)
}

func (s *site) refresh(d time.Duration) (sample, error) {
	var chains [connections]string
	return load(s.address, d, maxRequests, func(c *conn, worker, _ int) (err error) {
		old := chains[worker]
		if old == "" {
			err = s.signIn(c, s.spread(worker, connections))
		} else {
			err = c.do(form("api", "/oauth2/token", "grant_type=refresh_token&refresh_token="+old), "200", `"access_token":"ey`)
		}
		if chains[worker] = c.field("refresh_token"); err == nil && (chains[worker] == old || chains[worker] == "") {
			return errors.New("the refresh token was not rotated")
		}
		return err
	})
}

func (s *site) signInByM2M(d time.Duration) (sample, error) {
	return load(s.address, d, maxRequests, func(c *conn, _, n int) error { return s.signIn(c, s.spread(n, len(s.tokens))) })
}

func (s *site) signInByPassword(d time.Duration) (sample, error) {
	return load(s.address, d, maxRequests, func(c *conn, _, n int) error {
		user := s.spread(n, len(s.tokens))
		body := fmt.Sprintf(`{"clientId": "app", "email": %q, "password": %q}`, s.email(user), userPassword)
		return c.do(request("POST", "/v2/auth/login", body), "200", s.pid(user))
	})
}

// hash runs Argon2id alone, on as many cores as the server would use.
func hashAlone(d time.Duration) (sample, error) {
	stored := password.Hash(userPassword)
	return inParallel(password.Parallel(), d, maxRequests, func(int) (func(int) error, func() error, error) {
		return func(int) error {
			if password.Verify(stored, userPassword) != password.Right {
				return errors.New("the password did not match")
			}
			return nil
		}, func() error { return nil }, nil
	})
}
