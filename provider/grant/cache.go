package grant

import (
	"crypto/sha256"
	"slices"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/provider/token"
	"github.com/airside-idp/airside/storage"
)

// checked is what is remembered of a token that has passed. It holds nothing of the
// configuration, which is applied at each check, so a reload costs the cache nothing.
type checked struct {
	// claims count for as long as the key that signed them does.
	claims token.Access
	key    token.Signer

	// The rows count for as long as the subject's revision stays the same.
	revision uint64
	// session and user are those of a user's token, and asksForGroups is true if its grant does.
	session       *storage.Session
	user          *storage.User
	asksForGroups bool
	// apiUser is that of a stored API user's own token.
	apiUser *storage.APIUser
}

// compact drops what no check needs, and moves the texts into one allocation.
// Apart, they would be most of the garbage collector's work.
func (c *checked) compact(cfg *config.Config, client *config.Client) *checked {
	t := &c.claims
	texts := []*string{&t.Issuer, &t.ID, &t.Subject, &t.TMCID, &t.OrgID, &t.SessionID, &t.ACR, &t.ClientID, &t.Scope, &t.Role, &t.ClaimID, &t.GrantID, &t.Credential}
	if c.user != nil {
		s := &storage.Session{SessionKind: c.session.SessionKind}
		u := &storage.User{TMCID: c.user.TMCID, OrgID: c.user.OrgID, Email: c.user.Email, Role: c.user.Role, UpstreamData: c.user.UpstreamData}
		u.Extra = ""
		for _, m := range c.user.Memberships {
			admits := func(r *config.Resource) bool { return r.Allow.HasGroup(u.OrgID, m.Group) }
			if client.Allow.HasGroup(u.OrgID, m.Group) || slices.ContainsFunc(cfg.Resources, admits) {
				u.Memberships = append(u.Memberships, storage.Membership{Group: strings.Clone(m.Group), Source: storage.Source(strings.Clone(string(m.Source)))})
			}
		}
		c.session, c.user = s, u
		texts = append(texts, &s.OrgID, &s.Via, &s.Authority, &s.PartnerID, &s.APIUserID, &s.Credential, &s.Flow,
			&u.TMCID, &u.OrgID, (*string)(&u.Email), &u.Role, &u.FederationID, &u.Authority)
	}
	var all strings.Builder
	for _, text := range texts {
		all.WriteString(*text)
	}
	rest := strings.Clone(all.String())
	for _, text := range texts {
		*text, rest = rest[:len(*text)], rest[len(*text):]
	}
	if slices.Equal(t.Audience, client.Audiences) {
		t.Audience = client.Audiences
	}
	return c
}

type digest = [sha256.Size]byte

// checkCache holds the most recently used tokens, by digest.
type checkCache = lru.Cache[digest, *checked]

// ResizeCache sets how many checked tokens are remembered.
func (s *Service) ResizeCache(size int) { s.cache.Resize(size) }
