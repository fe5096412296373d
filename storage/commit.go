package storage

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync"
)

// commitGroup lets single statements that wait for SQLite's one writer share a commit, and so a flush
// of the disk. Each caller still returns only once its statement is durable. PostgreSQL does this itself.
type commitGroup struct {
	mu      sync.Mutex
	waiting []*statement
	writing bool
}

type statement struct {
	ctx    context.Context
	run    func(tx *Store) (bool, error)
	result bool
	done   chan error
}

func (s *Store) grouped(ctx context.Context, run func(tx *Store) (bool, error)) (bool, error) {
	if s.postgres || s.inTransaction() {
		return run(s)
	}
	g, mine := s.group, &statement{ctx: ctx, run: run, done: make(chan error, 1)}
	g.mu.Lock()
	if g.waiting = append(g.waiting, mine); !g.writing {
		g.writing = true
		go s.writeGroups()
	}
	g.mu.Unlock()
	select {
	case err := <-mine.done:
		return mine.result && err == nil, err
	case <-ctx.Done():
		return false, ctx.Err()
	}
}

// take returns the statements that wait. With none, and last set, it ends the writing.
func (g *commitGroup) take(last bool) (taken []*statement) {
	g.mu.Lock()
	defer g.mu.Unlock()
	taken, g.waiting = g.waiting, nil
	g.writing = !last || len(taken) > 0
	return taken
}

func (s *Store) writeGroups() {
	for batch := s.group.take(true); len(batch) > 0; batch = s.group.take(true) {
		err := s.atomically(context.Background(), "", func(tx *Store) (err error) {
			for i := 0; i < len(batch) && err == nil; i++ {
				// A caller that has been told of an outage must not have its statement run afterwards.
				if batch[i].ctx.Err() == nil {
					batch[i].result, err = batch[i].run(tx)
				}
				if i == len(batch)-1 && len(batch) < BatchSize {
					batch = append(batch, s.group.take(false)...)
				}
			}
			return err
		})
		for _, waiter := range batch {
			waiter.done <- cmp.Or(err, waiter.ctx.Err())
		}
	}
}

// TransactInGroup is Transact for short work that comes in floods. On SQLite it shares a commit with others,
// and undoes only its own part if it fails. Work must use a GroupContext.
func (s *Store) TransactInGroup(ctx context.Context, work func(tx *Store) error) error {
	if s.inTransaction() {
		return work(s)
	}
	if s.postgres {
		return s.transactInTurn(ctx, work)
	}
	var workErr error
	_, err := s.grouped(context.WithoutCancel(ctx), func(tx *Store) (bool, error) {
		db := tx.write(context.Background())
		if err := db.Exec("SAVEPOINT work").Error; err != nil {
			return false, err
		}
		if workErr = recovering(tx, work); workErr != nil {
			if err := db.Exec("ROLLBACK TO work").Error; err != nil {
				return false, err
			}
		}
		return true, db.Exec("RELEASE work").Error
	})
	return cmp.Or(err, workErr)
}

// transactInTurn runs a process's flood one at a time. PostgreSQL tracks reads by the index page,
// so a sync's neighbouring emails would keep undoing each other, and some would run out of tries.
func (s *Store) transactInTurn(ctx context.Context, work func(tx *Store) error) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	return s.Transact(ctx, func(tx *Store) error {
		if err := tx.write(ctx).Exec(preferIndexes).Error; err != nil {
			return err
		}
		return work(tx)
	})
}

// GroupContext returns a context whose end cannot interrupt a commit that others share.
func (s *Store) GroupContext(ctx context.Context) context.Context { return s.patient(ctx) }

// recovering keeps a panic to its own request, as net/http would have on the caller's goroutine.
func recovering(tx *Store, work func(tx *Store) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work(tx)
}
