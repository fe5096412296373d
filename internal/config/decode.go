package config

import (
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"github.com/airside-idp/airside/internal/suggest"
)

// decoder fills the structs from YAML nodes. Unlike the library's, it goes on after a
// fault, remembers each value's line and takes every string exactly as it was typed.
type decoder struct {
	*report
	dir    string
	files  fileStates
	fields map[reflect.Type][]field
	// ofTenant keeps the input from naming the server's files or environment.
	ofTenant bool
}

// field is one key of a struct.
type field struct {
	index    int
	key      string
	required bool
	allowed  []string
}

func (d *decoder) decodeRoot(root *yaml.Node, cfg *Config) {
	d.fields = map[reflect.Type][]field{}
	d.decodeStruct(root, reflect.ValueOf(cfg).Elem(), root.Line)
}

func (d *decoder) fieldsOf(t reflect.Type) []field {
	if fields, ok := d.fields[t]; ok {
		return fields
	}
	var fields []field
	for i := range t.NumField() {
		tag := t.Field(i).Tag
		key, _, _ := strings.Cut(tag.Get("json"), ",")
		if key == "" || key == "-" {
			continue
		}
		f := field{index: i, key: key}
		for rule := range strings.SplitSeq(tag.Get("jsonschema"), ",") {
			f.required = f.required || rule == "required"
			if value, ok := strings.CutPrefix(rule, "enum="); ok {
				f.allowed = append(f.allowed, value)
			}
		}
		fields = append(fields, f)
	}
	d.fields[t] = fields
	return fields
}

func (d *decoder) decode(node *yaml.Node, target reflect.Value, f field, line int) {
	pointer := target.Addr().Interface()
	d.places[pointer] = place{line: line, key: f.key, given: true}
	node = dealias(node)
	switch {
	case node.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(node.Tag, "!!"):
		d.fault(pointer, "starts with !, which YAML reads as a tag; put the value in quotes")
	case isNull(node) && target.Kind() == reflect.Slice && !f.required:
		target.Set(reflect.MakeSlice(target.Type(), 0, 0))
	case isNull(node):
		// An empty `secret:` must not quietly make a client public.
		d.fault(pointer, "has no value; give one or remove the key (a value that is null or starts with # or & needs quotes)")
	case d.decodeValue(node, pointer, f):
	case target.Kind() == reflect.Slice:
		d.decodeList(node, target, f)
	case node.Kind != yaml.MappingNode:
		d.fault(pointer, "must be keys and values (%s)", strings.Join(d.keysOf(target.Type()), ", "))
	case target.Kind() == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		d.decodeStruct(node, target.Elem(), line)
	default:
		d.decodeStruct(node, target, line)
	}
}

func (d *decoder) decodeList(node *yaml.Node, target reflect.Value, f field) {
	items := node.Content
	switch {
	case node.Kind == yaml.ScalarNode && target.Type() == reflect.TypeFor[List]():
		items = []*yaml.Node{node}
	case node.Kind != yaml.SequenceNode:
		d.fault(target.Addr().Interface(), "must be a list; start each item with \"- \"")
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	kept := 0
	for _, item := range items {
		d.decode(item, target.Index(kept), field{key: f.key + " item", allowed: f.allowed}, item.Line)
		if !target.Index(kept).IsZero() {
			kept++
		}
	}
	target.SetLen(kept)
	if kept < len(items) {
		d.silence(target.Addr().Interface())
	}
}

func (d *decoder) decodeStruct(node *yaml.Node, target reflect.Value, line int) {
	fields := d.fieldsOf(target.Type())
	d.placeAbsent(target, line)
	for _, e := range d.entries(node) {
		if i := slices.IndexFunc(fields, func(f field) bool { return f.key == e.key.Value }); i >= 0 {
			d.decode(e.value, target.Field(fields[i].index), fields[i], e.key.Line)
		} else if d.ofTenant || !strings.HasPrefix(e.key.Value, "x-") {
			d.reportUnknown(e, target)
		}
	}
	for _, f := range fields {
		if pointer := target.Field(f.index).Addr().Interface(); f.required && !d.given(pointer) {
			d.fault(pointer, "is missing; add it here")
		}
	}
}

// placeAbsent lets a fault about a key that was left out point at the block that lacks it.
func (d *decoder) placeAbsent(target reflect.Value, line int) {
	for _, f := range d.fieldsOf(target.Type()) {
		value := target.Field(f.index)
		d.places[value.Addr().Interface()] = place{line: line, key: f.key}
		if value.Kind() == reflect.Struct {
			d.placeAbsent(value, line)
		}
	}
}

func (d *decoder) reportUnknown(e entry, target reflect.Value) {
	keys := d.keysOf(target.Type())
	name, _, unspaced := strings.Cut(e.key.Value, ":")
	meant := suggest.Closest(name, keys)
	switch {
	case unspaced:
		d.faultAt(e.key.Line, "unknown key %.40s:…; put a space after the colon", name)
	case meant != "":
		d.faultAt(e.key.Line, "unknown key %s; did you mean %s?", name, meant)
	case isNull(e.value):
		// It may be the tail of a secret that a comma cut in two, so it is not quoted.
		d.faultAt(e.key.Line, "unknown key with no value; a value with a comma needs quotes, and the keys here are %s", strings.Join(keys, ", "))
	default:
		d.faultAt(e.key.Line, "unknown key %.40s; the keys here are %s", name, strings.Join(keys, ", "))
	}
	if i := slices.Index(keys, meant); i >= 0 {
		if pointer := target.Field(d.fieldsOf(target.Type())[i].index).Addr().Interface(); !d.given(pointer) {
			d.silence(pointer)
		}
	}
}

// silence keeps later checks from reporting a value whose fault has been told another way.
func (d *decoder) silence(pointer any) {
	at := d.places[pointer]
	at.given, at.faulty = true, true
	d.places[pointer] = at
}

func (d *decoder) keysOf(t reflect.Type) []string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	var keys []string
	for _, f := range d.fieldsOf(t) {
		keys = append(keys, f.key)
	}
	return keys
}

type entry struct{ key, value *yaml.Node }

// entries lists a mapping's own keys, then those that its merge keys (<<) add.
func (d *decoder) entries(mapping *yaml.Node) []entry {
	var all []entry
	var merges []*yaml.Node
	lines := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key, value := dealias(pair[0]), pair[1]
		switch first, repeated := lines[key.Value]; {
		case key.Kind != yaml.ScalarNode:
			d.faultAt(key.Line, "a key must be a plain name; put quotes round a value that starts with {")
		case key.Value == "<<" && dealias(value).Kind == yaml.SequenceNode:
			merges = append(merges, dealias(value).Content...)
		case key.Value == "<<":
			merges = append(merges, value)
		case repeated:
			d.faultAt(key.Line, "duplicate key %.40s, also on line %d; keep one", key.Value, first)
		default:
			lines[key.Value] = key.Line
			all = append(all, entry{key, value})
		}
	}
	for _, merge := range merges {
		if dealias(merge).Kind != yaml.MappingNode {
			d.faultAt(merge.Line, "<< must name an anchor of keys and values")
			continue
		}
		for _, e := range d.entries(dealias(merge)) {
			if _, overridden := lines[e.key.Value]; !overridden {
				lines[e.key.Value] = e.key.Line
				all = append(all, e)
			}
		}
	}
	return all
}

func dealias(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
