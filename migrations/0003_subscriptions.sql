-- SIP subscriptions. They are no configuration, so writing them leaves no record in the change log.
CREATE TABLE subscriptions (
    id           TEXT PRIMARY KEY,
    -- The SIP address of the server process that serves it.
    node         TEXT NOT NULL,
    subscriber   TEXT NOT NULL,
    role         TEXT NOT NULL,
    organisation TEXT,
    -- The transport and address that notifications go to.
    flow         TEXT NOT NULL,
    user_agent   TEXT NOT NULL,
    -- What it is for, one path under the XCAP root on each line.
    resources    TEXT NOT NULL,
    search       TEXT NOT NULL,
    expires_at   BIGINT NOT NULL,
    -- JSON: the credential, and all that SIP needs to go on after a restart.
    dialog       TEXT NOT NULL
);

-- What each subscriber has acknowledged of each document, element or attribute.
CREATE TABLE acknowledged (
    subscription TEXT NOT NULL,
    -- A hash of `sel`, which may be too long for an index.
    sel_hash     TEXT NOT NULL,
    sel          TEXT NOT NULL,
    -- The path at which the document is stored.
    document     TEXT NOT NULL,
    -- 0 and empty while the first notification of it awaits its answer.
    revision     BIGINT NOT NULL,
    etag         TEXT NOT NULL,
    -- The ETag again, or a hash of the element or attribute.
    version      TEXT NOT NULL,
    PRIMARY KEY (subscription, sel_hash)
);
CREATE INDEX acknowledged_by_document ON acknowledged (document);
