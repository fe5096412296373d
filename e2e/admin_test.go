package e2e

import (
	"encoding/json"
	"strings"
	"testing"
)

const everyPermission = "[users.write, orgs.write, events.read]"

var adminsOfAcme = strings.ReplaceAll(`    appUrl: https://booking.example/app
    apiUsers:
      - {clientId: boss, secret: boss-secret-0123456789, role: TMC_ADMIN, actOnBehalf: true, permissions: ALL}
      - {clientId: none, secret: none-secret-0123456789, role: TMC_ADMIN}
      - {clientId: users, secret: users-secret-0123456789, role: TMC_ADMIN, permissions: users.write}
      - {clientId: reader, secret: reader-secret-0123456789, role: TMC_ADMIN, permissions: [users.read, orgs.read, events.read]}
      - {clientId: others, secret: others-secret-0123456789, role: TMC_ADMIN, permissions: [orgs.write, events.read]}
      - {clientId: manager, secret: manager-secret-0123456789, role: COMPANY_ADMIN, orgId: globex, permissions: ALL}
      - {clientId: neighbour, secret: neighbour-secret-0123456789, role: COMPANY_ADMIN, orgId: initech, permissions: ALL}
      - {clientId: bank, secret: bank-secret-0123456789, role: TMC_ADMIN, partner: bank, permissions: ALL}
      - {clientId: card, secret: card-secret-0123456789, role: TMC_ADMIN, partner: card, permissions: ALL}
      - {clientId: open, secret: open-secret-0123456789, role: TMC_ADMIN, partner: open, permissions: ALL}
    partners:
      - {id: bank, orgs: [globex], maxRole: USER, subjectToken: {url: "http://127.0.0.1:$PORT/unused"}}
      - {id: card, orgs: [initech], subjectToken: {url: "http://127.0.0.1:$PORT/unused"}}
      - {id: open, subjectToken: {url: "http://127.0.0.1:$PORT/unused"}}
    # more acme keys
`, "ALL", everyPermission)

const adminsOfUmbrella = `    apiUsers:
      - {clientId: rival, secret: rival-secret-0123456789, role: TMC_ADMIN, permissions: ` + everyPermission + `}
      - {clientId: hooli, secret: hooli-secret-0123456789, role: COMPANY_ADMIN, orgId: hooli, permissions: users.write}
`

func withAdmins(more ...string) []string {
	return append([]string{
		"    name: Acme Travel\n", "    name: Acme Travel\n" + adminsOfAcme,
		"    sharedEmails: true\n", "    sharedEmails: true\n" + adminsOfUmbrella,
	}, more...)
}

// admin calls the admin API with one bearer token.
type admin struct {
	*site
	token string
}

// startWithAdmins returns the API user boss, who may do anything in acme.
func startWithAdmins(t *testing.T, edits ...string) admin {
	return start(t, withAdmins(edits...)...).as("boss")
}

func (s *site) as(apiUser string) admin { return admin{s, s.ownToken(apiUser)} }

func (a admin) do(method, route, body string, headers ...string) reply {
	a.t.Helper()
	return a.send(method, "/admin/v1"+route, body, append(headers, "Authorization", "Bearer "+a.token)...)
}

func (a admin) get(route string) reply {
	a.t.Helper()
	return a.do("GET", route, "").ok()
}

func asJSON(value any) string { return string(must(json.Marshal(value))) }

// create adds a user, and returns its route.
func (a admin) create(org, email string, fields object) string {
	a.t.Helper()
	body := object{"orgId": org, "email": email}
	for name, value := range fields {
		body[name] = value
	}
	return "/users/" + a.do("POST", "/users", asJSON(body)).is(201).text("pid")
}

func (r reply) items() (items []object) {
	for _, item := range r.object["items"].([]any) {
		items = append(items, item.(map[string]any))
	}
	return items
}

// column follows a list to its end, and returns one field of each item.
func (a admin) column(route, field string) (texts []string) {
	a.t.Helper()
	if !strings.Contains(route, "?") {
		route += "?"
	}
	for cursor := ""; ; {
		page := a.get(route + "&cursor=" + cursor)
		for _, item := range page.items() {
			texts = append(texts, item.text(field))
		}
		if cursor = page.text("nextCursor"); cursor == "" {
			return texts
		}
	}
}

// stored is all that the admin API can change.
func (s *site) stored() []any {
	return []any{s.cli("user", "export", "--with-hashes=false"), s.cli("group", "list", "--org", "globex"), s.count("sessions"), s.count("invitations"), s.count("events")}
}
