package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"time"
)

// directorySync plays one organisation's SCIM client.
type directorySync struct {
	*site
	bearer string
	// pids are of the first users, by their numbers. The last few are in no group.
	pids    []string
	created atomic.Int64
}

const outsiders = 50

func (d *directorySync) request(method, route, body string) []byte {
	return request(method, "/v2/scim"+route, body, d.bearer)
}

func (b *bench) addSCIMSite(s *site) error {
	fmt.Fprintln(os.Stderr, "preparing", s.name)
	if err := b.install(s); err != nil {
		return err
	}
	out, err := b.airside(s, "scim", "token", "--org", s.org(0), "--json").Output()
	var made struct{ SCIMToken string }
	if err = cmp.Or(err, json.Unmarshal(out, &made)); err != nil {
		return err
	}
	d := &directorySync{site: s, bearer: "Authorization: Bearer " + made.SCIMToken, pids: make([]string, b.scimMembers+outsiders)}
	if _, err := load(s.address, 10*time.Minute, len(d.pids), d.create); err != nil {
		return err
	}
	add := func(work string, run func(time.Duration) (sample, error)) {
		b.rows = append(b.rows, &row{key: key{s.name, "SCIM " + work}, run: run, of: func() *process { return s.process }})
	}
	add("create", func(duration time.Duration) (sample, error) { return load(s.address, duration, maxRequests, d.create) })
	add("lookup", func(duration time.Duration) (sample, error) { return load(s.address, duration, maxRequests, d.lookUp) })
	for _, size := range []int{10, b.scimMembers} {
		began := time.Now()
		group, err := d.createGroup(size)
		if err != nil {
			return err
		}
		b.note(s.name, fmt.Sprintf("new group of %d, s", size), time.Since(began).Seconds())
		add(fmt.Sprint("one member of ", size), func(duration time.Duration) (sample, error) { return d.joinAndLeave(group, duration) })
	}
	return nil
}

func (d *directorySync) create(c *conn, _, _ int) error {
	n := int(d.created.Add(1)) - 1
	body := fmt.Sprintf(`{"userName": "upn-%d@org-0.example", "externalId": "e%[1]d", "active": true, "name": {"givenName": %q, "familyName": %q},
		"emails": [{"value": %q, "type": "work", "primary": true}], "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User": {"department": "Travel"}}`,
		n, madeUpName(n), madeUpName(n/7), d.email(n))
	err := c.do(d.request("POST", "/Users", body), "201", d.email(n))
	if n < len(d.pids) {
		d.pids[n] = c.field("id")
	}
	return err
}

// lookUp goes by userName, externalId and email in turn.
func (d *directorySync) lookUp(c *conn, _, n int) error {
	user := n * 7919 % len(d.pids)
	filter := []string{
		fmt.Sprintf(`userName eq "upn-%d@org-0.example"`, user), fmt.Sprintf(`externalId eq "e%d"`, user), fmt.Sprintf(`emails[type eq "work"].value eq %q`, d.email(user)),
	}[n%3]
	return c.do(d.request("GET", "/Users?filter="+url.QueryEscape(filter), ""), "200", d.pids[user])
}

func (d *directorySync) createGroup(size int) (route string, err error) {
	c, err := dial(d.address)
	if err != nil {
		return "", err
	}
	defer c.Close()
	body := fmt.Sprintf(`{"displayName": "group of %d", "members": [{"value": "%s"}]}`, size, strings.Join(d.pids[:size], `"}, {"value": "`))
	err = c.do(d.request("POST", "/Groups", body), "201", d.pids[size-1])
	return "/Groups/" + c.field("id"), err
}

// joinAndLeave adds a member and removes it again, by one caller, so that the group keeps its size.
func (d *directorySync) joinAndLeave(group string, duration time.Duration) (sample, error) {
	return inParallel(1, duration, maxRequests, func(int) (func(int) error, func() error, error) {
		c, err := dial(d.address)
		return func(n int) error {
			pid := d.pids[len(d.pids)-1-n/2%outsiders]
			body := fmt.Sprintf(`{"Operations": [{"op": %q, "path": "members", "value": [{"value": %q}]}]}`, []string{"add", "remove"}[n%2], pid)
			return c.do(d.request("PATCH", group, body), "204", "")
		}, func() error { return c.Close() }, err
	})
}
