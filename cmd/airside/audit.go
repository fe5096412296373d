package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"os/user"
	"strconv"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// record leaves an event in the database for a server to log, so that one log has every change.
func record(ctx context.Context, d directory.Directory, event audit.Event, subject audit.Subject) error {
	account := "uid " + strconv.Itoa(os.Getuid())
	if current, err := user.Current(); err == nil {
		account = current.Username
	}
	host, _ := os.Hostname()
	subject.Actor = "cli:" + cmp.Or(os.Getenv("SUDO_USER"), account)
	content, err := json.Marshal(audit.Entry{Event: event, Subject: subject, Host: host, ID: rand.Text()[:16], At: time.Now()})
	if err == nil {
		// Due at once, by any server's clock.
		err = d.Store.Enqueue(ctx, audit.OutboxKind, string(content), storage.At(time.Now().Add(-time.Hour)))
	}
	if err != nil {
		return fmt.Errorf("the change was made, but could not be added to the audit log: %w", err)
	}
	return nil
}

func aboutUser(user *storage.User) audit.Subject {
	return audit.Subject{TMC: user.TMCID, Org: user.OrgID, PID: user.PID, Email: string(user.Email)}
}
