package limit

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/airside-idp/airside/internal/fault"
)

func TestGateBoundsWorkAndSheds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, started, finish := NewGate(2, 3), make(chan bool, 10), make(chan error)
		work := func() error {
			started <- true
			return <-finish
		}
		impatient, hangUp := context.WithCancel(t.Context())
		results := make(chan error, 10)
		for _, ctx := range []context.Context{t.Context(), t.Context(), t.Context(), t.Context(), impatient} {
			go func() { results <- gate.Do(ctx, work) }()
			synctest.Wait()
		}
		if err := gate.Do(t.Context(), work); len(started) != 2 || !fault.Unavailable.Matches(err) {
			t.Errorf("%d are working, and one too many got %v", len(started), err)
		}
		hangUp()
		if err := <-results; !errors.Is(err, context.Canceled) {
			t.Errorf("the caller that hung up got %v", err)
		}
		close(finish)
		synctest.Wait()
		if err := gate.Do(t.Context(), work); err != nil || len(started) != 5 {
			t.Errorf("%d worked in all, and the last got %v", len(started), err)
		}
	})
}

func TestCallerAddress(t *testing.T) {
	trusted := []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}
	for _, c := range []struct {
		peer      string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:5", []string{"198.51.100.1"}, "192.0.2.1"},
		{"10.0.0.1:5", nil, "10.0.0.1"},
		{"10.0.0.1:5", []string{"198.51.100.1, 192.0.2.1, 10.0.0.2"}, "192.0.2.1"},
		{"10.0.0.1:5", []string{"198.51.100.1", "192.0.2.1:4711"}, "192.0.2.1"},
		{"10.0.0.1:5", []string{"198.51.100.1, unknown"}, "10.0.0.1"},
		{"[::ffff:10.0.0.1]:5", []string{"2001:db8::1"}, "2001:db8::1"},
	} {
		r := &http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwarded}}
		if got := CallerAddress(r, trusted).String(); got != c.want {
			t.Errorf("%s forwarding %v = %s, want %s", c.peer, c.forwarded, got, c.want)
		}
	}
}

func TestAwaitLeavesWorkThatHangs(t *testing.T) {
	gate, started, thaw := NewGate(1, 0), make(chan struct{}), make(chan struct{})
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		<-started
		cancel()
	}()
	_, err := Await(ctx, gate, func() (int, error) {
		close(started)
		<-thaw
		return 1, nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if _, err := Await(t.Context(), gate, func() (int, error) { return 2, nil }); err == nil {
		t.Error("the work that hangs has lost its place in the gate")
	}
	close(thaw)
}
