package templates

import (
	"html/template"
	"testing"
)

// A page is parsed only when it is shown, so a rare one could otherwise be broken unseen.
func TestEveryPageParses(t *testing.T) {
	for _, set := range []map[string]func() *template.Template{pages, consolePages} {
		for name, parse := range set {
			if got := parse().Name(); got != "layout.html" {
				t.Errorf("%s is rendered through %s", name, got)
			}
		}
	}
}
