-- The program fills `facts` and `coverage` anew from the documents when it finds the setting `index_version` behind.

-- With the owner next to the value, "is this user in that group?" is one step in the index.
DROP INDEX facts_by_value;
CREATE INDEX facts_by_value ON facts (organisation, topic, value, xui, revision);

-- The handsets that the current revision of each UE configuration and initial configuration is for.
CREATE TABLE coverage (
    revision     BIGINT NOT NULL,
    organisation TEXT NOT NULL,
    kind         TEXT NOT NULL,
    -- An instance ID, a type allocation code, an MCPTT ID, 'any model' or 'any handset'.
    lookup       TEXT NOT NULL,
    -- For LIKE, on the 14 digits of an IMEI.
    pattern      TEXT NOT NULL,
    low          BIGINT NOT NULL,
    high         BIGINT NOT NULL,
    -- The least is the best.
    closeness    BIGINT NOT NULL,
    -- If 0, the facts with the topic handset-user say for whom.
    for_everyone BIGINT NOT NULL,
    path         TEXT NOT NULL
);
CREATE INDEX coverage_by_revision ON coverage (revision);
CREATE INDEX coverage_by_lookup ON coverage (organisation, kind, lookup, high, low, revision);

-- A group as XCAP serves it, where that is more than its current revision: with its live state. Only the latest is kept.
CREATE TABLE live_states (
    revision BIGINT PRIMARY KEY REFERENCES revisions (change_id),
    etag     TEXT NOT NULL,
    body     TEXT NOT NULL
);
