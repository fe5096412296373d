package grant

import (
	"crypto/sha256"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/provider/token"
)

// checked is what is remembered of a token that has passed. Each half counts only while what it rests on is unchanged.
type checked struct {
	// claims rest on the key that signed them.
	claims token.Access
	key    token.Signer

	// The rest rests on the configuration, and on the subject's revision in the database.
	cfg        *config.Config
	revision   uint64
	client     *config.Client
	delegation *directory.Delegation
	// email and role are the user's now, and "" in a token that a caller got for itself.
	email, role string
}

// pack moves an entry's texts into one allocation. Apart, they would be most of the garbage collector's work.
func (c *checked) pack() *checked {
	t := &c.claims
	texts := []*string{
		&t.Issuer, &t.ID, &t.Subject, &t.TMCID, &t.OrgID, &t.SessionID, &t.ACR, &t.ClientID, &t.Scope, &t.Role, &t.ClaimID, &t.GrantID, &t.Credential,
		&c.email, &c.role,
	}
	var all strings.Builder
	for _, text := range texts {
		all.WriteString(*text)
	}
	rest := strings.Clone(all.String())
	for _, text := range texts {
		*text, rest = rest[:len(*text)], rest[len(*text):]
	}
	if slices.Equal(t.Audience, c.client.Audiences) {
		t.Audience = c.client.Audiences
	}
	return c
}

type digest = [sha256.Size]byte

// checkCache holds the most recently used tokens, by digest.
type checkCache = lru.Cache[digest, *checked]

// Forget starts an empty cache of the configured size. It must follow each new configuration, which the old entries would keep in memory.
func (s *Service) Forget(size int) {
	// This fails only for a size that the configuration refuses.
	cache, _ := lru.New[digest, *checked](size)
	s.cache.Store(cache)
}
