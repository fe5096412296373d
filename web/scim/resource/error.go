package resource

import "fmt"

// The scimType values of RFC 7644 section 3.12.
const (
	InvalidFilter = "invalidFilter"
	InvalidPath   = "invalidPath"
	InvalidSyntax = "invalidSyntax"
	InvalidValue  = "invalidValue"
	Mutability    = "mutability"
	NoTarget      = "noTarget"
	TooMany       = "tooMany"
	Uniqueness    = "uniqueness"
)

// Error is a bad request.
type Error struct{ Type, Detail string }

func (e *Error) Error() string { return e.Detail }

// Errorf returns an Error of a scimType.
func Errorf(scimType, format string, args ...any) error {
	return &Error{scimType, fmt.Sprintf(format, args...)}
}
