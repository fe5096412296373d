package templates

// Consent is what an app asks for, or has been allowed.
type Consent struct {
	ClientID, App string
	// Unverified is true for an app that named itself. Publisher is then the host of its metadata document, if it has one.
	Unverified bool
	Publisher  string
	// Host is where the browser goes next, or "" for a device.
	Host        string
	HostIsLocal bool
	Resources   []string
	Scopes      []Scope
}

// Scope is told by the id of a message, by the operator's words, or else by its name.
type Scope struct{ Message, Words, Name string }
