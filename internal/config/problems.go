package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Problem is one thing wrong with the file, and how to mend it.
type Problem struct {
	File    string `json:"file"`
	Line    int    `json:"line,omitempty"`
	Message string `json:"message"`
}

func (p Problem) String() string {
	if p.Line == 0 {
		return p.File + ": " + p.Message
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, p.Message)
}

// Problems is everything wrong with the file, in the order of its lines.
type Problems []Problem

func (p Problems) Error() string {
	lines := make([]string, len(p))
	for i, problem := range p {
		lines[i] = problem.String()
	}
	return strings.Join(lines, "\n")
}

const maxProblems = 200

// tidy sorts by line, drops the repeats that come from an anchor used twice, and cuts a flood short.
func (p Problems) tidy() Problems {
	slices.SortFunc(p, func(a, b Problem) int { return cmp.Or(a.Line-b.Line, cmp.Compare(a.Message, b.Message)) })
	if p = slices.Compact(p); len(p) > maxProblems {
		next := p[maxProblems]
		return append(p[:maxProblems], Problem{next.File, next.Line, fmt.Sprintf("and %d more, from here on", len(p)-maxProblems)})
	}
	return p
}

// place is where a value was written, or where it is missing from.
type place struct {
	line int
	key  string
	// given is false for a key that was left out.
	given bool
	// faulty keeps one mistake from being reported again by each later check.
	faulty bool
}

// report collects problems. Checks name a value by a pointer to its field.
type report struct {
	file             string
	places           map[any]place
	faults, warnings Problems
}

func (r *report) faultAt(line int, format string, args ...any) {
	r.faults = append(r.faults, Problem{r.file, line, fmt.Sprintf(format, args...)})
}

// fault reports a value, putting its key before the message.
func (r *report) fault(field any, format string, args ...any) {
	at := r.places[field]
	if !at.faulty {
		r.faultAt(at.line, "%s %s", at.key, fmt.Sprintf(format, args...))
		at.faulty = true
		r.places[field] = at
	}
}

func (r *report) warn(field any, format string, args ...any) {
	if at := r.places[field]; !at.faulty {
		r.warnings = append(r.warnings, Problem{r.file, at.line, at.key + " " + fmt.Sprintf(format, args...)})
	}
}

// given reports whether the key was written, even with a faulty value or misspelt.
func (r *report) given(field any) bool { return r.places[field].given }

func (r *report) line(field any) int { return r.places[field].line }
