package e2e

import (
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v4"
)

type described struct {
	Ref     string `yaml:"$ref"`
	Content map[string]any
	Headers map[string]any
}

type description struct {
	Paths map[string]map[string]struct{ Responses map[string]described }

	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

var openAPI = sync.OnceValue(func() *description {
	text := must(os.ReadFile("../web/api/openapi.yaml"))
	d := &description{compiler: jsonschema.NewCompiler()}
	var whole any
	for _, err := range []error{yaml.Load(text, d), yaml.Load(text, &whole), d.compiler.AddResource("urn:openapi", whole)} {
		must(0, err)
	}
	return d
})

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// templateOf returns the path in the file that a route fits, or the route.
func (d *description) templateOf(route string) string {
	for template := range d.Paths {
		if fits, _ := path.Match(pathParameter.ReplaceAllString(template, "*"), route); fits {
			return template
		}
	}
	return route
}

// hold checks an answer against the OpenAPI file. Every test's answers come through here.
func (d *description) hold(method, route string, r reply) {
	r.t.Helper()
	route, _, _ = strings.Cut(route, "?")
	route = d.templateOf(route)
	method, status := strings.ToLower(method), strconv.Itoa(r.status)
	operation, known := d.Paths[route][method]
	if !known {
		describedElsewhere := strings.HasPrefix(route, "/v2/auth/verify/") || strings.HasPrefix(route, "/v2/scim/")
		if r.status/100 == 2 && (strings.HasPrefix(route, "/v2/") || strings.HasPrefix(route, "/admin/")) && method != "options" && !describedElsewhere {
			r.t.Errorf("the OpenAPI file lacks %s %s", method, route)
		}
		return
	}
	response, known := operation.Responses[status]
	if !known {
		r.t.Fatalf("the OpenAPI file lacks the status %s of %s %s", status, method, route)
	}
	for name := range response.Headers {
		equal(r.t, "values of "+name, len(r.header.Values(name)), 1)
	}
	if response.Ref == "" && response.Content == nil {
		equal(r.t, "body", r.body, "")
		return
	}
	pointer := response.Ref
	if pointer == "" {
		pointer = strings.Join([]string{"#/paths", strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace(route), method, "responses", status}, "/")
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	schema := must(d.compiler.Compile("urn:openapi" + pointer + "/content/application~1json/schema"))
	if err := schema.Validate(map[string]any(r.object)); err != nil {
		r.t.Errorf("%s %s departs from the OpenAPI file: %v\n%s", method, route, err, r.body)
	}
}

func TestOpenAPIIsServedAndEveryRouteInItExists(t *testing.T) {
	s := start(t)
	equal(t, "the served file", s.send("GET", "/openapi.yaml", "").ok().body, string(must(os.ReadFile("../web/api/openapi.yaml"))))
	for route, operations := range openAPI().Paths {
		for method := range operations {
			if r := s.send(strings.ToUpper(method), route, ""); !slices.Contains([]int{400, 401, 403}, r.status) {
				t.Errorf("an empty %s %s got %d", method, route, r.status)
			}
		}
	}
}
