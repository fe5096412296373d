// Package plaintext keeps users' text from acting on whatever displays it.
package plaintext

import (
	"fmt"
	"strings"
	"unicode"
)

// isFormatting is true for a character that drives a terminal, breaks a line or reorders the text that follows it.
func isFormatting(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// Escape spells out each such character, as in \u202e.
func Escape(text string) string {
	if !strings.ContainsFunc(text, isFormatting) {
		return text
	}
	var escaped strings.Builder
	for _, r := range text {
		if isFormatting(r) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
