// Package backchannel tells apps, server to server, that a sign-in has ended.
package backchannel

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/fetch"
	"github.com/airside-idp/airside/storage"
)

const (
	kindPrefix  = "logout "
	callsPerApp = 4
	longestWait = time.Hour
	triedFor    = 24 * time.Hour
	// lease is how long a call belongs to the server that took it, which may die meanwhile.
	lease = 3 * fetch.Timeout
)

// Protocol is how one kind of app is told.
type Protocol struct {
	// Call returns the request that tells a participant's app, or nil if the app takes none.
	Call func(context.Context, storage.Participant) (*http.Request, error)
	// Confirm, if set, says why the body of a 2xx answer is a failure all the same.
	Confirm func(body []byte) error
}

// Queue delivers the notices. Each app has its own line, so a dead one delays no other.
type Queue struct {
	Store     *storage.Store
	Protocols map[string]Protocol
	Log       audit.Log
	Now       func() time.Time

	busy    sync.Map
	workers sync.WaitGroup
}

type notice struct {
	storage.Participant
	EndedAt time.Time
}

// Dispatch queues a notice for each participant of an ended sign-in, and starts on those that are due.
func (q *Queue) Dispatch(ctx context.Context) error {
	for found := storage.BatchSize; found == storage.BatchSize; {
		var err error
		found, err = q.Store.QueueEnded(ctx, storage.At(q.Now()), func(p storage.Participant) (string, string, error) {
			content, err := json.Marshal(notice{p, q.Now()})
			return kindPrefix + p.Protocol + " " + p.AppID, string(content), err
		})
		if err != nil {
			return err
		}
	}
	kinds, err := q.Store.DueKinds(ctx, kindPrefix, storage.At(q.Now()))
	for _, kind := range kinds {
		if _, busy := q.busy.LoadOrStore(kind, true); !busy {
			q.workers.Go(func() {
				defer q.busy.Delete(kind)
				if err := q.work(ctx, kind); err != nil && ctx.Err() == nil {
					q.Log.Error("the queue of logout notices could not be updated", "cause", err)
				}
			})
		}
	}
	return err
}

// Wait returns once the calls under way have ended.
func (q *Queue) Wait() { q.workers.Wait() }

func (q *Queue) work(ctx context.Context, kind string) error {
	messages, err := q.Store.DueMessages(ctx, kind, storage.At(q.Now()))
	if err != nil {
		return err
	}
	var calls errgroup.Group
	calls.SetLimit(callsPerApp)
	for _, message := range messages {
		calls.Go(func() error { return q.try(ctx, message) })
	}
	return calls.Wait()
}

func (q *Queue) try(ctx context.Context, message storage.OutboxMessage) error {
	var n notice
	if err := json.Unmarshal([]byte(message.Content), &n); err != nil {
		return err
	}
	if taken, err := q.Store.TakeMessage(ctx, message, storage.At(q.Now().Add(lease))); !taken {
		return err
	}
	subject := audit.Subject{PID: n.PID, Client: n.AppID}
	switch called, err := q.call(ctx, n); {
	case err == nil && called:
		q.Log.Record(ctx, audit.LogoutDelivered, subject)
	case err != nil && q.Now().Sub(n.EndedAt) < triedFor:
		q.Log.Warn("an app could not be told of a sign-out, and will be tried again", "client", n.AppID, "cause", err)
		return q.Store.PostponeMessage(ctx, message, storage.At(q.Now().Add(min(time.Second<<min(message.Tries, 20), longestWait))))
	case err != nil:
		subject.Detail = err.Error()
		q.Log.Record(ctx, audit.LogoutAbandoned, subject)
	}
	return q.Store.FinishMessage(ctx, message)
}

func (q *Queue) call(ctx context.Context, n notice) (called bool, err error) {
	protocol := q.Protocols[n.Protocol]
	request, err := protocol.Call(ctx, n.Participant)
	if request == nil || err != nil {
		return false, err
	}
	response, err := fetch.NewClient(fetch.MaxBytes).Do(request)
	if err != nil {
		return true, err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return true, fmt.Errorf("%s answered %d", request.URL, response.StatusCode)
	}
	body, err := io.ReadAll(response.Body)
	if err != nil || protocol.Confirm == nil {
		return true, err
	}
	return true, protocol.Confirm(body)
}
