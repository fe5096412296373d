-- The thumbprint of the DPoP key without which the grant's code or refresh token is useless, or ''.
ALTER TABLE grants ADD COLUMN dpop_key TEXT NOT NULL DEFAULT '';

-- In these two, id is a digest of the secret that the client holds, and params is encrypted.
CREATE TABLE pushed_requests (
    id         TEXT PRIMARY KEY,
    params     TEXT NOT NULL,
    anonymous  BOOLEAN NOT NULL,
    deadline   BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX pushed_requests_by_expiry ON pushed_requests (expires_at);

CREATE TABLE device_codes (
    id               TEXT PRIMARY KEY,
    user_code_digest TEXT NOT NULL UNIQUE,
    client_id        TEXT NOT NULL,
    params           TEXT NOT NULL,
    answered         BOOLEAN NOT NULL,
    grant_id         TEXT NOT NULL,
    polled_at        BIGINT NOT NULL,
    deadline         BIGINT NOT NULL,
    expires_at       BIGINT NOT NULL
);
CREATE INDEX device_codes_by_expiry ON device_codes (expires_at);

CREATE TABLE registrations (
    id         TEXT PRIMARY KEY,
    metadata   TEXT NOT NULL,
    used       BOOLEAN NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX registrations_by_expiry ON registrations (expires_at);

CREATE TABLE consents (
    pid             TEXT NOT NULL REFERENCES users (pid) ON DELETE CASCADE,
    client_id       TEXT NOT NULL,
    resource        TEXT NOT NULL,
    scope           TEXT NOT NULL,
    client_name     TEXT NOT NULL,
    host            TEXT NOT NULL,
    registration_id TEXT REFERENCES registrations (id) ON DELETE CASCADE,
    given_at        BIGINT NOT NULL,
    PRIMARY KEY (pid, client_id, resource, host)
);
CREATE INDEX consents_by_registration ON consents (registration_id);
