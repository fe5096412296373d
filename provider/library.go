package provider

import (
	"context"
	"net/url"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"
	"github.com/zitadel/schema"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

// The library starts two OpenTelemetry spans for each request, which nothing here collects.
func init() { op.Tracer = noTracer{} }

type noTracer struct{ noop.Tracer }

var noSpan trace.Span = noop.Span{}

func (noTracer) Start(ctx context.Context, _ string, _ ...trace.SpanStartOption) (context.Context, trace.Span) {
	return ctx, noSpan
}

// decoder fills the library's structs for the busiest requests directly, and leaves the rest to its own, which uses reflection.
type decoder struct{ general *schema.Decoder }

func newDecoder() decoder {
	d := decoder{schema.NewDecoder()}
	d.general.IgnoreUnknownKeys(true)
	return d
}

func (d decoder) Decode(target any, values map[string][]string) error {
	switch form := url.Values(values); request := target.(type) {
	case *op.ClientCredentials:
		*request = op.ClientCredentials{
			ClientID: form.Get("client_id"), ClientSecret: form.Get("client_secret"),
			ClientAssertion: form.Get("client_assertion"), ClientAssertionType: form.Get("client_assertion_type"),
		}
	case *oidc.IntrospectionRequest:
		request.Token = form.Get("token")
	case *oidc.RefreshTokenRequest:
		request.RefreshToken = form.Get("refresh_token")
	case *oidc.ClientCredentialsRequest:
		// tokenRequestIn reads all that counts from the form.
	default:
		return d.general.Decode(target, values)
	}
	return nil
}
