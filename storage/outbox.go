package storage

import (
	"context"
	"crypto/rand"
)

// OutboxMessage is something that one server must do, whichever process asked for it.
type OutboxMessage struct {
	ID            string
	Kind, Content string
	Tries         int
	DueAt         Instant
}

// TableName implements gorm's Tabler.
func (OutboxMessage) TableName() string { return "outbox" }

// Enqueue queues a message, and returns it.
func (s *Store) Enqueue(ctx context.Context, kind, content string, due Instant) (OutboxMessage, error) {
	m := OutboxMessage{ID: rand.Text(), Kind: kind, Content: content, DueAt: due}
	return m, s.write(ctx).Create(&m).Error
}

// DueMessages returns some messages of a kind whose time has come, oldest first.
func (s *Store) DueMessages(ctx context.Context, kind string, now Instant) ([]OutboxMessage, error) {
	return all[OutboxMessage](s.read(ctx).Where("kind = ? AND due_at <= ?", kind, now).Order("due_at").Limit(BatchSize))
}

// DueKinds returns the kinds with a prefix that have messages due.
func (s *Store) DueKinds(ctx context.Context, prefix string, now Instant) (kinds []string, err error) {
	err = s.read(ctx).Model(&OutboxMessage{}).Where("kind LIKE ? AND due_at <= ?", prefix+"%", now).Distinct().Pluck("kind", &kinds).Error
	return kinds, err
}

// PostponeMessage sets when a message that was taken is due again.
func (s *Store) PostponeMessage(ctx context.Context, m OutboxMessage, due Instant) error {
	return s.write(ctx).Exec("UPDATE outbox SET due_at = ? WHERE id = ?", due, m.ID).Error
}

// TakeMessage counts a try, and sets when the message is due again unless it is finished. Of several callers, one gets true.
func (s *Store) TakeMessage(ctx context.Context, m OutboxMessage, again Instant) (bool, error) {
	return claimed(s.write(ctx).Exec("UPDATE outbox SET tries = tries + 1, due_at = ? WHERE id = ? AND tries = ?", again, m.ID, m.Tries))
}

// FinishMessage removes a message.
func (s *Store) FinishMessage(ctx context.Context, m OutboxMessage) error {
	return s.write(ctx).Where("id = ?", m.ID).Delete(&OutboxMessage{}).Error
}
