package limit

import (
	"errors"
	"io"
	"net"
	"net/http"
	"testing"
)

// endless is a connection whose peer never stops sending.
type endless struct{ net.Conn }

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestOnlyAFewConnectionsReadLargeHeaders(t *testing.T) {
	places := make(chan struct{}, 1)
	first, second := &headerConn{Conn: endless{}, places: places}, &headerConn{Conn: endless{}, places: places}
	expect := func(what string, conn net.Conn, size int64, want error) {
		t.Helper()
		if _, err := io.CopyN(io.Discard, conn, size); !errors.Is(err, want) {
			t.Fatalf("%s: %v, want %v", what, err, want)
		}
	}
	expect("the first large headers", first, LargeRequestBytes, nil)
	for range 10 {
		expect("small headers beside them", second, HeaderBytes, nil)
		TrackHeaders(second, http.StateActive)
		expect("a large body beside them", second, LargeRequestBytes, nil)
		TrackHeaders(second, http.StateIdle)
	}
	TrackHeaders(first, http.StateActive)
	expect("large headers while the first are in use", second, LargeRequestBytes, errTooManyLarge)
	TrackHeaders(first, http.StateClosed)
	expect("large headers afterwards", second, LargeRequestBytes, nil)
}
