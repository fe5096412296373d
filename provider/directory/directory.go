// Package directory is the only writer of users, accounts, groups and stored organisations, and holds the rules about them.
//
// The command line, the admin API, SCIM, the console, the import, sign-up, federation and the account page are adapters over it. Each
// calls [Service.Transact] with an [Actor]. A method of [Tx] then checks the policy, makes the change,
// ends what must end and records the event, all in that one transaction.
//
// It also answers the questions that depend on both the stored users and the configuration: where an
// email signs in ([View.Route]), and whether a session still stands ([CheckSession]).
package directory

import (
	"context"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider/backchannel"
	"github.com/airside-idp/airside/storage"
)

// Service is the directory.
type Service struct {
	Store *storage.Store
	// Log is nil in a command, which leaves its events in the database for a server to log with Host.
	Log     *audit.Log
	Host    string
	Notices *backchannel.Notices
	Now     func() time.Time

	// Root seals stored federations. It, and the next two, are needed only for work on organisations.
	Root         secret.Key
	Certificates Certificates
	// OrgsChanged, if set, is called after such work has committed.
	OrgsChanged func(context.Context)
}

// View reads the stored users through one configuration.
type View struct {
	Config *config.Config
	Store  *storage.Store
}

// View returns a view through the snapshot in ctx.
func (s *Service) View(ctx context.Context) View { return View{config.From(ctx), s.Store} }

// Tx is one actor's transaction.
type Tx struct {
	View
	service *Service
	actor   Actor
	now     storage.Instant
	// events have yet to be stored, and toLog wait for the commit.
	events, toLog []audit.Entry
	// notices are mailed before the caller gets its answer, and queued ones afterwards.
	notices, queued []backchannel.Notice
}

// Transact runs work in a serializable transaction, so work may run more than once.
func (s *Service) Transact(ctx context.Context, actor Actor, work func(*Tx) error) error {
	return s.run(ctx, s.Store.Transact, actor, work)
}

// TransactInGroup is Transact for short work that comes in floods. Its context, and work's, must be the store's GroupContext.
func (s *Service) TransactInGroup(ctx context.Context, actor Actor, work func(*Tx) error) error {
	return s.run(ctx, s.Store.TransactInGroup, actor, work)
}

// Bulk runs long work once, while nobody else can change a user.
func (s *Service) Bulk(ctx context.Context, actor Actor, work func(*Tx) error) error {
	return s.run(ctx, s.Store.HoldingUsers, actor, work)
}

type transactor func(context.Context, func(*storage.Store) error) error

func (s *Service) run(ctx context.Context, transact transactor, actor Actor, work func(*Tx) error) error {
	var tx *Tx
	var mails []storage.OutboxMessage
	err := transact(ctx, func(store *storage.Store) (err error) {
		tx = &Tx{View: View{config.From(ctx), store}, service: s, actor: actor, now: storage.At(s.Now())}
		if err := work(tx); err != nil {
			return err
		}
		mails = make([]storage.OutboxMessage, len(tx.notices))
		for i, notice := range tx.notices {
			if mails[i], err = s.Notices.Enqueue(ctx, store, notice); err != nil {
				return err
			}
		}
		if err := s.Notices.Queue(ctx, store, tx.queued); err != nil {
			return err
		}
		return tx.flush(ctx)
	})
	if err != nil {
		return err
	}
	for _, e := range tx.toLog {
		s.Log.Record(ctx, e.Event, e.Subject)
	}
	for _, m := range mails {
		s.Notices.Send(ctx, m)
	}
	return nil
}

// Notify mails a person about a change, if the transaction commits.
func (tx *Tx) Notify(to storage.AccountName, change string, languages []string) {
	tx.notices = append(tx.notices, backchannel.Notice{To: to, Change: change, Languages: languages})
}
