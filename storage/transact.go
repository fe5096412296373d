package storage

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"time"

	"gorm.io/gorm"
)

const maxTries = 30

// Transact runs work as if no other transaction ran beside it, and commits unless work fails.
// Inside work, only tx may be used. On PostgreSQL work may run again, so it must start afresh each time.
func (s *Store) Transact(ctx context.Context, work func(tx *Store) error) error {
	return s.retry(ctx, sql.LevelSerializable, work)
}

// atomically is for work whose statements are each conditional, or that takes turns under a named lock.
// Callers that meet on one row then queue, where under Transact all but one would start again.
func (s *Store) atomically(ctx context.Context, lockName string, work func(tx *Store) error) error {
	return s.retry(ctx, sql.LevelReadCommitted, func(tx *Store) error {
		if err := tx.lock(ctx, lockName); err != nil {
			return err
		}
		return work(tx)
	})
}

// preferIndexes is for work that outgrows PostgreSQL's statistics, by which it would read a whole table for each batch.
const preferIndexes = "SET LOCAL enable_seqscan = off; SET LOCAL jit = off"

// HoldingUsers runs long work once, while nobody else can change users, accounts or groups.
func (s *Store) HoldingUsers(ctx context.Context, work func(tx *Store) error) error {
	if s.inTransaction() {
		return work(s)
	}
	// SQLite's transaction holds everything already, but needs room for the indexes, which fill in no order.
	if !s.postgres {
		return s.once(ctx, sql.LevelReadCommitted, func(tx *Store) error {
			if err := tx.write(ctx).Exec("PRAGMA cache_size = -49152").Error; err != nil {
				return err
			}
			return work(tx)
		})
	}
	const tables = "users, accounts, groups, memberships"
	return s.once(ctx, sql.LevelReadCommitted, func(tx *Store) error {
		if err := tx.write(ctx).Exec("LOCK TABLE " + tables + " IN SHARE ROW EXCLUSIVE MODE; " + preferIndexes).Error; err != nil {
			return err
		}
		if err := work(tx); err != nil {
			return err
		}
		return tx.write(ctx).Exec("ANALYZE " + tables).Error
	})
}

// TakingTurns is Transact for one of a long series, which leaves room for other writers.
func (s *Store) TakingTurns(ctx context.Context, work func(tx *Store) error) error {
	began := time.Now()
	err := s.Transact(ctx, work)
	if err == nil && !s.postgres {
		// SQLite has no queue. A writer that waits looks again at growing intervals, of 100 ms at most.
		time.Sleep(min(time.Since(began), 150*time.Millisecond))
	}
	return err
}

func (s *Store) inTransaction() bool { return s.pools == nil }

func (s *Store) retry(ctx context.Context, level sql.IsolationLevel, work func(tx *Store) error) error {
	for try := 1; ; try++ {
		if err := s.once(ctx, level, work); !lostRace(err) || s.inTransaction() || try == maxTries {
			return err
		}
		time.Sleep(rand.N(time.Duration(try) * 4 * time.Millisecond))
	}
}

func (s *Store) once(ctx context.Context, level sql.IsolationLevel, work func(tx *Store) error) error {
	if s.inTransaction() {
		return work(s)
	}
	tx := &Store{postgres: s.postgres, revised: map[Stripe]bool{}}
	var workErr error
	err := s.begin(ctx, level, func(db *gorm.DB) error {
		tx.reader, tx.writer = db, db
		if workErr = work(tx); workErr == nil {
			workErr = tx.countRevisions(ctx)
		}
		return workErr
	})
	if workErr == nil {
		// Statements note their own failures, which leaves those of BEGIN and COMMIT.
		s.health.note(err)
	}
	// Also after a failure, since a commit whose answer was lost may have taken effect.
	for stripe := range tx.revised {
		s.revisions.noticed[stripe].Add(1)
	}
	return err
}

func (s *Store) begin(ctx context.Context, level sql.IsolationLevel, work func(*gorm.DB) error) error {
	// A transaction that can be cancelled needs database/sql to watch it.
	if s.postgres || ctx.Done() != nil {
		return s.write(ctx).Transaction(work, &sql.TxOptions{Isolation: level})
	}
	return s.write(ctx).Connection(func(db *gorm.DB) error { return unwatched(db.Session(&gorm.Session{NewDB: true}), work) })
}

// unwatched is a SQLite transaction on one connection. A sql.Tx would start a goroutine for each query, while all writers wait.
func unwatched(db *gorm.DB, work func(*gorm.DB) error) error {
	if _, err := db.Statement.ConnPool.ExecContext(context.Background(), "BEGIN IMMEDIATE"); err != nil {
		return err
	}
	committed := false
	defer func() {
		if !committed {
			// It fails only if SQLite has rolled back already, as after a full disk.
			_, _ = db.Statement.ConnPool.ExecContext(context.Background(), "ROLLBACK")
		}
	}()
	if err := work(db); err != nil {
		return err
	}
	_, err := db.Statement.ConnPool.ExecContext(context.Background(), "COMMIT")
	committed = err == nil
	return err
}
