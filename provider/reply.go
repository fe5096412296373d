package provider

import (
	"net/url"
	"strings"
)

// Reply is a message that the browser carries to an app, at an address registered for it.
type Reply struct {
	URI    string
	Params url.Values
	// ByPost asks for a form that submits itself, in place of a redirect.
	ByPost bool
	// InFragment keeps a redirect's parameters from the app's server.
	InFragment bool
}

// Location returns the redirect that carries the reply. The registered URI's own query stays as written.
func (r Reply) Location() string {
	switch {
	case len(r.Params) == 0:
		return r.URI
	case r.InFragment:
		// Scripts that read a fragment do not all take + for a space.
		return r.URI + "#" + strings.ReplaceAll(r.Params.Encode(), "+", "%20")
	case strings.Contains(r.URI, "?"):
		return r.URI + "&" + r.Params.Encode()
	}
	return r.URI + "?" + r.Params.Encode()
}
