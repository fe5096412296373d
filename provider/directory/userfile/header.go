package userfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/airside-idp/airside/internal/suggest"
)

// header is the row that names the columns.
type header struct {
	line      int
	delimiter rune
	cells     []string
}

const maxLinesAboveHeader = 20

// userRow matches a line in which a whole cell is an email.
var userRow = regexp.MustCompile(`(^|[,;\t|])\s*"?[^\s,;|@]+@[^\s,;|@]+\s*($|[,;\t|])`)

// findHeader passes over titles and Excel's "sep=" line, and returns the header with the text below it.
func (r *reading) findHeader() (header, io.Reader, error) {
	text := bufio.NewReader(r.text)
	var lines []string
	var found header
	for len(lines) < maxLinesAboveHeader {
		line, err := text.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return header{}, nil, fmt.Errorf("line %d: %w", len(lines)+1, err)
		}
		lines = append(lines, line)
		if found.line > 0 && userRow.MatchString(line) {
			continue
		}
		// A title may say "Login" or "Username", so a later line with one of our own names is the better header.
		h, own := asHeader(len(lines), line)
		if own || len(h.cells) > len(found.cells) {
			found = h
		}
		if own {
			break
		}
	}
	if found.line == 0 {
		return header{}, nil, errors.New("there is no header row with an email column; start the file with one such as: email,name,org")
	}
	for i, line := range lines[:found.line-1] {
		if userRow.MatchString(line) {
			r.note(i+1, "has an email but comes before the header, so it is skipped")
		}
	}
	return found, io.MultiReader(strings.NewReader(strings.Join(lines[found.line:], "")), text), nil
}

// asHeader splits a line in the way that gives an email column and the most cells. Own is true if that column has Airside's name.
func asHeader(number int, line string) (best header, own bool) {
	for _, delimiter := range ",;\t|" {
		cells, _ := newCSVReader(strings.NewReader(line), delimiter).Read()
		cells = trimCells(cells)
		hasEmail := slices.ContainsFunc(cells, func(name string) bool { return columnNamed(name).field == emailField })
		if hasEmail && len(cells) > len(best.cells) {
			best = header{number, delimiter, cells}
		}
	}
	return best, slices.ContainsFunc(best.cells, func(name string) bool { return columnNamed(name) == column{emailField, 0} })
}

// vague are names that could mean anything. Each counts only beside a column that shows whose export the file is.
var vague = map[string][]string{
	"id":   {"userprincipalname", "securitystamp"},
	"user": {"authenticationsource"},
}

// lookalikes are other directories' columns that are no misspelling of ours.
var lookalikes = []string{"sid", "uid", "gid"}

// readHeader returns the column of each cell.
func (r *reading) readHeader(h header) ([]column, error) {
	const maxColumns = 16384 // as many as a spreadsheet has
	if len(h.cells) > maxColumns {
		return nil, fmt.Errorf("there are more than %d columns", maxColumns)
	}
	var known, folded, skipped []string
	for _, f := range fields {
		known = append(known, f.names...)
	}
	for _, name := range h.cells {
		folded = append(folded, suggest.Fold(name))
	}
	has := func(name string) bool { return slices.Contains(folded, name) }
	columns := make([]column, len(h.cells))
	for i, name := range folded {
		c := columnsByName[name]
		if companions, isVague := vague[name]; isVague && !slices.ContainsFunc(companions, has) {
			c = column{}
		}
		if name == "name" && has("displayname") {
			// Active Directory has both, and this one is the name of its entry.
			c.rank = len(nameField.aliases) + 1
		}
		switch meant := suggest.Closest(name, known); {
		case h.cells[i] == "":
		case c.field != nil && c.rank == 0 && slices.Contains(columns, c):
			return nil, fmt.Errorf("two columns give the %s; keep one", c.names[0])
		case c.field != nil:
			columns[i] = c
		case meant != "" && !slices.Contains(lookalikes, name):
			return nil, fmt.Errorf("unknown column %.40q; did you mean %s? Rename or remove it", h.cells[i], meant)
		default:
			skipped = append(skipped, fmt.Sprintf("%.40q", h.cells[i]))
		}
	}
	r.noteSkipped("column", skipped)
	return columns, nil
}

func (r *reading) noteSkipped(kind string, quotedNames []string) {
	advice := fmt.Sprintf("Airside's %ss are %s", kind, strings.Join(exportHeader, ", "))
	if len(quotedNames) == 1 {
		r.note(0, fmt.Sprintf("the %s %s is not imported; %s", kind, quotedNames[0], advice))
	} else if len(quotedNames) > 1 {
		r.note(0, fmt.Sprintf("the %ss %s are not imported; %s", kind, strings.Join(quotedNames, ", "), advice))
	}
}
