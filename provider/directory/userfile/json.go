package userfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

const (
	maxDepth       = 64
	maxSkippedKeys = 100
)

// jsonReading finds the users in a JSON file: one to a line, in an array, or in a list inside an object such as a Keycloak realm.
type jsonReading struct {
	*reading
	decoder     *json.Decoder
	skippedKeys []string
}

// object is what one JSON object has said so far.
type object struct {
	line  int
	cells []cell
	// fault makes it a bad row.
	fault       error
	skippedKeys []string
	// hasUsers and isRealm mark an object that is no user itself.
	hasUsers, isRealm bool
	unnamedGroups     bool
	vendorData
}

func (r *reading) readJSON() error {
	j := &jsonReading{reading: r, decoder: json.NewDecoder(r.text)}
	j.decoder.UseNumber()
	for {
		r.text.startRow()
		token, err := j.decoder.Token()
		if errors.Is(err, io.EOF) {
			r.noteSkipped("key", j.skippedKeys)
			return nil
		}
		if err == nil {
			err = j.readUsers(token, 0)
		}
		if err != nil {
			return j.explain(err)
		}
	}
}

func (j *jsonReading) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the JSON ends too soon; the file is cut short")
	}
	if _, malformed := errors.AsType[*json.SyntaxError](err); malformed {
		return fmt.Errorf("line %d: the JSON is not valid: %w", j.line(), err)
	}
	return fmt.Errorf("line %d: %w", j.line(), err)
}

// line returns the line that the decoder has reached.
func (j *jsonReading) line() int {
	var ahead lineCounter
	// Neither side can fail.
	_, _ = io.Copy(&ahead, j.decoder.Buffered())
	return int(j.text.lineBreaks-ahead) + 1
}

// readUsers reads the object or the array of objects that begins with the token.
func (j *jsonReading) readUsers(first json.Token, depth int) error {
	switch {
	case depth > maxDepth:
		return errTooDeep
	case first == json.Delim('{'):
		o := &object{line: j.line()}
		if err := j.readMembers(o, depth); err != nil {
			return err
		}
		return j.addObject(o)
	case first != json.Delim('['):
		return errors.New("a user must be a JSON object")
	}
	for {
		j.text.startRow()
		token, err := j.decoder.Token()
		if err != nil || token == json.Delim(']') {
			return err
		}
		if err := j.readUsers(token, depth+1); err != nil {
			return err
		}
	}
}

var errTooDeep = fmt.Errorf("the JSON is nested more than %d deep", maxDepth)

// readMembers reads up to the end of an object.
func (j *jsonReading) readMembers(o *object, depth int) error {
	if depth > maxDepth {
		return errTooDeep
	}
	for {
		token, err := j.decoder.Token()
		key, isKey := token.(string)
		if err != nil || !isKey {
			return err
		}
		if err := j.readMember(o, key, depth); err != nil {
			return err
		}
	}
}

func (j *jsonReading) readMember(o *object, key string, depth int) error {
	if target := o.vendorTarget(key); target != nil {
		err := j.decoder.Decode(target)
		if _, otherType := errors.AsType[*json.UnmarshalTypeError](err); otherType {
			o.fault, err = fmt.Errorf("%s has a form that Airside does not know", key), nil
		}
		return err
	}
	if c := columnNamed(key); c.field != nil {
		var value json.RawMessage
		if err := j.decoder.Decode(&value); err != nil {
			return err
		}
		o.add(key, c, value)
		return nil
	}
	token, err := j.decoder.Token()
	switch {
	case err != nil:
		return err
	// Keycloak and Google Workspace say users, and Microsoft Graph says value.
	case (key == "users" || key == "value") && token == json.Delim('['):
		o.hasUsers = true
		return j.readUsers(token, depth+1)
	// Okta says profile, and Django says fields.
	case (key == "profile" || key == "fields") && token == json.Delim('{'):
		return j.readMembers(o, depth+1)
	case key == "realm":
		o.isRealm = true
	case len(o.skippedKeys) < maxSkippedKeys:
		o.skippedKeys = append(o.skippedKeys, key)
	}
	return j.skip(o, token)
}

// skip passes over the value that begins with the token.
func (j *jsonReading) skip(o *object, token json.Token) (err error) {
	for depth := 0; err == nil; token, err = j.decoder.Token() {
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
		if depth == 0 {
			return nil
		}
		if depth > maxDepth {
			return errTooDeep
		}
		if o.isRealm {
			// A realm's other parts can be of any size, and nothing of them is kept.
			o.cells = nil
			j.text.startRow()
		}
	}
	return err
}

// add takes a member's value as a spreadsheet's cell would have it.
func (o *object) add(key string, c column, value json.RawMessage) {
	var text string
	switch first := value[0]; {
	case first == '"' || first == 'n':
		// The decoder has checked that it is a string or null.
		_ = json.Unmarshal(value, &text)
	case first == '[' && c.field == groupsField:
		var named bool
		text, named = groupNames(value)
		o.unnamedGroups = !named
	case first == '[' || first == '{':
		o.fault = cmp.Or(o.fault, fmt.Errorf("%s must be text", key))
	default:
		text = string(value)
	}
	if strings.EqualFold(key, "displayName") {
		c.rank = -1
	}
	if text != "" {
		o.cells = append(o.cells, cell{column: c, value: text})
	}
}

func (j *jsonReading) addObject(o *object) error {
	switch {
	case o.hasUsers:
		return nil
	case o.isRealm && !slices.ContainsFunc(o.cells, func(c cell) bool { return c.field == emailField }):
		j.note(o.line, "is a realm without users; the admin console leaves them out, and `kc.sh export` has them")
		return nil
	case o.serviceAccountOf != "":
		j.note(o.line, "is a client's service account and is skipped")
		return nil
	}
	for _, key := range o.skippedKeys {
		if quoted := strconv.Quote(key[:min(len(key), 40)]); len(j.skippedKeys) < maxSkippedKeys && !slices.Contains(j.skippedKeys, quoted) {
			j.skippedKeys = append(j.skippedKeys, quoted)
		}
	}
	if o.unnamedGroups {
		j.note(o.line, "has groups that are not given by name, which are not imported; Django names them with `dumpdata --natural-foreign`")
	}
	o.addAuth0()
	if err := cmp.Or(o.fault, j.addKeycloak(o)); err != nil {
		return j.reject(o.line, err)
	}
	return j.addUser(o.line, o.cells)
}
