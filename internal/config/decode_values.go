package config

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v4"

	"github.com/airside-idp/airside/internal/suggest"
	"github.com/airside-idp/airside/internal/textenc"
)

const maxSecretFileBytes = 64 << 10

// decodeValue fills a leaf of the grammar, and reports false for a list or a struct.
func (d *decoder) decodeValue(node *yaml.Node, pointer any, f field) bool {
	switch target := pointer.(type) {
	case *Secret:
		d.decodeSecret(node, target)
	case *Headers:
		*target = decodeMap[Secret](d, node, target, "headers item", "{X-Api-Key: {env: PARTNER_KEY}}")
	case *Claims:
		*target = decodeMap[Claim](d, node, target, "claims item", "{policy: {value: readwrite}}")
	case *ScopeWords:
		*target = decodeMap[string](d, node, target, "scopes item", "{trips.read: See your trips}")
	case *Constant:
		d.decodeConstant(node, target)
	case *File:
		d.decodeFile(node, target)
	case *Text:
		if *target = Text(node.Value); node.Kind != yaml.ScalarNode {
			d.fault(pointer, "must be text")
		}
	case *string, *bool, **bool, *int, *Duration:
		if text, ok := d.scalar(node, pointer); ok {
			d.parseScalar(text, pointer, f.allowed)
		}
	default:
		return false
	}
	return true
}

func (d *decoder) scalar(node *yaml.Node, pointer any) (text string, ok bool) {
	text = strings.TrimSuffix(node.Value, "\n")
	switch {
	case node.Kind != yaml.ScalarNode:
		d.fault(pointer, "must be a single value; put quotes round one that starts with [ or {")
	case strings.TrimSpace(text) == "":
		d.fault(pointer, "is empty; give a value or remove it")
	case strings.ContainsFunc(text, unicode.IsControl):
		d.fault(pointer, "must be one line, with no control characters")
	case node.Style == 0 && (strings.HasPrefix(text, "“") || strings.HasPrefix(text, "‘")):
		d.fault(pointer, "starts with a curly quote, which YAML keeps as text; use straight quotes")
	default:
		return text, true
	}
	return "", false
}

func (d *decoder) parseScalar(text string, pointer any, allowed []string) {
	var err error
	switch target := pointer.(type) {
	case *string:
		if allowed != nil && !slices.Contains(allowed, text) {
			d.fault(pointer, "cannot be %.60q; use one of %s%s", text, strings.Join(allowed, ", "), suggest.Hint(text, allowed))
			return
		}
		*target = text
	case *bool:
		*target = d.parseBool(text, pointer)
	case **bool:
		*target = new(d.parseBool(text, pointer))
	case *int:
		if *target, err = strconv.Atoi(text); err != nil {
			d.fault(pointer, "must be a whole number")
		}
	case *Duration:
		if *target, err = ParseDuration(text); err != nil {
			d.fault(pointer, "%v", err)
		}
	}
}

func (d *decoder) parseBool(text string, pointer any) bool {
	value := strings.EqualFold(text, "true")
	if !value && !strings.EqualFold(text, "false") {
		d.fault(pointer, "must be true or false")
	}
	return value
}

func (d *decoder) decodeSecret(node *yaml.Node, s *Secret) {
	if node.Kind != yaml.MappingNode {
		if text, ok := d.scalar(node, s); ok {
			s.value = &text
		}
		return
	}
	if d.ofTenant {
		d.fault(s, "must be the secret itself; only the configuration file can name a file or a variable")
		return
	}
	if !d.decodeInner(node, &s.source, s) {
		return
	}
	var value string
	switch env, file := s.source.Env, s.source.File; {
	case (env == "") == (file == ""):
		d.fault(s, "must be a literal, {env: NAME} or {file: path}")
	case env != "":
		if value = os.Getenv(env); value == "" {
			d.fault(s, "comes from the environment variable %s, which is unset or empty; set it (a running server sees a new variable only after a restart, but a {file: …} at once)", env)
		}
	default:
		data, err := d.readFile(file, maxSecretFileBytes)
		if err == nil {
			data, err = textenc.Decode(data)
		}
		if value = strings.TrimRight(string(data), "\r\n"); err != nil {
			d.fault(s, "comes from %s, which cannot be read: %v", file, err)
		} else if value == "" {
			d.fault(s, "comes from %s, which is empty", file)
		}
	}
	s.value = &value
}

// decodeMap reads a mapping whose keys are the admin's own names.
func decodeMap[T any](d *decoder, node *yaml.Node, pointer any, itemKey, example string) map[string]*T {
	if node.Kind != yaml.MappingNode {
		d.fault(pointer, "must be names and values, such as %s", example)
		return nil
	}
	items := map[string]*T{}
	for _, e := range d.entries(node) {
		if name := e.key.Value; strings.TrimSpace(name) == "" || strings.ContainsFunc(name, unicode.IsControl) {
			d.faultAt(e.key.Line, "a name must be one line, and not empty")
			continue
		}
		item := new(T)
		items[e.key.Value] = item
		d.decode(e.value, reflect.ValueOf(item).Elem(), field{key: itemKey}, e.key.Line)
	}
	return items
}

func (d *decoder) decodeFile(node *yaml.Node, f *File) {
	if d.ofTenant {
		d.fault(f, "names a file, which only the configuration file can")
		return
	}
	var ok bool
	if node.Kind == yaml.MappingNode {
		var long struct {
			File string `json:"file" jsonschema:"required"`
		}
		ok = d.decodeInner(node, &long, f)
		f.Path = long.File
	} else {
		f.Path, ok = d.scalar(node, f)
	}
	if !ok {
		return
	}
	var err error
	if f.Content, err = d.readFile(f.Path, maxFileBytes); err != nil {
		d.fault(f, "%s cannot be read: %v (paths are relative to this file)", f.Path, err)
	}
}

// decodeInner decodes the mapping form of a value, and reports whether it was sound.
func (d *decoder) decodeInner(node *yaml.Node, inner, outer any) bool {
	before := len(d.faults)
	d.decodeStruct(node, reflect.ValueOf(inner).Elem(), d.line(outer))
	if len(d.faults) > before {
		d.silence(outer)
		return false
	}
	return true
}

func (d *decoder) readFile(path string, maxBytes int64) ([]byte, error) {
	d.files.note(d.resolvePath(path))
	return textenc.ReadFile(d.resolvePath(path), maxBytes)
}

func (d *decoder) resolvePath(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(d.dir, path)
}
