// Package backchannel delivers what Airside sends on its own: logout notices to apps, and mail about changes.
// Messages wait in the database, so each is delivered at least once, by whichever server gets to it.
package backchannel

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/storage"
)

const (
	callsPerKind = 4
	longestWait  = time.Hour
	triedFor     = 24 * time.Hour
	// lease is how long a message belongs to the process that took it, which may die meanwhile.
	lease = 45 * time.Second
)

// Carrier delivers one family of messages.
type Carrier interface {
	// Prefix starts the kind of each of them.
	Prefix() string
	// Serves is false for a kind whose receiver this server's configuration lacks.
	Serves(ctx context.Context, kind string) bool
	// Deliver tries a message, logs how that went, and reports whether to try again.
	Deliver(ctx context.Context, content string) (again bool)
}

// Queue hands messages to their carriers. Each kind has its own line, so a dead receiver delays no other.
type Queue struct {
	Store    *storage.Store
	Carriers []Carrier
	Log      audit.Log
	Now      func() time.Time

	busy    sync.Map
	workers sync.WaitGroup
}

// Dispatch starts on the messages that are due.
func (q *Queue) Dispatch(ctx context.Context) error {
	for _, carrier := range q.Carriers {
		kinds, err := q.Store.DueKinds(ctx, carrier.Prefix(), storage.At(q.Now()))
		if err != nil {
			return err
		}
		for _, kind := range kinds {
			if _, busy := q.busy.LoadOrStore(kind, true); busy {
				continue
			}
			q.workers.Go(func() {
				defer q.busy.Delete(kind)
				if err := q.work(ctx, carrier, kind); err != nil && ctx.Err() == nil {
					q.Log.Error("the delivery queue could not be updated", "cause", err)
				}
			})
		}
	}
	return nil
}

// Wait returns once the calls under way have ended.
func (q *Queue) Wait() { q.workers.Wait() }

func (q *Queue) work(ctx context.Context, carrier Carrier, kind string) error {
	due := storage.At(q.Now())
	if !carrier.Serves(ctx, kind) {
		// Another server may know the receiver. What none has taken in all this time is only cleared away.
		due = due.Add(-triedFor)
	}
	messages, err := q.Store.DueMessages(ctx, kind, due)
	if err != nil {
		return err
	}
	var calls errgroup.Group
	calls.SetLimit(callsPerKind)
	for _, m := range messages {
		calls.Go(func() error {
			if taken, err := q.Store.TakeMessage(ctx, m, storage.At(q.Now().Add(lease))); !taken {
				return err
			}
			return deliver(ctx, q.Store, carrier, m, q.Now)
		})
	}
	return calls.Wait()
}

// deliver tries a message that this process holds the lease of.
func deliver(ctx context.Context, store *storage.Store, carrier Carrier, m storage.OutboxMessage, now func() time.Time) error {
	if !carrier.Deliver(ctx, m.Content) {
		return store.FinishMessage(ctx, m)
	}
	wait := min(time.Second<<min(m.Tries, 20), longestWait)
	return store.PostponeMessage(ctx, m, storage.At(now().Add(wait)))
}
