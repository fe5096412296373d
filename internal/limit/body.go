package limit

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/airside-idp/airside/internal/fault"
)

// BodyBytes is the largest request body that Airside reads.
const BodyBytes = 64 << 10

// ParseForm fills r.Form and r.PostForm from a body of at most maxBytes.
func ParseForm(w http.ResponseWriter, r *http.Request, maxBytes int64) error {
	if size := r.ContentLength; r.Method == http.MethodPost && r.URL.RawQuery == "" && size > 0 && size <= smallFormBytes && IsForm(r) {
		return parseSmallForm(r)
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxBytes)
	if err := r.ParseForm(); err != nil {
		return BodyFault(err, notAForm)
	}
	return nil
}

const (
	notAForm       = "the parameters are not valid form encoding"
	smallFormBytes = 4 << 10
)

var smallForms = sync.Pool{New: func() any { return new([smallFormBytes]byte) }}

// IsForm reports whether the body is said to be form-encoded.
func IsForm(r *http.Request) bool {
	mediaType, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	return strings.EqualFold(strings.TrimSpace(mediaType), "application/x-www-form-urlencoded")
}

// parseSmallForm is the usual case, without net/http's growing buffer and its second copy of every value.
func parseSmallForm(r *http.Request) error {
	buffer := smallForms.Get().(*[smallFormBytes]byte)
	defer smallForms.Put(buffer)
	body := buffer[:r.ContentLength]
	_, err := io.ReadFull(r.Body, body)
	if err == nil {
		r.PostForm, err = url.ParseQuery(string(body))
	}
	if r.Form = r.PostForm; err != nil {
		return BodyFault(err, notAForm)
	}
	return nil
}

// BodyFault names an oversized body as such, and any other failure to read one by message.
// It drops err, which may quote the body.
func BodyFault(err error, message string) error {
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return fault.TooLarge.New("the request body is larger than %d KiB", tooLarge.Limit>>10)
	}
	if fault.Unavailable.Matches(err) {
		return fault.From(err)
	}
	return fault.InvalidRequest.New("%s", message)
}

// SingleValues refuses a parameter that is given twice (RFC 6749 section 3.1), unless it is one that may repeat.
func SingleValues(params url.Values, mayRepeat ...string) error {
	for name, values := range params {
		if len(values) > 1 && !slices.Contains(mayRepeat, name) {
			return fault.InvalidRequest.New("the parameter %.40s is repeated", url.QueryEscape(name))
		}
	}
	return nil
}
