package userfile

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"
)

// A cell has two escapes. An apostrophe keeps a spreadsheet from running what follows as a formula.
// An apostrophe before a JSON string holds a text that reading would otherwise change.

const formulaSigns = `[=+\-@＝＋－＠]`

var (
	formula = regexp.MustCompile(`^` + formulaSigns)
	// Where the list separator is a semicolon, a spreadsheet starts a cell after each one, even inside our quotes.
	innerFormula = regexp.MustCompile(`;[\s\pZ"]*` + formulaSigns)
)

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' })
}

func needsQuoting(text string) bool {
	return strings.HasPrefix(text, "'") || trim(text) != text || !norm.NFC.IsNormalString(text) ||
		strings.ContainsFunc(text, unicode.IsControl) || roundedNumber.MatchString(text) ||
		strings.Contains(text, ";") && innerFormula.MatchString(text)
}

// Escape returns a cell that no spreadsheet runs as a formula.
func Escape(text string) string {
	switch {
	case needsQuoting(text):
		return "'" + quote(text)
	case formula.MatchString(text):
		return "'" + text
	}
	return text
}

// unescape undoes Escape. Names such as 't Hooft keep their apostrophe, unless the row has one before every text, as Auth0's do.
func unescape(typed string, everyText bool) string {
	rest, found := strings.CutPrefix(typed, "'")
	if !found {
		return typed
	}
	var text string
	if json.Unmarshal([]byte(rest), &text) == nil && needsQuoting(text) {
		return text
	}
	if everyText || formula.MatchString(rest) {
		return trim(rest)
	}
	return typed
}

// quote writes a JSON string that has no semicolon, and that Unicode normalisation leaves alone.
func quote(text string) string {
	normal := norm.NFC.IsNormalString(text)
	var quoted strings.Builder
	quoted.WriteByte('"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case r >= ' ' && r <= '~' && r != ';', normal && unicode.IsLetter(r):
			quoted.WriteRune(r)
		default:
			for _, unit := range utf16.AppendRune(nil, r) {
				fmt.Fprintf(&quoted, `\u%04x`, unit)
			}
		}
	}
	quoted.WriteByte('"')
	return quoted.String()
}
