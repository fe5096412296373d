package login

import (
	"context"
	"slices"

	"github.com/airside-idp/airside/internal/audit"
	"github.com/airside-idp/airside/internal/fault"
	"github.com/airside-idp/airside/internal/secret"
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/storage"
)

// proof is what a person has shown.
type proof struct {
	query directory.Query
	// amr has the methods, as RFC 8176 names them.
	amr string
	// A proof rests on the password with this stamp, on a mailed code that sets newHash, on a trip's vouch or on a partner's word.
	passwordStamp int64
	newHash       string
	trip          *Trip
	word          *word
	// attempt, if any, is used up with the proof.
	attempt *storage.Attempt
	// pid is the profile that the person chose, if asked.
	pid    string
	charge charge
	// enrol is a first factor that comes with the proof.
	enrol *newFactor
}

// conclusion is one run of conclude, inside its transaction.
type conclusion struct {
	*Service
	proof
	agent  UserAgent
	tx     *storage.Store
	events []event
}

type event struct {
	name    audit.Event
	subject audit.Subject
}

// conclude turns a proof into a sign-in, or into the step that is still needed. It is one
// transaction, so a reset or a disabling that races with it either precedes it or ends its sign-in.
func (s *Service) conclude(ctx context.Context, agent UserAgent, p proof) (outcome *Outcome, err error) {
	var c *conclusion
	err = s.Store.Transact(ctx, func(tx *storage.Store) error {
		c = &conclusion{Service: s, proof: p, agent: agent, tx: tx}
		outcome, err = c.run(ctx)
		return err
	})
	if err != nil {
		if p.trip != nil || p.word != nil {
			s.recordRefusal(ctx, err)
		}
		return nil, err
	}
	for _, e := range c.events {
		s.Log.Record(ctx, e.name, e.subject)
	}
	return outcome, nil
}

func (c *conclusion) note(name audit.Event, user *storage.User, detail string) {
	subject := audit.Subject{TMC: user.TMCID, Org: user.OrgID, PID: user.PID, Email: string(user.Email), Client: c.agent.ClientID, Detail: detail}
	if c.word != nil {
		subject.Actor = c.word.delegation.Name()
	}
	c.events = append(c.events, event{name, subject})
}

func (c *conclusion) run(ctx context.Context) (*Outcome, error) {
	if c.proof.attempt != nil {
		if first, err := c.tx.ClaimAttempt(ctx, c.proof.attempt); err != nil {
			return nil, err
		} else if !first {
			return nil, attemptOver()
		}
	}
	open, via := c.openByPassword, directory.ViaPassword
	if c.trip != nil {
		open, via = c.openByVouch, c.trip.Vouch.Via()
	} else if c.word != nil {
		open, via = c.openByWord, directory.ViaPartner
	} else if step, err := c.askForFactor(ctx); step != nil || err != nil {
		return step, err
	}
	profiles, err := open(ctx)
	if err != nil {
		return nil, err
	}
	if c.pid != "" {
		if profiles = slices.DeleteFunc(profiles, func(u storage.User) bool { return u.PID != c.pid }); len(profiles) == 0 {
			return nil, fault.AccessDenied.New("the pid is not one of this email's profiles")
		}
	}
	var current *storage.Session
	if c.agent.Cookie != "" {
		if current, err = c.tx.SessionByCookie(ctx, secret.Digest(c.agent.Cookie)); err != nil {
			return nil, err
		}
	}
	// Any site can make a browser post an unsolicited answer, so one does not replace another person's sign-in unasked.
	usurps := c.trip != nil && c.trip.Unsolicited() && c.pid == "" && current != nil && current.PID != profiles[0].PID
	if len(profiles) > 1 || usurps {
		return c.askForProfile(ctx, profiles)
	}
	return c.finish(ctx, &profiles[0], via, current)
}

// openByVouch returns the users, at least one, that a federation's word opens.
func (c *conclusion) openByVouch(ctx context.Context) ([]storage.User, error) {
	vouched, err := c.directory(ctx, c.tx).Admit(ctx, &c.trip.Vouch, c.Now())
	if err != nil {
		return nil, err
	}
	if vouched.Created {
		c.note(audit.UserCreated, vouched.Linked, c.trip.Vouch.Via())
	}
	if vouched.Linked != nil {
		c.note(audit.UserLinked, vouched.Linked, c.trip.Vouch.Via()+", subject "+c.trip.Vouch.Identity.Subject)
	}
	return vouched.Profiles, c.tx.Refund(ctx, c.charge.all()...)
}

// openByPassword returns the users, at least one, that a password or a code opens. It signs one up where that is allowed.
func (c *conclusion) openByPassword(ctx context.Context) ([]storage.User, error) {
	users := c.directory(ctx, c.tx)
	route, err := users.Route(ctx, c.query)
	if err != nil {
		return nil, err
	}
	if signsUp(route) && c.newHash != "" {
		user, err := users.Add(ctx, directory.Entry{Email: string(route.Email), OrgID: route.Org.ID}, c.Now())
		if err != nil {
			return nil, err
		}
		c.note(audit.UserCreated, user, "sign-up")
		route.Profiles = append(route.Profiles, *user)
	}
	profiles := c.candidates(ctx, route)
	if len(profiles) == 0 {
		return nil, fault.NoAccount.New("the email has no enabled user that signs in by password")
	}
	for _, user := range profiles {
		// These are left from when the organisation had a federation.
		if user.Extra != "" || user.GroupsUnknown {
			user.Extra, user.GroupsUnknown = "", false
			if err := c.tx.UpdateProfile(ctx, user); err != nil {
				return nil, err
			}
		}
	}
	if err := c.settlePassword(ctx, &profiles[0]); err != nil {
		return nil, err
	}
	return profiles, c.trust(ctx, c.tx, profiles[0].Account(), c.passwordStamp, c.charge)
}

// settlePassword stores a new password, or confirms that the proved one is still the account's.
func (c *conclusion) settlePassword(ctx context.Context, user *storage.User) error {
	if c.newHash != "" {
		password := storage.NewPassword(user.Account(), c.newHash)
		c.passwordStamp = password.Stamp
		c.note(audit.PasswordSet, user, "")
		return c.tx.ResetPassword(ctx, password, "")
	}
	current, err := c.tx.Password(ctx, user.Account())
	if err == nil && (current == nil || current.Stamp != c.passwordStamp) {
		return fault.NoAccount.New("the password or the factors have changed since they were checked")
	}
	return err
}
