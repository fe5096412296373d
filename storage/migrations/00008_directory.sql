-- upgrade.go runs this file, in one transaction, after filling three temporary tables:
--   upgrade_federations (org_id, federation_id, sends_groups) and upgrade_domains (org_id, domain), from the configuration
--   upgrade_groups (pid, org_id, name, position), from users.group_names, which each database reads in its own way

-- An account's id is only unique within its TMC. Existing accounts take their email as their id,
-- so their factors, whose keys derive from it, need no rewriting. New accounts get a random one.
CREATE TABLE accounts (
    id                 TEXT NOT NULL,
    tmc_id             TEXT NOT NULL,
    email              TEXT NOT NULL,
    password_hash      TEXT NOT NULL,
    credential_version BIGINT NOT NULL
);
ALTER TABLE factors RENAME COLUMN email TO account_id;
ALTER TABLE attempts RENAME COLUMN password_stamp TO credential_version;

CREATE TEMPORARY TABLE upgrade_linked AS
SELECT l.pid, l.federation_id, f.sends_groups, l.issuer <> '' AND l.subject <> '' AS has_signed_in
FROM links l JOIN upgrade_federations f ON f.org_id = l.org_id AND f.federation_id = l.federation_id;
CREATE UNIQUE INDEX upgrade_linked_by_user ON upgrade_linked (pid);

-- A password ends at the link, so one whose profiles are all linked is not carried over. Nobody could sign in with it.
INSERT INTO accounts (id, tmc_id, email, password_hash, credential_version)
SELECT a.email, a.tmc_id, a.email, COALESCE(p.hash, ''), COALESCE(p.stamp, 0)
FROM (
    SELECT u.email, u.tmc_id, COUNT(*) - COUNT(l.pid) AS unlinked
    FROM users u LEFT JOIN upgrade_linked l ON l.pid = u.pid
    GROUP BY u.email, u.tmc_id
) a LEFT JOIN passwords p ON p.email = a.email AND p.tmc_id = a.tmc_id AND a.unlinked > 0;
CREATE UNIQUE INDEX accounts_by_id ON accounts (id, tmc_id);
CREATE UNIQUE INDEX accounts_by_email ON accounts (email, tmc_id);
CREATE INDEX accounts_by_version ON accounts (tmc_id, credential_version) WHERE password_hash <> '';
DELETE FROM factors WHERE (account_id, tmc_id) IN (SELECT id, tmc_id FROM accounts WHERE password_hash = '');
DROP TABLE passwords;

-- source is 'admin' or 'upstream'.
CREATE TABLE groups (
    id     TEXT PRIMARY KEY,
    org_id TEXT NOT NULL,
    name   TEXT NOT NULL,
    source TEXT NOT NULL,
    UNIQUE (org_id, name)
);
CREATE TABLE memberships (
    pid      TEXT NOT NULL,
    group_id TEXT NOT NULL,
    position BIGINT NOT NULL,
    source   TEXT NOT NULL
);
INSERT INTO groups (id, org_id, name, source)
SELECT 'g' || ROW_NUMBER() OVER (ORDER BY org_id, name), org_id, name, 'upstream' FROM upgrade_groups GROUP BY org_id, name;
INSERT INTO memberships (pid, group_id, position, source)
SELECT m.pid, g.id, m.position, CASE WHEN l.sends_groups AND l.has_signed_in THEN 'upstream' ELSE 'admin' END
FROM upgrade_groups m JOIN groups g ON g.org_id = m.org_id AND g.name = m.name LEFT JOIN upgrade_linked l ON l.pid = m.pid;
CREATE UNIQUE INDEX memberships_by_user ON memberships (pid, group_id);
CREATE INDEX memberships_by_group ON memberships (group_id, pid);
UPDATE groups SET source = 'admin' WHERE id IN (SELECT group_id FROM memberships WHERE source = 'admin');

ALTER TABLE users ADD COLUMN given_name TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN family_name TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN external_id TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN federation_id TEXT NOT NULL DEFAULT '';
ALTER TABLE users ADD COLUMN authority TEXT NOT NULL DEFAULT '';
CREATE UNIQUE INDEX users_by_external_id ON users (external_id, org_id) WHERE external_id <> '';
UPDATE users SET federation_id = l.federation_id FROM upgrade_linked l
WHERE l.pid = users.pid AND (users.group_names <> '[]' OR users.extra <> '' OR users.groups_unknown);
ALTER TABLE users DROP COLUMN group_names;

ALTER TABLE tenancies ADD COLUMN owned BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE tenancies SET owned = TRUE WHERE (org_id, domain) IN (SELECT org_id, domain FROM upgrade_domains);

-- What ends with a part of the configuration is kept for a while, so that it can be restored.
ALTER TABLE sessions ADD COLUMN removed_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE sessions ADD COLUMN removed_with TEXT NOT NULL DEFAULT '';
CREATE INDEX sessions_by_removal ON sessions (removed_at) WHERE removed_at > 0;
ALTER TABLE grants ADD COLUMN removed_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE grants ADD COLUMN removed_with TEXT NOT NULL DEFAULT '';
CREATE INDEX grants_by_removal ON grants (removed_at) WHERE removed_at > 0;
ALTER TABLE api_users ADD COLUMN removed_at BIGINT NOT NULL DEFAULT 0;
ALTER TABLE api_users ADD COLUMN removed_with TEXT NOT NULL DEFAULT '';
ALTER TABLE participants ADD COLUMN logout_due BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX participants_due ON participants (id) WHERE logout_due;

CREATE TABLE servers (
    id      TEXT PRIMARY KEY,
    name    TEXT NOT NULL,
    stopped BOOLEAN NOT NULL,
    seen_at BIGINT NOT NULL
);
CREATE TABLE removal_votes (
    server_id TEXT NOT NULL REFERENCES servers (id) ON DELETE CASCADE,
    cohort    TEXT NOT NULL,
    PRIMARY KEY (server_id, cohort)
);

CREATE TABLE states (
    id         TEXT PRIMARY KEY,
    sealed     TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX states_by_expiry ON states (expires_at);
INSERT INTO states (id, sealed, expires_at) SELECT id, sealed, expires_at FROM attempts WHERE step IN ('heard', 'logout round');
DELETE FROM attempts WHERE step IN ('heard', 'logout round');

ALTER TABLE marks RENAME TO replay_records;

DROP TABLE upgrade_linked;
DROP TABLE upgrade_groups;
DROP TABLE upgrade_domains;
DROP TABLE upgrade_federations;
