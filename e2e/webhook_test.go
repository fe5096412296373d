package e2e

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func webhookSecret(name string) string {
	return "whsec_" + base64.StdEncoding.EncodeToString([]byte(name+"-webhook-secret-0123456789"))
}

type delivery struct {
	Body    string            `json:"body"`
	Headers map[string]string `json:"headers"`
}

// endpoint receives webhooks. Its status 0 never answers.
type endpoint struct {
	*httptest.Server
	status, calls atomic.Int32
	mu            sync.Mutex
	accepted      []delivery
}

func startEndpoint(t *testing.T, status int32) *endpoint {
	e := &endpoint{}
	e.status.Store(status)
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		status := e.status.Load()
		e.calls.Add(1)
		if status == 0 || err != nil {
			<-r.Context().Done()
			return
		}
		if w.WriteHeader(int(status)); status == 200 {
			d := delivery{string(body), map[string]string{}}
			for _, name := range []string{"webhook-id", "webhook-timestamp", "webhook-signature"} {
				d.Headers[name] = r.Header.Get(name)
			}
			e.mu.Lock()
			defer e.mu.Unlock()
			e.accepted = append(e.accepted, d)
		}
	}))
	t.Cleanup(e.Close)
	return e
}

func (e *endpoint) entry(id, keys string) string {
	return fmt.Sprintf("{id: %s, url: %q, secret: %q%s}", id, e.URL, webhookSecret(id), keys)
}

func withWebhooks(entries ...string) []string {
	return []string{"# more acme keys", "webhooks: [" + strings.Join(entries, ", ") + "]"}
}

func (e *endpoint) all() []delivery {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.accepted)
}

// emails returns whom each event is about, without the repeats that a receiver would drop by their id.
func (e *endpoint) emails() (emails []string) {
	for _, d := range slices.CompactFunc(e.all(), func(a, b delivery) bool { return a.Headers["webhook-id"] == b.Headers["webhook-id"] }) {
		var payload struct{ Data object }
		must(0, json.Unmarshal([]byte(d.Body), &payload))
		emails = append(emails, payload.Data.text("email"))
	}
	return emails
}

func (e *endpoint) await(t *testing.T, emails ...string) {
	t.Helper()
	eventually(t, "webhooks", func() bool { return len(e.emails()) >= len(emails) })
	equal(t, "webhooks", e.emails(), emails)
}

func TestStandardWebhooksVerifiesDeliveries(t *testing.T) {
	needsNodeModule(t, "standardwebhooks")
	e := startEndpoint(t, 200)
	boss := startWithAdmins(t, withWebhooks(e.entry("platform", ", events: [user.*], previousSecret: "+webhookSecret("old")))...)
	boss.keepSecret(webhookSecret("platform"), webhookSecret("old"))
	contains(t, boss.cli("webhook", "test", "platform"), "accepted")
	boss.as("rival").create("hooli", "hal@hooli.example", nil)
	user := "/users/" + boss.addUser("globex", ana, "--name", "Zoë <b>")
	boss.login(ana, password).ok()
	boss.do("PATCH", user, `{"name": "Ana"}`).ok()
	e.await(t, "", ana, ana)

	verify := func(secret string) []string {
		node := exec.Command("node", "testdata/verify-webhooks.mjs", webhookSecret(secret))
		node.Stdin = strings.NewReader(asJSON(e.all()))
		return strings.Fields(string(must(node.Output())))
	}
	types := []string{"webhook.test", "user.created", "user.updated"}
	equal(t, "by the secret", verify("platform"), types)
	equal(t, "by the previous one", verify("old"), types)
	equal(t, "by another", verify("another"), slices.Repeat([]string{"WebhookVerificationError"}, 3))
	equal(t, "webhook-id", e.all()[2].Headers["webhook-id"], boss.column("/events?type=user.updated", "id")[0])

	e.status.Store(500)
	contains(t, boss.cliFails("webhook", "test", "platform"), "answered 500")
	contains(t, boss.cliFails("webhook", "test", "platforms"), "platform")
}

func TestADeadEndpointKeepsItsOrderAndDelaysNoOther(t *testing.T) {
	healthy, failing, hanging, metrics := startEndpoint(t, 200), startEndpoint(t, 503), startEndpoint(t, 0), "127.0.0.1:"+freePort()
	edits := withWebhooks(hanging.entry("hanging", ""), failing.entry("failing", ""), healthy.entry("healthy", ""))
	boss := startWithAdmins(t, append(edits, "# more keys", "metricsListen: "+metrics)...)
	emails := []string{"a@globex.example", "b@globex.example", "c@globex.example"}
	for _, email := range emails {
		boss.create("globex", email, nil)
	}
	healthy.await(t, emails...)
	scraper := &site{t: t, issuer: "http://" + metrics}
	contains(t, scraper.send("GET", "/metrics", "").body, `airside_webhook_backlog{tmc="acme",webhook="failing"} 3`)

	hanging.status.Store(503)
	boss.advance(71 * time.Hour)
	tried := failing.calls.Load()
	eventually(t, "a try on the third day", func() bool { return failing.calls.Load() > tried })
	failing.status.Store(200)
	failing.await(t, emails...)

	hanging.CloseClientConnections()
	boss.advance(2 * time.Hour)
	eventually(t, "the rest to be given up", func() bool { return boss.logged("webhook.abandoned") == 3 })
}

func TestKillLosesNoWebhook(t *testing.T) {
	t.Parallel()
	e := startEndpoint(t, 200)
	s := newSite(t, withAdmins(withWebhooks(e.entry("platform", ""))...)...)
	moments, users := rand.New(rand.NewPCG(15, 9)), 0
	var acknowledged []string
	for range 5 {
		s.serveProgram()
		token := s.ownToken("boss")
		create := func() bool {
			users++
			email := fmt.Sprintf("u%04d@globex.example", users)
			request := must(http.NewRequest("POST", s.issuer+"/admin/v1/users", strings.NewReader(asJSON(object{"orgId": "globex", "email": email}))))
			request.Header.Set("Authorization", "Bearer "+token)
			response, err := transport.RoundTrip(request)
			if err != nil {
				return false
			}
			if response.Body.Close(); response.StatusCode == 201 {
				acknowledged = append(acknowledged, email)
			}
			return true
		}
		create()
		var load sync.WaitGroup
		load.Go(func() {
			for n := 0; n < 60 && create(); n++ {
				time.Sleep(10 * time.Millisecond)
			}
		})
		time.Sleep(time.Duration(100+moments.IntN(900)) * time.Millisecond)
		noError(t, s.process.Kill())
		must(s.process.Wait())
		load.Wait()
	}
	// A message that a killed server had taken is free once its lease is over.
	s.advance(time.Minute)
	s.serve()
	stored := s.as("boss").column("/users?limit=200", "email")
	e.await(t, stored...)
	for _, email := range acknowledged {
		equal(t, email+" is stored", slices.Contains(stored, email), true)
	}
	equal(t, "some were acknowledged", len(acknowledged) >= 5, true)
}
