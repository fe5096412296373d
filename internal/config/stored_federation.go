package config

import (
	"bytes"
	"crypto/x509"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/airside-idp/airside/internal/fetch"
	"github.com/airside-idp/airside/internal/samlmeta"
)

// Limits on a tenant's federation.
const (
	// MaxTenantMetadataBytes is for metadata that a tenant uploads, or names the URL of.
	MaxTenantMetadataBytes = fetch.MaxBytes
	// maxDefinitionBytes is for what is stored, which every server keeps in memory.
	maxDefinitionBytes = 32 << 10
	maxTenantValues    = 500
)

// IsStored reports whether a tenant entered the federation.
func (f *Federation) IsStored() bool { return f.Outbound != nil }

// Transport reaches the federation's URLs.
func (f *Federation) Transport() fetch.Transport {
	if f.IsStored() {
		return f.Outbound.Networks.Transport(f.Outbound.CA.Content)
	}
	return fetch.Trusting(f.CA.Content)
}

// BlankFederation returns an organisation's stored federation with nothing but its id.
func (c *Config) BlankFederation(orgID, kind string) *Federation {
	return &Federation{ID: StoredFederationID(orgID), Type: kind, Outbound: &c.File().Outbound}
}

// BrokenFederation stands in for one that cannot be used. Leaving it out would give its organisation passwords.
func (c *Config) BrokenFederation(orgID, cause string) *Federation {
	f := c.BlankFederation(orgID, OIDC)
	f.Broken = cause
	return f
}

// ParseFederation checks a tenant's federation, given as a JSON object with the keys of the file's.
func (c *Config) ParseFederation(orgID string, data []byte) (*Federation, error) {
	root, err := tenantNode(data)
	if err != nil {
		return nil, err
	}
	f := c.BlankFederation(orgID, "")
	root.Content = append(root.Content, textNode("id"), textNode(f.ID))
	r := &report{places: map[any]place{}}
	d := &decoder{report: r, ofTenant: true, fields: map[reflect.Type][]field{}}
	d.decodeStruct(root, reflect.ValueOf(f).Elem(), 0)
	if len(r.faults) == 0 {
		scratch := &Config{index: index{federations: map[string]*Federation{}}}
		(&checker{report: r, cfg: scratch, outbound: f.Outbound}).checkFederation(f)
	}
	if len(r.faults) > 0 {
		var messages []string
		for _, problem := range r.faults.tidy() {
			messages = append(messages, problem.Message)
		}
		return nil, errors.New(strings.Join(messages[:min(len(messages), 5)], ". "))
	}
	if definition, err := f.Definition(); err != nil || len(definition) > maxDefinitionBytes {
		return nil, errors.New("the federation's settings and certificates may have 32 KiB together")
	}
	return f, nil
}

// tenantNode reads JSON as the decoder's nodes. A YAML parser would also take anchors and tags, and misreads some escapes.
func tenantNode(data []byte) (*yaml.Node, error) {
	var object map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if !json.Valid(data) || decoder.Decode(&object) != nil || object == nil {
		return nil, errors.New("the federation must be one JSON object")
	}
	if _, given := object["id"]; given {
		return nil, errors.New("id is not yours to choose; leave it out")
	}
	budget := maxTenantValues
	root := nodeOf(object, &budget)
	if budget < 0 {
		return nil, errors.New("the federation may have at most 500 values")
	}
	return root, nil
}

func textNode(text string) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Style: yaml.DoubleQuotedStyle, Value: text}
}

func nodeOf(value any, budget *int) *yaml.Node {
	if *budget--; *budget < 0 {
		return nil
	}
	switch v := value.(type) {
	case string:
		return textNode(v)
	case []any:
		node := &yaml.Node{Kind: yaml.SequenceNode}
		for _, item := range v {
			node.Content = append(node.Content, nodeOf(item, budget))
		}
		return node
	case map[string]any:
		node := &yaml.Node{Kind: yaml.MappingNode}
		for _, key := range slices.Sorted(maps.Keys(v)) {
			node.Content = append(node.Content, textNode(key), nodeOf(v[key], budget))
		}
		return node
	case nil:
		return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!null"}
	}
	// What is left is a number, true or false.
	text, _ := json.Marshal(value)
	return textNode(string(text))
}

// definition is the stored form of a checked federation. Reading it parses no XML, so that a start with thousands is quick.
type definition struct {
	Federation
	ClientSecret string       `json:"clientSecret,omitempty"`
	Uploaded     *uploadedIDP `json:"uploaded,omitempty"`
}

type uploadedIDP struct {
	EntityID     string   `json:"entityId"`
	Binding      string   `json:"binding"`
	Location     string   `json:"location"`
	Certificates [][]byte `json:"certificates"`
}

// Definition returns what ReadFederation reads. It has the secret.
func (f *Federation) Definition() ([]byte, error) {
	d := definition{Federation: *f, ClientSecret: f.ClientSecret.Reveal()}
	if idp := f.IDP; idp != nil {
		d.Metadata, d.Uploaded = &Metadata{}, &uploadedIDP{EntityID: idp.EntityID, Binding: idp.Binding, Location: idp.Location}
		for _, certificate := range idp.Certificates {
			d.Uploaded.Certificates = append(d.Uploaded.Certificates, certificate.Raw)
		}
	}
	return json.Marshal(d)
}

// ReadFederation reverses Definition.
func (c *Config) ReadFederation(data []byte) (*Federation, error) {
	var d definition
	if err := json.Unmarshal(data, &d); err != nil {
		return nil, err
	}
	f := &d.Federation
	if f.Outbound = &c.File().Outbound; d.ClientSecret != "" {
		f.ClientSecret = Secret{value: &d.ClientSecret}
	}
	if u := d.Uploaded; u != nil {
		f.IDP = &samlmeta.IDP{EntityID: u.EntityID, Binding: u.Binding, Location: u.Location}
		for _, der := range u.Certificates {
			certificate, err := x509.ParseCertificate(der)
			if err != nil {
				return nil, err
			}
			f.IDP.Certificates = append(f.IDP.Certificates, certificate)
		}
	}
	return f, nil
}

// Settings returns a stored federation as the file would have it, but without its secret.
func (f *Federation) Settings() *Federation {
	shown := *f
	if shown.ClientSecret = (Secret{}); f.IDP != nil {
		shown.Metadata = &Metadata{XML: Text(f.IDP.XML())}
	}
	return &shown
}
