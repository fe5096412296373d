package templates

import (
	"encoding/base64"
	"html/template"
	"time"
)

// Passkey is a question for the browser's passkeys. Options is "" where there is none.
type Passkey struct {
	Action, Options, State string
	// Autofill offers it in the email field too.
	Autofill bool
}

// TOTP is a secret for an authenticator app, in the three ways that apps take one.
type TOTP struct {
	Secret, Link string
	QR           []byte
}

// LinkURL is Link, which we made, although its scheme is not the web's.
func (t *TOTP) LinkURL() template.URL { return template.URL(t.Link) }

// QRURL is the picture, inline.
func (t *TOTP) QRURL() template.URL {
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(t.QR))
}

// Item is a factor or a session in a list.
type Item struct {
	ID, Kind, Name string
	At             time.Time
	Current        bool
}

// Own is what people can manage of their account, and where.
type Own struct {
	HasCredentials    bool
	Factors, Sessions []Item
	CodesLeft         int

	Password, TOTP, Passkey, Recovery, Remove, End string
}
