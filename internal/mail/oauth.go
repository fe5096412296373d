package mail

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fetch"
)

// tokenCache keeps the access token for XOAUTH2 until it expires or the configuration is reloaded.
type tokenCache struct{ last atomic.Pointer[cachedToken] }

type cachedToken struct {
	*oauth2.Token
	settings config.SMTPOAuth
}

func (c *tokenCache) get(ctx context.Context, settings *config.SMTPOAuth) (string, error) {
	if last := c.last.Load(); last != nil && last.settings == *settings && last.Valid() {
		return last.AccessToken, nil
	}
	secret := settings.ClientSecret.Reveal()
	grant := clientcredentials.Config{TokenURL: settings.TokenURL, ClientID: settings.ClientID, ClientSecret: secret, Scopes: strings.Fields(settings.Scope)}
	token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, fetch.NewClient(fetch.MaxBytes)))
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// The library quotes the answer, which may echo the secret.
		said := strings.ReplaceAll(refusal.ErrorCode+" "+refusal.ErrorDescription, secret, "[secret]")
		err = fmt.Errorf("it answered %d: %.300q", refusal.Response.StatusCode, said)
	}
	if err != nil {
		return "", fmt.Errorf("no access token from smtp.oauth.tokenUrl: %w", err)
	}
	c.last.Store(&cachedToken{token, *settings})
	return token.AccessToken, nil
}

func (c *tokenCache) forget() { c.last.Store(nil) }
