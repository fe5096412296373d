package userfile

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
)

const (
	groupSeparators = ",;|\n"

	attributeValue = `=(?:\\.|[^,;|\n\\])+`
	relativeName   = `(?:cn|ou|o|c|l|st|street|uid)` + attributeValue
)

// distinguishedName matches an LDAP name (RFC 4514). It ends with its domain components, so a comma can also part two of them.
var distinguishedName = regexp.MustCompile(`(?i)^\s*` + relativeName + `(?:,\s*` + relativeName + `)*(?:,\s*dc` + attributeValue + `)*`)

func setGroups(u *user, value string) error {
	u.Groups = splitGroups(value)
	return nil
}

// splitGroups reads a JSON array, which can hold any name, or else names between separators.
func splitGroups(list string) (groups []string) {
	if strings.HasPrefix(list, "[") && json.Unmarshal([]byte(list), &groups) == nil {
		return groups
	}
	groups = nil
	for list != "" {
		end := len(distinguishedName.FindString(list))
		if i := strings.IndexAny(list[end:], groupSeparators); i >= 0 {
			end += i
		} else {
			end = len(list)
		}
		if group := strings.TrimSpace(list[:end]); group != "" {
			groups = append(groups, group)
		}
		list = list[min(end+1, len(list)):]
	}
	return groups
}

// groupNames returns the cell for a JSON array of names, or of Django's natural keys, which are arrays of one name.
func groupNames(array []byte) (list string, named bool) {
	if json.Unmarshal(array, new([]string)) == nil {
		return string(array), true
	}
	var keys [][]string
	if json.Unmarshal(array, &keys) != nil {
		return "", false
	}
	return joinGroups(slices.Concat(keys...)), true
}

// joinGroups returns a cell that splitGroups reads as those groups.
func joinGroups(groups []string) string {
	list := strings.Join(groups, ";")
	if Escape(list) == list && slices.Equal(splitGroups(list), groups) {
		return list
	}
	quoted := make([]string, len(groups))
	for i, group := range groups {
		quoted[i] = quote(group)
	}
	return "[" + strings.Join(quoted, ",") + "]"
}
