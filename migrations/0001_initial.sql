-- One text serves SQLite and PostgreSQL, so columns are TEXT or BIGINT and the program makes every key.
-- Times are seconds since 1970 in UTC. Flags are 0 or 1. A `search` column holds lower-case text for LIKE.

CREATE TABLE settings (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
);

CREATE TABLE organisations (
    domain             TEXT PRIMARY KEY,
    name               TEXT NOT NULL,
    release            TEXT NOT NULL,
    allow_all_sections BIGINT NOT NULL DEFAULT 0,
    anonymous_reads    BIGINT NOT NULL DEFAULT 0,
    own_aliases        BIGINT NOT NULL DEFAULT 0,
    search             TEXT NOT NULL,
    created_at         BIGINT NOT NULL
);

CREATE TABLE users (
    mcptt_id     TEXT PRIMARY KEY,
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    own_aliases  BIGINT NOT NULL DEFAULT 0,
    disabled     BIGINT NOT NULL DEFAULT 0,
    created_at   BIGINT NOT NULL
);
CREATE INDEX users_by_organisation ON users (organisation);

CREATE TABLE accounts (
    name          TEXT PRIMARY KEY,
    role          TEXT NOT NULL,
    organisation  TEXT REFERENCES organisations (domain) ON DELETE CASCADE,
    password_hash TEXT NOT NULL,
    -- A session is good only while it holds this value, so replacing it ends them all.
    session_key   TEXT NOT NULL,
    disabled      BIGINT NOT NULL,
    created_at    BIGINT NOT NULL
);

CREATE TABLE sessions (
    id_hash    TEXT PRIMARY KEY,
    data       TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE sign_in_attempts (
    source     TEXT PRIMARY KEY,
    attempts   BIGINT NOT NULL,
    expires_at BIGINT NOT NULL
);

CREATE TABLE tokens (
    id           TEXT PRIMARY KEY,
    secret_hash  TEXT NOT NULL UNIQUE,
    label        TEXT NOT NULL,
    role         TEXT NOT NULL,
    organisation TEXT REFERENCES organisations (domain) ON DELETE CASCADE,
    mcptt_id     TEXT,
    search       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    created_by   TEXT NOT NULL,
    revoked_at   BIGINT
);
CREATE INDEX tokens_by_organisation ON tokens (organisation);

-- Every write updates this one row first. That makes writers take turns, and numbers changes in commit order.
CREATE TABLE change_counter (
    last_id BIGINT NOT NULL
);
INSERT INTO change_counter (last_id) VALUES (0);

CREATE TABLE changes (
    id           BIGINT PRIMARY KEY,
    -- The id of the first change of the same transaction.
    change_set   BIGINT NOT NULL,
    made_at      BIGINT NOT NULL,
    actor        TEXT NOT NULL,
    channel      TEXT NOT NULL,
    -- document, organisation, user, account, token or sign-in.
    topic        TEXT NOT NULL,
    action       TEXT NOT NULL,
    subject      TEXT NOT NULL,
    organisation TEXT,
    reason       TEXT NOT NULL,
    search       TEXT NOT NULL
);
CREATE INDEX changes_by_organisation ON changes (organisation, id);
CREATE INDEX changes_by_set ON changes (change_set);

CREATE TABLE revisions (
    change_id BIGINT PRIMARY KEY REFERENCES changes (id),
    auid      TEXT NOT NULL,
    -- Empty in the global tree.
    xui       TEXT NOT NULL,
    name      TEXT NOT NULL,
    kind      TEXT NOT NULL,
    -- The revision that this one replaced. NULL for a creation.
    previous  BIGINT,
    -- The name of the template that a profile follows, or empty.
    template  TEXT NOT NULL,
    -- Both are NULL for a deletion.
    etag      TEXT,
    body      TEXT
);
CREATE INDEX revisions_by_document ON revisions (auid, xui, name, change_id);

-- The body stays in the revision, which keeps these rows small for lists.
CREATE TABLE documents (
    auid         TEXT NOT NULL,
    xui          TEXT NOT NULL,
    name         TEXT NOT NULL,
    kind         TEXT NOT NULL,
    organisation TEXT NOT NULL REFERENCES organisations (domain),
    revision     BIGINT NOT NULL REFERENCES revisions (change_id),
    etag         TEXT NOT NULL,
    template     TEXT NOT NULL,
    -- The actions that a profile allows, each between spaces.
    permissions  TEXT NOT NULL,
    title        TEXT NOT NULL,
    detail       TEXT NOT NULL,
    size         BIGINT NOT NULL,
    -- Set only where the organisation can open the document to anonymous reads.
    holds_key    BIGINT NOT NULL,
    -- The title with its numbers padded, so that Engine 2 comes before Engine 10.
    sort_name    TEXT NOT NULL,
    search       TEXT NOT NULL,
    updated_at   BIGINT NOT NULL,
    updated_by   TEXT NOT NULL,
    PRIMARY KEY (xui, auid, name)
);
CREATE UNIQUE INDEX documents_by_revision ON documents (revision);
CREATE INDEX documents_by_kind ON documents (kind, sort_name, revision);
CREATE INDEX documents_by_organisation ON documents (organisation, kind, sort_name, revision);

-- What the checks across documents look at, for the current revision of each document.
CREATE TABLE facts (
    revision     BIGINT NOT NULL,
    organisation TEXT NOT NULL,
    xui          TEXT NOT NULL,
    -- finding, alias or target.
    topic        TEXT NOT NULL,
    value        TEXT NOT NULL,
    path         TEXT NOT NULL
);
CREATE INDEX facts_by_revision ON facts (revision);
CREATE INDEX facts_by_value ON facts (organisation, topic, value, revision, xui);
