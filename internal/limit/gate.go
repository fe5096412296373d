// Package limit bounds what one request, or one caller, can cost.
package limit

import (
	"context"
	"time"

	"github.com/airside-idp/airside/internal/fault"
)

// Gate lets a few callers work at once, lets some more wait, and turns the rest away.
type Gate struct {
	working, admitted chan struct{}
}

// NewGate returns a gate for that many working and waiting callers.
func NewGate(working, waiting int) *Gate {
	return &Gate{make(chan struct{}, working), make(chan struct{}, working+waiting)}
}

func (g *Gate) enter(ctx context.Context) error {
	select {
	case g.admitted <- struct{}{}:
	default:
		return fault.Unavailable.New("the service is busy; try again shortly").After(time.Second)
	}
	select {
	case g.working <- struct{}{}:
		return nil
	case <-ctx.Done():
		<-g.admitted
		return ctx.Err()
	}
}

func (g *Gate) leave() {
	<-g.working
	<-g.admitted
}

// Do runs work when its turn comes.
func (g *Gate) Do(ctx context.Context, work func() error) error {
	if err := g.enter(ctx); err != nil {
		return err
	}
	defer g.leave()
	return work()
}

// Await is Do for work that may hang. It returns when ctx ends, and the work keeps its place in the gate until it ends too.
func Await[T any](ctx context.Context, g *Gate, work func() (T, error)) (T, error) {
	var none, result T
	if err := g.enter(ctx); err != nil {
		return none, err
	}
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		g.leave()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
