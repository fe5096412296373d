package grant

import (
	"slices"
	"strings"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/storage"
)

// resourceSeparator can be in no audience, since the configuration takes only single lines.
const resourceSeparator = "\n"

func unknownAudience() error {
	return fault.InvalidTarget.New("the audience is not among the caller's audiences")
}

// CheckResources refuses a `resource` (RFC 8707) that is not one of the client's audiences.
func CheckResources(client *config.Client, resources []string) error {
	if !Scope(resources).Within(client.Audiences) {
		return fault.InvalidTarget.New("resource is not among the audiences of %s", client.ID)
	}
	return nil
}

func joinResources(resources []string) string { return strings.Join(resources, resourceSeparator) }

// audiencesOf returns the audiences of a grant's next access token: those that are asked for now, or all that the grant has.
func audiencesOf(grant *storage.Grant, client *config.Client, asked []string) ([]string, error) {
	granted := client.Audiences
	if grant.Resources != "" {
		granted = slices.DeleteFunc(strings.Split(grant.Resources, resourceSeparator), func(resource string) bool {
			return !slices.Contains(client.Audiences, resource)
		})
	}
	switch {
	case len(asked) == 0:
		return granted, nil
	case !Scope(asked).Within(granted):
		return nil, fault.InvalidTarget.New("resource is not among the audiences that were granted")
	}
	return asked, nil
}
