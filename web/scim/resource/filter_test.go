package resource

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expanded(text string) string { return strings.ReplaceAll(text, "ENT", User.Extension.ID) }

func ana() Resource {
	r := must(User.Decode([]byte(expanded(`{"userName": "Ana", "externalId": "E1", "title": "a \"b\" [c]", "active": true, "name": {"familyName": "Øst"},
		"emails": [{"value": "ana@work.example", "type": "work", "primary": true}, {"value": "ana@home.example", "type": "home"}],
		"ENT": {"department": "Ops", "manager": {"value": "u7"}}}`))))
	r.Set("meta", Value{"created": "2026-01-31T09:00:00Z"})
	return r
}

var filters = map[string]bool{
	`userName eq "ANA"`: true, `USERNAME Eq "ana"`: true, `externalId eq "e1"`: false, `userName ne "ana"`: false, `nickName ne "x"`: true,
	`userName co "n"`: true, `userName sw "n"`: false, `userName ew "NA"`: true, `name.familyName eq "\u00f8st"`: true, `title eq "a \"b\" [c]"`: true,
	`userName gt "al"`: true, `userName ge "ana"`: true, `userName lt "ana"`: false, `userName le "ana"`: true,
	`name pr`: true, `name.givenName pr`: false, `nickName eq null`: true, `title ne null`: true, `active eq true`: true, `active eq "False"`: false,
	`meta.created eq "2026-01-31T17:00:00+08:00"`: true, `meta.created gt "2026-01-31T10:00:00+08:00"`: true,
	`title pr or nickName pr and locale pr`: true, `(title pr or nickName pr) and locale pr`: false, `not (title pr)`: false, `not(not (title pr))`: true,
	`emails co "home"`: true, `emails.type eq "work" and emails.value co "home"`: true, `emails[type eq "work" and value co "home"]`: false,
	`emails[(type eq "x" or type eq "y" or type eq "home") and not (primary eq true)]`: true, `emails[type eq "x"] or emails[type eq "work"]`: true,
	`emails[type eq "work"].value eq "ana@work.example"`: true, `emails[type eq "home" or type eq "x"].value eq "ana@work.example"`: false,
	`(emails[type eq "work"].value pr) and title pr`: true,
	`ENT:department eq "ops"`:                        true, `ENT:manager.value eq "u7"`: true, `manager eq "u7"`: true,
	`urn:ietf:params:scim:schemas:core:2.0:User:name.familyName pr`: true,
}

func TestFilters(t *testing.T) {
	for text, want := range filters {
		if filter, err := User.ParseFilter(expanded(text)); err != nil || filter.Matches(ana()) != want {
			t.Errorf("%s: want %v, %v", text, want, err)
		}
	}
}

func TestBadFilters(t *testing.T) {
	for _, text := range []string{
		``, `userName eq ana`, `userName eq "a`, `userName eq "\q"`, `userName eq true`, `name eq "x"`, `password pr`, `userName[value pr]`,
		`emails[emails[type pr]]`, `emails[x[inside eq 0]]`, `emails[]`, `emails[userName pr]`, `meta.created gt "today"`, `title co null`, `ENT:userName pr`,
		strings.Repeat("id pr or ", 500) + "id pr", strings.Repeat("not(", 11) + "id pr" + strings.Repeat(")", 11),
	} {
		_, err := User.ParseFilter(expanded(text))
		if bad, ok := errors.AsType[*Error](err); !ok || bad.Type != InvalidFilter {
			t.Errorf("%.80s: %v", text, err)
		}
	}
}

func TestKeysNarrowOnlyWhereEveryMatchHasOne(t *testing.T) {
	for text, want := range map[string][]Key{
		`title pr and userName eq "a"`:         {{"userName", "a"}},
		`emails[type eq "work"].value eq "a"`:  {{"emails.value", "a"}},
		`userName eq "a" or emails eq "b"`:     {{"userName", "a"}, {"emails.value", "b"}},
		`userName eq "a" or title eq "b"`:      nil,
		`not (userName eq "a")`:                nil,
		`userName ne "a" and userName sw "an"`: nil,
	} {
		keys, narrows := must(User.ParseFilter(text)).Keys("userName", "emails.value")
		if narrows != (want != nil) || narrows && !reflect.DeepEqual(keys, want) {
			t.Errorf("%s: %v, %v", text, keys, narrows)
		}
	}
}

func TestFiltersReadOnlyTheMembersThatTheyName(t *testing.T) {
	for text, want := range map[string]MemberNeeds{
		`displayName eq "a"`: {}, `id eq "g" and not (members[value eq "u"])`: {IDs: []string{"u"}},
		`members pr`: {All: true}, `members[not (value eq "u")]`: {All: true},
	} {
		if got := must(Group.ParseFilter(text)).MemberNeeds(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %+v", text, got)
		}
	}
}

func FuzzFilter(f *testing.F) {
	for text := range filters {
		f.Add(expanded(text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		filter, err := User.ParseFilter(text)
		if _, isBadRequest := errors.AsType[*Error](err); isBadRequest {
			return
		}
		matches := filter.Matches(ana())
		if negated, err := User.ParseFilter("not (" + text + ")"); err == nil && negated.Matches(ana()) == matches {
			t.Errorf("%q and its negation are both %v", text, matches)
		}
		keys, narrows := filter.Keys("userName")
		if matches && narrows && !slices.ContainsFunc(keys, func(k Key) bool { return fold(k.Value) == "ana" }) {
			t.Errorf("%q matches, but its keys %v do not", text, keys)
		}
	})
}
