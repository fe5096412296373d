-- A deleted organisation keeps its row, so that every server hears of it. revision orders the changes.
-- The federations are encrypted, and '' where there is none.
CREATE TABLE orgs (
    id           TEXT PRIMARY KEY,
    tmc_id       TEXT NOT NULL,
    name         TEXT NOT NULL,
    sign_up      TEXT NOT NULL,
    mfa          TEXT NOT NULL,
    in_file      BOOLEAN NOT NULL,
    deleted      BOOLEAN NOT NULL,
    revision     BIGINT NOT NULL,
    federation   TEXT NOT NULL,
    has_previous BOOLEAN NOT NULL,
    previous     TEXT NOT NULL,
    provider     TEXT NOT NULL,
    draft        TEXT NOT NULL,
    draft_id     TEXT NOT NULL,
    test         TEXT NOT NULL
);
CREATE INDEX orgs_by_revision ON orgs (revision);
CREATE INDEX orgs_by_tmc ON orgs (tmc_id, deleted);

CREATE TABLE org_domains (
    org_id     TEXT NOT NULL REFERENCES orgs (id),
    domain     TEXT NOT NULL,
    token      TEXT NOT NULL,
    proved_at  BIGINT NOT NULL,
    checked_at BIGINT NOT NULL,
    lapsed_at  BIGINT NOT NULL,
    PRIMARY KEY (org_id, domain)
);
CREATE UNIQUE INDEX proved_domains ON org_domains (domain) WHERE proved_at > 0;

CREATE TABLE setup_links (
    id              TEXT PRIMARY KEY,
    tmc_id          TEXT NOT NULL,
    org_id          TEXT NOT NULL,
    email           TEXT NOT NULL,
    maker           TEXT NOT NULL,
    may_provision   BOOLEAN NOT NULL,
    expires_at      BIGINT NOT NULL,
    code_digest     TEXT NOT NULL,
    code_expires_at BIGINT NOT NULL,
    guesses         BIGINT NOT NULL,
    cookie_digest   TEXT NOT NULL,
    opened_at       BIGINT NOT NULL
);
CREATE INDEX setup_links_by_org ON setup_links (org_id);

CREATE INDEX links_by_org ON links (org_id, federation_id);
CREATE INDEX failures_by_request ON events (request) WHERE type = 'signin.failed';
