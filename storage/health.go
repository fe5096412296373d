package storage

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"gorm.io/gorm"
)

// failingFor is how long one failed write counts. Others may succeed meanwhile, as on a disk that is nearly full.
const failingFor = 10 * time.Second

// writeHealth is what one process has seen of its own writes.
type writeHealth struct {
	failures atomic.Uint64
	last     atomic.Pointer[writeFailure]
}

type writeFailure struct {
	cause error
	at    time.Time
}

func (h *writeHealth) note(err error) {
	if err != nil && !errors.Is(err, context.Canceled) && !lostRace(err) {
		h.failures.Add(1)
		h.last.Store(&writeFailure{err, time.Now()})
	}
}

func (h *writeHealth) watch(db *gorm.DB) error {
	const name = "airside:health"
	note, on := func(db *gorm.DB) { h.note(db.Error) }, db.Callback()
	return errors.Join(on.Create().Register(name, note), on.Update().Register(name, note), on.Delete().Register(name, note), on.Raw().Register(name, note))
}

// WriteFailures counts the writes that have failed in this process.
func (s *Store) WriteFailures() uint64 { return s.health.failures.Load() }

// RecentWriteFailure returns why the last write failed, if that was a moment ago.
func (s *Store) RecentWriteFailure() error {
	if last := s.health.last.Load(); last != nil && time.Since(last.at) < failingFor {
		return last.cause
	}
	return nil
}
