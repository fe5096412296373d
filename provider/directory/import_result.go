package directory

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/airside-idp/airside/internal/email"
)

// A result names only so many rows, which keeps its memory bounded. It counts them all.
const (
	maxCauses       = 50
	maxRowsPerCause = 1000
	maxReturning    = 10_000
)

// ImportResult says what an import did, or would have done.
type ImportResult struct {
	Added     int `json:"added"`
	Updated   int `json:"updated"`
	Unchanged int `json:"unchanged"`
	Invited   int `json:"invited,omitempty"`

	// Returning are the first of the added users that had been deleted.
	Returning      []ReturningUser `json:"returning,omitempty"`
	ReturningCount int             `json:"returningCount,omitempty"`

	// BadRows are the first rows of each cause.
	BadRows     []BadRow `json:"badRows,omitempty"`
	BadRowCount int      `json:"badRowCount,omitempty"`
	Causes      []Cause  `json:"causes,omitempty"`

	// byTMC lets each TMC be told of its own users alone.
	byTMC map[string]importCount
}

type importCount struct{ added, updated int }

func (r *ImportResult) count(tmcID string, more importCount) {
	if r.byTMC == nil {
		r.byTMC = map[string]importCount{}
	}
	sum := r.byTMC[tmcID]
	r.byTMC[tmcID] = importCount{sum.added + more.added, sum.updated + more.updated}
	r.Added += more.added
	r.Updated += more.updated
}

// ReturningUser is a deleted user whom an import adds again.
type ReturningUser struct {
	Line  int           `json:"line"`
	Email email.Address `json:"email"`
	OrgID string        `json:"orgId"`
	Role  string        `json:"role"`
}

// BadRow is a row that cannot be imported.
type BadRow struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
	// Cause is an index into the result's causes.
	Cause int `json:"-"`
}

// Cause stands for the bad rows whose messages differ only in the values that they name.
type Cause struct {
	Message string `json:"message"`
	Rows    int    `json:"rows"`
}

// rowValues matches what a message says about one row: a quoted value, an email, an id or a line.
var rowValues = regexp.MustCompile(`"(?:[^"\\]|\\.)+"|[^\s@]+@[^\s,;]+|(the p?id )\S+( (?:already|is) )|(with the pid |on line )[^\s,]+`)

func (r *ImportResult) reject(line int, err error) {
	message := err.Error()
	pattern := rowValues.ReplaceAllString(message, "${1}${3}…${2}")
	find := func() int { return slices.IndexFunc(r.Causes, func(c Cause) bool { return c.Message == pattern }) }
	cause := find()
	if cause < 0 && len(r.Causes) >= maxCauses {
		pattern = "other causes"
		cause = find()
	}
	if cause < 0 {
		cause, r.Causes = len(r.Causes), append(r.Causes, Cause{Message: pattern})
	}
	r.BadRowCount++
	if r.Causes[cause].Rows++; r.Causes[cause].Rows <= maxRowsPerCause {
		r.BadRows = append(r.BadRows, BadRow{line, message, cause})
	}
}

func (r *ImportResult) nameReturning(users ...ReturningUser) {
	room := maxReturning - len(r.Returning)
	r.Returning = append(r.Returning, users[:min(len(users), room)]...)
}

// add takes in the result of a turn that had no bad rows.
func (r *ImportResult) add(turn ImportResult) {
	for tmcID, count := range turn.byTMC {
		r.count(tmcID, count)
	}
	r.Unchanged += turn.Unchanged
	r.Invited += turn.Invited
	r.ReturningCount += turn.ReturningCount
	r.nameReturning(turn.Returning...)
}

func (c importCount) summary() string {
	return fmt.Sprintf("%d added, %d updated", c.added, c.updated)
}
