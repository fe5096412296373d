package limit

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/airside-idp/airside/internal/fault"
)

// scripted is a connection whose peer sends a text.
type scripted struct {
	net.Conn
	sends  io.Reader
	answer strings.Builder
}

func (s *scripted) Read(p []byte) (int, error)  { return s.sends.Read(p[:min(len(p), readAhead)]) }
func (s *scripted) Write(p []byte) (int, error) { return s.answer.Write(p) }

func TestOnlyAURLCanBeLongAndOnlyWithinTheBudget(t *testing.T) {
	budget := NewBudget(LargeRequestBytes)
	send := func(text, wantAnswer string) *headerConn {
		t.Helper()
		peer := &scripted{sends: strings.NewReader(text)}
		conn := &headerConn{Conn: peer, share: budget.Share()}
		read, _ := io.Copy(io.Discard, struct{ io.Reader }{conn})
		if got := peer.answer.String(); !strings.Contains(got, wantAnswer) || (wantAnswer == "") != (read == int64(len(text))) {
			t.Fatalf("read %d of %d bytes and answered %q, want %q", read, len(text), got, wantAnswer)
		}
		return conn
	}
	longURL := "GET /" + strings.Repeat("x", LargeRequestBytes*3/4) + " HTTP/1.1\r\nHost: a\r\n"
	send("GET / HTTP/1.1\r\n"+strings.Repeat("a: b\r\n", 10_000), " 431 ")
	first, second := send(longURL, ""), send(longURL, " 503 ")
	send("GET / HTTP/1.1\r\nCookie: "+strings.Repeat("x", HeaderBytes-100), "")
	TrackHeaders(first, http.StateIdle)
	TrackHeaders(second, http.StateClosed)
	send(longURL, "")
}

func TestBodiesAreChargedForWhatHasArrived(t *testing.T) {
	budget := NewBudget(LargeRequestBytes)
	read := func(size int) (*Share, error) {
		share := budget.Share()
		_, err := io.Copy(io.Discard, share.Body(io.NopCloser(strings.NewReader(strings.Repeat("x", size)))))
		return share, err
	}
	first, err := read(LargeRequestBytes)
	if err != nil {
		t.Fatal(err)
	}
	second, err := read(LargeRequestBytes)
	if !fault.Unavailable.Matches(err) {
		t.Fatalf("a second large body: %v", err)
	}
	if _, err := read(BodyBytes); err != nil {
		t.Fatalf("a small body beside them: %v", err)
	}
	first.Release()
	second.Release()
	if _, err := read(LargeRequestBytes); err != nil {
		t.Fatalf("a large body afterwards: %v", err)
	}
}
