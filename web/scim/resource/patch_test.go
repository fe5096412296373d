package resource

import (
	"errors"
	"reflect"
	"strconv"
	"strings"
	"testing"
)

func patched(t *Type, r Resource, operations string) (Resource, error) {
	patch, err := t.DecodePatch([]byte(`{"Operations": [` + expanded(operations) + `]}`))
	if err != nil {
		return nil, err
	}
	return patch.Apply(r)
}

// shown returns the JSON of some attributes, without the schemas.
func shown(t *Type, r Resource, s Selection) string {
	_, rest, _ := strings.Cut(string(t.Encode(r, s)), "]")
	return strings.ReplaceAll(strings.TrimPrefix(strings.TrimSuffix(rest, "}"), ","), User.Extension.ID, "ENT")
}

var userPatches = []struct{ operations, attributes, want string }{
	{`{"op":"Replace","path":"active","value":"False"}`, "active", `"active":false`},
	{`{"op":"replace","value":{"name.givenName":"Ana","ENT:department":"HR"}}`, "name ENT:department", `"name":{"familyName":"Øst","givenName":"Ana"},"ENT":{"department":"HR"}`},
	{`{"op":"replace","path":"name","value":{"givenName":"Ana","familyName":null}}`, "name", `"name":{"givenName":"Ana"}`},
	{`{"op":"replace","path":"title","value":null},{"op":"remove","path":"name.familyName"}`, "title name", ``},
	{`{"op":"Replace","path":"phoneNumbers[type eq \"mobile\"].value","value":"1"}`, "phoneNumbers", `"phoneNumbers":[{"value":"1","type":"mobile"}]`},
	{`{"op":"Add","path":"emails[type eq \"work\"].value","value":"b@x"}`, "emails.value", `"emails":[{"value":"b@x"},{"value":"ana@home.example"}]`},
	{`{"op":"add","path":"emails","value":[{"value":"b@x","primary":true}]}`, "emails.primary", `"emails":[{"primary":false},{"primary":true}]`},
	{`{"op":"add","path":"emails","value":[{"value":"ana@home.example","type":"home"}]}`, "emails.type", `"emails":[{"type":"work"},{"type":"home"}]`},
	{`{"op":"replace","path":"emails","value":[{"value":"b@x"}]}`, "emails", `"emails":[{"value":"b@x"}]`},
	{`{"op":"remove","path":"emails[type eq \"work\"]"}`, "emails.type", `"emails":[{"type":"home"}]`},
	{`{"op":"remove","path":"emails[type eq \"work\"].type"}`, "emails.type", `"emails":[{"type":"home"}]`},
	{`{"op":"Add","path":"ENT:manager","value":"u8"}`, "manager", `"ENT":{"manager":{"value":"u8"}}`},
	{`{"op":"Add","path":"manager","value":[{"value":"u8"}]}`, "manager", `"ENT":{"manager":{"value":"u8"}}`},
	{`{"op":"add","path":"ENT","value":{"division":"A"}}`, "ENT", `"ENT":{"division":"A","department":"Ops","manager":{"value":"u7"}}`},
	{`{"op":"remove","path":"ENT"}`, "ENT", ``},
	{`{"op":"add","path":"password","value":"x"},{"op":"add","path":"roles[primary eq \"True\"].value","value":"x"},{"op":"add","path":"urn:vendor:User:a","value":1}`, "userName", `"userName":"Ana"`},
}

func TestPatchingAUser(t *testing.T) {
	for _, c := range userPatches {
		r, err := patched(User, ana(), c.operations)
		if got := shown(User, r, Selection{Only: strings.Fields(expanded(c.attributes))}); err != nil || got != c.want {
			t.Errorf("%s: %s, %v", c.operations, got, err)
		}
	}
}

func TestPatchingMembers(t *testing.T) {
	group := must(Group.Decode([]byte(`{"displayName": "A", "members": [{"value": "u1"}, {"value": "u2"}]}`)))
	for operation, want := range map[string]struct {
		members  []string
		readsAll bool
	}{
		`{"op":"Add","path":"members","value":[{"$ref":null,"value":"u1"},{"value":"u3"},{"value":"u3"}]}`: {[]string{"u1", "u2", "u3"}, false},
		`{"op":"Remove","path":"members","value":[{"value":"u1"}]}`:                                        {[]string{"u2"}, false},
		`{"op":"remove","path":"members","value":[]}`:                                                      {[]string{"u1", "u2"}, false},
		`{"op":"remove","path":"members[value eq \"u1\"]"}`:                                                {[]string{"u2"}, false},
		`{"op":"replace","value":{"id":"g1","displayName":"Ops","schemas":[]}}`:                            {[]string{"u1", "u2"}, false},
		`{"op":"remove","path":"members[value ne \"u1\"]"}`:                                                {[]string{"u1"}, true},
		`{"op":"remove","path":"members"}`:                                                                 {nil, true},
		`{"op":"replace","path":"members","value":[]}`:                                                     {nil, true},
	} {
		patch := must(Group.DecodePatch([]byte(`{"Operations": [` + operation + `]}`)))
		if got := must(patch.Apply(group)).Subs("members", "value"); !reflect.DeepEqual(got, want.members) || patch.MemberNeeds().All != want.readsAll {
			t.Errorf("%s: %v, %+v", operation, got, patch.MemberNeeds())
		}
	}
}

func TestPatchesThatWouldCostTooMuch(t *testing.T) {
	group := Resource{}
	for n := range 10_000 {
		group["members"] = append(group["members"], Value{"value": strconv.Itoa(n)})
	}
	long := `{"op":"remove","path":"members[` + strings.Repeat("type eq null and ", 200) + `value eq \"x\"]"}`
	_, err := patched(Group, group, long+","+long)
	if bad, ok := errors.AsType[*Error](err); !ok || bad.Type != TooMany {
		t.Errorf("got %v", err)
	}
	for _, value := range []string{`[` + strings.Repeat(`"a",`, maxValues) + `"a"]`, `"` + strings.Repeat("a", maxTextBytes+1) + `"`} {
		if _, err := patched(User, ana(), `{"op":"add","path":"emails","value":`+value+`}`); err == nil {
			t.Errorf("%.40s was accepted", value)
		}
	}
}

func TestExcludedAttributes(t *testing.T) {
	except := strings.Fields(expanded("schemas id emails.value emails.primary ENT TITLE meta name active externalId"))
	r := ana()
	r.SetText("id", "u1")
	if got := shown(User, r, Selection{Except: except}); got != `"id":"u1","userName":"Ana","emails":[{"type":"work"},{"type":"home"}]` {
		t.Errorf("got %s", got)
	}
}

func FuzzPatch(f *testing.F) {
	for _, c := range userPatches {
		f.Add(c.operations)
	}
	f.Fuzz(func(t *testing.T, operations string) {
		before := ana()
		after, err := patched(User, before, operations)
		if !before.Equal(ana()) {
			t.Errorf("%q changed the resource that it was given", operations)
		}
		if _, isBadRequest := errors.AsType[*Error](err); isBadRequest {
			return
		}
		if loaded, err := User.Load(string(User.Encode(after, Selection{}))); err != nil || len(loaded) != len(after) {
			t.Errorf("%q gives %v, which is read back as %v, %v", operations, after, loaded, err)
		}
	})
}
