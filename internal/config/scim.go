package config

// SCIM bounds provisioning.
type SCIM struct {
	RequestsPerSecond int `json:"requestsPerSecond" help:"How many requests one organisation may make of one server. Ten times as many may come in a burst."`
}
