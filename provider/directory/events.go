package directory

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/config"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/suggest"
	"github.com/airside-idp/airside/storage"
)

// Event is a stored event, as the admin API, the commands and webhooks show it.
type Event struct {
	ID       string    `json:"id"`
	Time     time.Time `json:"time"`
	Type     string    `json:"type"`
	TMCID    string    `json:"tmcId"`
	OrgID    string    `json:"orgId"`
	PID      string    `json:"pid"`
	Email    string    `json:"email"`
	ClientID string    `json:"clientId"`
	Actor    string    `json:"actor"`
	Address  string    `json:"address"`
	// Request is the reference that an error page or the log shows.
	Request string          `json:"request"`
	Detail  string          `json:"detail"`
	Changes json.RawMessage `json:"changes"`
}

func eventOf(e *storage.Event) Event {
	return Event{
		ID: e.ID, Time: e.At().Time().UTC(), Type: e.Type, TMCID: e.TMCID, OrgID: e.OrgID, PID: e.PID, Email: e.Email, ClientID: e.Client,
		Actor: e.Actor, Address: e.Address, Request: e.Request, Detail: e.Detail, Changes: json.RawMessage(cmp.Or(e.Changes, "{}")),
	}
}

// EventFilter selects events. Empty fields select all.
type EventFilter struct {
	OrgID, PID string
	// Type is an event's name, or a family such as user.*.
	Type string
	// Request is the reference that someone was shown when their sign-in failed.
	Request string
	// Since is included, and Until is not.
	Since, Until time.Time
}

// Events lists the events within an actor's reach, newest first.
func (v View) Events(ctx context.Context, actor Actor, filter EventFilter, paging Paging) (Page[Event], error) {
	if err := actor.Require(config.EventsRead); err != nil {
		return Page[Event]{}, err
	}
	before, err := paging.keys("events", 1)
	if err != nil {
		return Page[Event]{}, err
	}
	query := storage.EventQuery{
		Types: audit.StoredTypes(cmp.Or(filter.Type, "*")), PID: filter.PID, Request: strings.ToUpper(strings.TrimSpace(filter.Request)), HiddenRoles: actor.hiddenRoles,
		Since: storage.At(filter.Since), Before: before[0], Limit: paging.Limit + 1,
	}
	if query.Types == nil {
		hint := suggest.Hint(filter.Type, audit.StoredTypes("*"))
		return Page[Event]{}, fault.InvalidRequest.New("type must be that of a stored event, or a family such as user.*%s", hint)
	}
	if !filter.Until.IsZero() {
		query.Until = max(storage.At(filter.Until), 1)
	}
	if query.Reach, err = v.reach(actor, filter.OrgID); err != nil {
		return Page[Event]{}, err
	}
	rows, err := v.Store.Events(ctx, query)
	return pageOf(rows, paging.Limit, eventOf, func(e *storage.Event) *string { return cursorOf("events", e.ID) }), err
}
