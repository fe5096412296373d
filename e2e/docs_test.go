package e2e

import (
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var (
	markdownFence   = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	markdownCode    = regexp.MustCompile("`[^`]*`")
	markdownLink    = regexp.MustCompile(`\]\(([^)\s]+)`)
	markdownHeading = regexp.MustCompile(`(?m)^#+ +(.+)$`)
	notInAnchor     = regexp.MustCompile(`[^\pL\pN _-]`)
)

// markdownProse returns a page without its fenced blocks, where a line that starts with # is no heading.
func markdownProse(page string) string {
	return markdownFence.ReplaceAllString(string(must(os.ReadFile(page))), "")
}

// markdownAnchors returns the anchors that GitHub gives a page's headings.
func markdownAnchors(page string) (anchors []string) {
	seen := map[string]int{}
	for _, heading := range markdownHeading.FindAllStringSubmatch(markdownProse(page), -1) {
		anchor := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-")
		if seen[anchor]++; seen[anchor] > 1 {
			anchor += "-" + strconv.Itoa(seen[anchor]-1)
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}

func TestMarkdownLinksResolve(t *testing.T) {
	var pages []string
	noError(t, filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{".git", ".venv", "node_modules", "target", "dist", "data"}, entry.Name()):
			return filepath.SkipDir
		case filepath.Ext(path) == ".md":
			pages = append(pages, path)
		}
		return nil
	}))
	if len(pages) == 0 {
		t.Fatal("found no Markdown files")
	}
	for _, page := range pages {
		for _, match := range markdownLink.FindAllStringSubmatch(markdownCode.ReplaceAllString(markdownProse(page), ""), -1) {
			link, target := must(url.Parse(match[1])), page
			if link.IsAbs() {
				continue
			}
			if link.Path != "" {
				target = filepath.Join(filepath.Dir(page), link.Path)
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s links to %s, which does not exist", page, match[1])
			} else if link.Fragment != "" && filepath.Ext(target) == ".md" && !slices.Contains(markdownAnchors(target), link.Fragment) {
				t.Errorf("%s links to %s, but that page has no such heading", page, match[1])
			}
		}
	}
}
