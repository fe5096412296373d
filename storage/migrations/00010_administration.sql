-- migrate.go fills in {{serial}} and {{bytewise}} for each database.

-- An event's id begins with its time. Each index has the type first, and a query merges the types that it wants.
CREATE TABLE events (
    id      TEXT {{bytewise}} PRIMARY KEY,
    type    TEXT NOT NULL,
    tmc_id  TEXT NOT NULL,
    org_id  TEXT NOT NULL,
    pid     TEXT NOT NULL,
    role    TEXT NOT NULL,
    email   TEXT NOT NULL,
    client  TEXT NOT NULL,
    actor   TEXT NOT NULL,
    address TEXT NOT NULL,
    request TEXT NOT NULL,
    detail  TEXT NOT NULL,
    changes TEXT NOT NULL
);
CREATE INDEX events_by_tmc ON events (tmc_id, type, id);
CREATE INDEX events_by_org ON events (org_id, type, id, tmc_id);
CREATE INDEX events_by_user ON events (pid, type, id);

-- Users are listed in the same way, by merging the roles and statuses that are wanted.
ALTER TABLE users ADD COLUMN given_key TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN family_key TEXT NOT NULL DEFAULT '';
DROP INDEX users_by_org;
CREATE INDEX users_by_org ON users (org_id, role, disabled, email {{bytewise}}, pid {{bytewise}});
CREATE INDEX users_by_tmc ON users (tmc_id, role, disabled, email {{bytewise}}, pid {{bytewise}});
CREATE INDEX users_by_org_and_given ON users (org_id, role, disabled, given_key {{bytewise}}, pid {{bytewise}}) WHERE given_key <> '';
CREATE INDEX users_by_tmc_and_given ON users (tmc_id, role, disabled, given_key {{bytewise}}, pid {{bytewise}}) WHERE given_key <> '';
CREATE INDEX users_by_org_and_family ON users (org_id, role, disabled, family_key {{bytewise}}, pid {{bytewise}}) WHERE family_key <> '';
CREATE INDEX users_by_tmc_and_family ON users (tmc_id, role, disabled, family_key {{bytewise}}, pid {{bytewise}}) WHERE family_key <> '';

-- Apart from users, so that a sign-in does not wait for an import's lock on that table.
CREATE TABLE last_sign_ins (
    pid TEXT PRIMARY KEY REFERENCES users (pid) ON DELETE CASCADE,
    at  BIGINT NOT NULL
);

-- id is a digest of the organisation and the email.
CREATE TABLE deleted_users (
    id         TEXT NOT NULL,
    pid        TEXT NOT NULL,
    org_id     TEXT NOT NULL,
    deleted_at BIGINT NOT NULL,
    PRIMARY KEY (id, pid)
);
CREATE INDEX deleted_users_by_pid ON deleted_users (pid);

CREATE TABLE invitations (
    id         TEXT PRIMARY KEY,
    pid        TEXT NOT NULL UNIQUE REFERENCES users (pid) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);
CREATE INDEX invitations_by_expiry ON invitations (expires_at);

ALTER TABLE api_users ADD COLUMN permissions TEXT NOT NULL DEFAULT '';

ALTER TABLE throttles ADD COLUMN account TEXT NOT NULL DEFAULT '';
ALTER TABLE throttles ADD COLUMN slack BIGINT NOT NULL DEFAULT 0;
CREATE INDEX throttles_by_account ON throttles (account) WHERE account <> '';

-- The database numbers the messages, so that their order does not depend on any server's clock.
ALTER TABLE outbox RENAME TO unnumbered_outbox;
CREATE TABLE outbox (
    position {{serial}},
    id       TEXT NOT NULL UNIQUE,
    kind     TEXT NOT NULL,
    content  TEXT NOT NULL,
    tries    BIGINT NOT NULL,
    due_at   BIGINT NOT NULL
);
INSERT INTO outbox (id, kind, content, tries, due_at) SELECT id, kind, content, tries, due_at FROM unnumbered_outbox ORDER BY due_at;
DROP TABLE unnumbered_outbox;
CREATE INDEX outbox_by_time ON outbox (kind, due_at, position);
CREATE INDEX outbox_by_position ON outbox (kind, position);

DROP INDEX sessions_by_user;
CREATE INDEX sessions_by_user ON sessions (pid, started_at);
-- The sessions are all that is known of earlier sign-ins.
INSERT INTO last_sign_ins (pid, at) SELECT pid, MAX(started_at) FROM sessions GROUP BY pid;
