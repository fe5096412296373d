package console

import (
	"github.com/airside-idp/airside/provider/directory"
	"github.com/airside-idp/airside/templates"
)

// chooseGroups leads to the groups of the organisation that was chosen, or of the admin's own.
func (c *call) chooseGroups() error {
	orgID := c.query("orgId")
	if orgID == "" {
		orgID = c.admin.OrgID
	}
	return c.visit.Redirect(c.link("orgs", orgID, "groups"))
}

type groupsPage struct {
	OrgID   string
	Choices orgChoices
	Groups  []directory.Group
	Pager   pager
}

func (c *call) groups() error {
	groups, err := c.view.Groups(c.ctx, c.actor, c.orgID(), c.paging())
	if err != nil {
		return err
	}
	choices, err := c.orgChoices()
	if err != nil {
		return err
	}
	c.frame.Subheading = c.orgName(c.orgID())
	return c.show("groups", "nav.groups", groupsPage{c.orgID(), choices, groups.Items, c.pager(groups.NextCursor)})
}

func (c *call) addGroup() error {
	var group directory.Group
	err := c.transact(func(tx *directory.Tx) (err error) {
		group, err = tx.AddGroup(c.ctx, c.orgID(), c.field("name"))
		return err
	})
	return c.done(err, c.link("orgs", c.orgID(), "groups", group.ID), "groupAdded")
}

func (c *call) groupInPath(view directory.View) (directory.Group, error) {
	return view.FindGroup(c.ctx, c.actor, directory.GroupReference{OrgID: c.orgID(), ID: c.r.PathValue("id")})
}

func (c *call) groupLink() string { return c.link("orgs", c.orgID(), "groups", c.r.PathValue("id")) }

func (c *call) onGroup(change func(*directory.Tx, directory.Group) error) func(*directory.Tx) error {
	return func(tx *directory.Tx) error {
		group, err := c.groupInPath(tx.View)
		if err != nil {
			return err
		}
		return change(tx, group)
	}
}

type groupPage struct {
	directory.Group
	Members []*directory.User
	Pager   pager
}

func (c *call) group() error {
	group, err := c.groupInPath(c.view)
	if err != nil {
		return err
	}
	members, err := c.view.Members(c.ctx, c.actor, group, c.paging())
	if err != nil {
		return err
	}
	c.frame.Heading, c.frame.Subheading = group.Name, c.orgName(group.OrgID)
	c.frame.Parent = templates.Tab{Label: "nav.groups", URL: c.link("orgs", group.OrgID, "groups")}
	return c.show("group", "groups.group", groupPage{group, members.Items, c.pager(members.NextCursor)})
}

func (c *call) renameGroup() error {
	return c.done(c.transact(c.onGroup(func(tx *directory.Tx, group directory.Group) error {
		_, err := tx.RenameGroup(c.ctx, group, c.field("name"))
		return err
	})), c.groupLink(), "saved")
}

func (c *call) setMember(ref directory.UserReference, member bool) func(*directory.Tx) error {
	return c.onGroup(func(tx *directory.Tx, group directory.Group) error {
		user, err := tx.Find(c.ctx, c.actor, ref)
		if err != nil {
			return err
		}
		return tx.SetMember(c.ctx, group, user, member)
	})
}

func (c *call) addMember() error {
	ref := directory.UserReference{Email: c.field("email"), OrgID: c.orgID()}
	return c.done(c.transact(c.setMember(ref, true)), c.groupLink(), "memberAdded")
}

func (c *call) removeMember() error {
	user, err := c.userInPath(c.view)
	if err != nil {
		return err
	}
	q := question{Topic: "memberRemoved", Subject: user.Email.Display(), Cancel: c.groupLink()}
	return c.confirm(q, c.transact, c.setMember(directory.UserReference{PID: user.PID}, false), c.onTo(q.Cancel, q.Topic))
}

func (c *call) deleteGroup() error {
	group, err := c.groupInPath(c.view)
	if err != nil {
		return err
	}
	q := question{Topic: "groupDeleted", Subject: group.Name, Cancel: c.groupLink()}
	remove := c.onGroup(func(tx *directory.Tx, group directory.Group) error { return tx.DeleteGroup(c.ctx, group) })
	return c.confirm(q, c.transact, remove, c.onTo(c.link("orgs", c.orgID(), "groups"), q.Topic))
}
