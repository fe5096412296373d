// Package mail delivers messages by SMTP, or prints them when no server is configured.
package mail

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	netmail "net/mail"
	"strings"
	"sync"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/email"
	"github.com/airside-idp/airside/internal/limit"
)

const (
	timeout        = 15 * time.Second
	maxConnections = 8
	maxWaiting     = 64
)

// Message is one mail in both of its forms.
type Message struct {
	To                  email.Address
	Subject, Text, HTML string
}

// Sender delivers messages as the configuration in force says.
type Sender struct {
	gate *limit.Gate

	mu       sync.Mutex
	terminal io.Writer
}

// NewSender returns a sender that prints to terminal when there is no SMTP server.
func NewSender(terminal io.Writer) *Sender {
	return &Sender{terminal: terminal, gate: limit.NewGate(maxConnections, maxWaiting)}
}

// Send returns once the server has accepted the message.
func (s *Sender) Send(ctx context.Context, m Message) error {
	settings := config.From(ctx).Mail
	if settings.SMTP == nil {
		return s.print(m)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return s.gate.Do(ctx, func() error { return deliver(ctx, settings, m) })
}

func (s *Sender) print(m Message) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	rule := strings.Repeat("-", 60)
	_, err := fmt.Fprintf(s.terminal, "\n%s\nTo: %s\nSubject: %s\n\n%s%s\n\n", rule, m.To, m.Subject, m.Text, rule)
	return err
}

func deliver(ctx context.Context, settings config.Mail, m Message) error {
	message := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	if err := message.From(settings.From); err != nil {
		return err
	}
	message.ToMailAddress(&netmail.Address{Address: string(m.To)})
	message.Subject(m.Subject)
	message.SetGenHeader("Auto-Submitted", "auto-generated")
	message.SetBodyString(gomail.TypeTextPlain, m.Text)
	message.AddAlternativeString(gomail.TypeTextHTML, m.HTML)

	client, err := gomail.NewClient(settings.SMTP.Host, clientOptions(settings.SMTP)...)
	if err != nil {
		return err
	}
	// A server may hang up once it has accepted the message.
	if err := client.DialAndSendWithContext(ctx, message); !message.IsDelivered() {
		return err
	}
	return nil
}

func clientOptions(smtp *config.SMTP) []gomail.Option {
	security := &tls.Config{ServerName: smtp.Host, MinVersion: tls.VersionTLS12}
	if !smtp.CA.IsZero() {
		security.RootCAs = x509.NewCertPool()
		security.RootCAs.AppendCertsFromPEM(smtp.CA.Content)
	}
	options := []gomail.Option{
		gomail.WithPort(smtp.Port), gomail.WithHELO(smtp.Hello), gomail.WithTimeout(timeout), gomail.WithTLSConfig(security),
	}
	switch smtp.TLS {
	case config.ImplicitTLS:
		options = append(options, gomail.WithSSL())
	case config.NoTLS:
		options = append(options, gomail.WithTLSPolicy(gomail.NoTLS))
	default:
		options = append(options, gomail.WithTLSPolicy(gomail.TLSMandatory))
	}
	if smtp.Username != "" {
		options = append(options,
			gomail.WithUsername(smtp.Username), gomail.WithPassword(smtp.Password.Reveal()),
			gomail.WithOpportunisticSMTPAuth(gomail.SMTPAuthPlain, gomail.SMTPAuthLogin))
	}
	return options
}
