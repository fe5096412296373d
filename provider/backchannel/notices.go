package backchannel

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/mail"
	"github.com/airside-idp/airside/storage"
	"github.com/airside-idp/airside/templates"
)

// Notice tells a person by mail of a change to their account.
type Notice struct {
	To storage.AccountName
	// Change names the text, as in the key "change.password.set".
	Change string
	// Languages are the person's preferences, each as in Accept-Language.
	Languages []string
	At        time.Time
}

// Notices mails notices.
type Notices struct {
	Store *storage.Store
	// Mail is nil in a process that leaves them to a server.
	Mail *mail.Sender
	Log  audit.Log
	Now  func() time.Time
}

// Prefix implements Carrier.
func (*Notices) Prefix() string { return "notice" }

// Serves implements Carrier.
func (*Notices) Serves(context.Context, string) bool { return true }

// Enqueue stores a notice in the transaction of its change. Call Send once that has committed.
func (n *Notices) Enqueue(ctx context.Context, tx *storage.Store, notice Notice) (storage.OutboxMessage, error) {
	notice.At = n.Now()
	content, err := json.Marshal(notice)
	if err != nil {
		return storage.OutboxMessage{}, err
	}
	due := storage.At(notice.At)
	if n.Mail != nil {
		due = due.Add(lease)
	}
	return tx.Enqueue(ctx, n.Prefix(), string(content), due)
}

// Send makes the first try at a notice, even if the caller hangs up. The queue takes over if that fails.
func (n *Notices) Send(ctx context.Context, m storage.OutboxMessage) {
	if n.Mail == nil {
		return
	}
	if err := deliver(context.WithoutCancel(ctx), n.Store, n, m, n.Now); err != nil {
		n.Log.Error("the delivery queue could not be updated", "cause", err)
	}
}

// Deliver implements Carrier.
func (n *Notices) Deliver(ctx context.Context, content string) (again bool) {
	var notice Notice
	err := json.Unmarshal([]byte(content), &notice)
	if err == nil {
		err = n.mail(ctx, notice)
	}
	if err == nil {
		n.Log.Record(ctx, audit.MailSent, audit.Subject{TMC: notice.To.TMCID, Email: string(notice.To.Email), Detail: "notice"})
		return false
	}
	again = n.Now().Sub(notice.At) < triedFor && !errors.Is(err, mail.ErrRecipient)
	n.Log.Error("a notice of a change could not be mailed", "email", notice.To.Email, "again", again, "cause", err)
	return again
}

func (n *Notices) mail(ctx context.Context, notice Notice) error {
	letter := templates.Letter{TMC: notice.To.TMCID, Email: notice.To.Email.Display(), Change: notice.Change}
	if tmc := config.From(ctx).TMC(notice.To.TMCID); tmc != nil {
		letter.TMC, letter.Color = tmc.Name, tmc.Color
	}
	rendered, err := templates.Choose(notice.Languages...).Mail(letter)
	if err != nil {
		return err
	}
	return n.Mail.Send(ctx, mail.Message{To: notice.To.Email, Subject: rendered.Subject, Text: rendered.Text, HTML: rendered.HTML})
}
