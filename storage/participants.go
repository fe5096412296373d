package storage

import (
	"context"

	"gorm.io/gorm/clause"
)

// The protocols that an app speaks.
const (
	OIDC = "oidc"
	SAML = "saml"
)

// Participant is an app that must be told when a sign-in ends.
type Participant struct {
	// ID is unguessable, and is a SAML app's SessionIndex.
	ID string
	// SessionID is nil once the sign-in has ended. SID keeps its value.
	SessionID            *string
	SID                  string `gorm:"column:sid"`
	PID                  string `gorm:"column:pid"`
	Protocol, AppID      string
	NameID, NameIDFormat string
	ExpiresAt            Instant
}

// Join records a participant and counts as a use of its session. It reports false if the session has ended.
func (s *Store) Join(ctx context.Context, p Participant, now Instant) (joined bool, err error) {
	p.SessionID = &p.SID
	replace := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.AssignmentColumns([]string{"name_id", "name_id_format", "expires_at"})}
	err = s.atomically(ctx, "", func(tx *Store) error {
		if joined, err = tx.TouchSession(ctx, p.SID, now); !joined {
			return err
		}
		return tx.write(ctx).Clauses(replace).Create(&p).Error
	})
	return joined && err == nil, err
}

// Participants returns the SAML apps that ending a session would sign out.
func (s *Store) Participants(ctx context.Context, sessionID string) ([]Participant, error) {
	return all[Participant](s.read(ctx).Where("protocol = ? AND session_id IN (SELECT id FROM sessions WHERE id = ? OR successor_id = ?)", SAML, sessionID, sessionID).Order("app_id"))
}

// ParticipantsNamed returns the live sign-ins that a SAML app knows under a NameID.
func (s *Store) ParticipantsNamed(ctx context.Context, appID, nameID string) ([]Participant, error) {
	return all[Participant](s.read(ctx).Where("name_id = ? AND app_id = ? AND protocol = ? AND session_id IS NOT NULL", nameID, appID, SAML))
}

// QueueEnded turns some participants of ended sign-ins into messages, each once, and returns how many it found.
func (s *Store) QueueEnded(ctx context.Context, now Instant, messageOf func(Participant) (kind, content string, err error)) (int, error) {
	ended, err := all[Participant](s.read(ctx).Where("session_id IS NULL").Limit(BatchSize))
	if len(ended) == 0 {
		return 0, err
	}
	return len(ended), s.atomically(ctx, "ended participants", func(tx *Store) error {
		for _, p := range ended {
			kind, content, err := messageOf(p)
			if err != nil {
				return err
			}
			mine, err := claimed(tx.write(ctx).Where("id = ?", p.ID).Delete(&Participant{}))
			if mine {
				err = tx.Enqueue(ctx, kind, content, now)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
