-- scim_attributes is '' for a user that SCIM has not written.
ALTER TABLE users ADD COLUMN scim_attributes TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN user_name TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN disabled_by_scim BOOLEAN NOT NULL DEFAULT FALSE;
CREATE UNIQUE INDEX users_by_user_name ON users (user_name, org_id) WHERE user_name <> '';
CREATE INDEX users_by_org_and_age ON users (org_id, created_at, pid {{bytewise}});

-- A user's addresses beside the one that it signs in with, for SCIM's filters alone.
CREATE TABLE other_emails (
    pid   TEXT NOT NULL REFERENCES users (pid) ON DELETE CASCADE,
    email TEXT NOT NULL,
    PRIMARY KEY (pid, email)
);
CREATE INDEX other_emails_by_email ON other_emails (email);

ALTER TABLE deleted_users ADD COLUMN bars_sign_up BOOLEAN NOT NULL DEFAULT FALSE;

ALTER TABLE groups ADD COLUMN external_id TEXT NOT NULL DEFAULT '';
ALTER TABLE groups ADD COLUMN version BIGINT NOT NULL DEFAULT 0;
ALTER TABLE groups ADD COLUMN created_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE groups ADD COLUMN modified_at BIGINT NOT NULL DEFAULT 0;

-- A SCIM token is an API user, so that it rotates, is revoked and ends with its organisation in the same way.
ALTER TABLE api_users ADD COLUMN for_scim BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE api_users ADD COLUMN used_at BIGINT NOT NULL DEFAULT 0;
CREATE INDEX scim_tokens_by_org ON api_users (org_id) WHERE for_scim;

CREATE TABLE scim_failures (
    token_id  TEXT NOT NULL REFERENCES api_users (id) ON DELETE CASCADE,
    id        TEXT {{bytewise}} NOT NULL,
    at        BIGINT NOT NULL,
    method    TEXT NOT NULL,
    path      TEXT NOT NULL,
    status    BIGINT NOT NULL,
    scim_type TEXT NOT NULL,
    detail    TEXT NOT NULL,
    request   TEXT NOT NULL,
    PRIMARY KEY (token_id, id)
);
