// Package templates renders the pages and the mail, in the person's language, from embedded files.
package templates

import (
	"embed"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

//go:embed pages console parts mail locales assets
var files embed.FS

var (
	bundle  = loadBundle()
	matcher = language.NewMatcher(bundle.LanguageTags())
)

func loadBundle() *i18n.Bundle {
	b := i18n.NewBundle(language.English)
	for _, path := range must(fs.Glob(files, "locales/*.json")) {
		must(b.LoadMessageFileFS(files, path))
	}
	return b
}

// must is for the embedded files, whose faults stop every test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Languages returns the tag of each translation.
func Languages() []string {
	var tags []string
	for _, tag := range bundle.LanguageTags() {
		tags = append(tags, tag.String())
	}
	return tags
}

// Language is one translation.
type Language struct {
	Tag       string
	localizer *i18n.Localizer
}

const maxPreferenceBytes = 256

// Choose returns the first translation asked for, or English. Each preference is an
// Accept-Language header, or tags separated by spaces as in ui_locales.
func Choose(preferences ...string) Language {
	tag := language.English
	for _, preference := range preferences {
		if !strings.ContainsAny(preference, ",;") {
			preference = strings.Join(strings.Fields(preference), ",")
		}
		wanted, _, _ := language.ParseAcceptLanguage(preference[:min(len(preference), maxPreferenceBytes)])
		// The matcher alone would settle for English wherever English is a common second language.
		if _, index, confidence := matcher.Match(wanted...); confidence >= language.High {
			tag = bundle.LanguageTags()[index]
			break
		}
	}
	return Language{tag.String(), i18n.NewLocalizer(bundle, tag.String())}
}

// T returns a message. Its arguments are pairs of a name and a value;
// Count is only for a message that has plural forms.
func (l Language) T(id string, pairs ...any) (string, error) {
	data := map[string]any{}
	for pair := range slices.Chunk(pairs, 2) {
		data[fmt.Sprint(pair[0])] = pair[len(pair)-1]
	}
	return l.localizer.Localize(&i18n.LocalizeConfig{MessageID: id, TemplateData: data, PluralCount: data["Count"]})
}

// Tags is Languages, for templates.
func (Language) Tags() []string { return Languages() }

// Number writes a count with the language's separators.
func (l Language) Number(n any) string { return message.NewPrinter(language.Make(l.Tag)).Sprint(n) }

// Has reports whether there is a message with that id.
func (l Language) Has(id string) bool {
	_, err := l.T(id)
	return err == nil
}
