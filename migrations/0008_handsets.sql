-- What people have said of a handset. The whole value is in `details`, as for teams.
CREATE TABLE handsets (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    -- The instance ID, in its canonical spelling.
    id TEXT NOT NULL,
    mcptt_id TEXT,
    -- listed, lost or removed.
    status TEXT NOT NULL,
    label_key TEXT NOT NULL,
    sort_name TEXT NOT NULL,
    search TEXT NOT NULL,
    details TEXT NOT NULL,
    PRIMARY KEY (organisation, id)
);
CREATE INDEX handsets_by_user ON handsets (organisation, mcptt_id);
CREATE INDEX handsets_by_label ON handsets (organisation, label_key);
CREATE INDEX handsets_lost ON handsets (organisation, id) WHERE status = 'lost';

-- Each user who has named a handset in a request. Writing these rows leaves no record in the change log.
CREATE TABLE sightings (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    handset TEXT NOT NULL,
    mcptt_id TEXT NOT NULL,
    first_seen BIGINT NOT NULL,
    last_seen BIGINT NOT NULL,
    -- A handset that nobody has given to a user belongs to the one with the lowest number here.
    claim_order BIGINT NOT NULL,
    -- The change set that took the handset from this user. Their next request claims it again.
    released_with BIGINT,
    -- Someone else vouched for the user, who was not registered here.
    is_stranger BIGINT NOT NULL,
    PRIMARY KEY (organisation, handset, mcptt_id)
);
CREATE INDEX sightings_by_user ON sightings (organisation, mcptt_id);
CREATE INDEX sightings_released ON sightings (released_with) WHERE released_with IS NOT NULL;
CREATE INDEX sightings_of_strangers ON sightings (organisation) WHERE is_stranger = 1;

-- The newest version of each document that a user's handset has fetched or acknowledged.
CREATE TABLE fetches (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    mcptt_id TEXT NOT NULL,
    -- Empty where the request named no handset.
    handset TEXT NOT NULL,
    -- The document is stored at this address, whichever one was asked for.
    auid TEXT NOT NULL,
    xui TEXT NOT NULL,
    name TEXT NOT NULL,
    kind TEXT NOT NULL,
    revision BIGINT NOT NULL,
    -- The newest revision that went out over XCAP, or 0. A higher `revision` was only acknowledged over SIP.
    xcap_revision BIGINT NOT NULL,
    fetched_at BIGINT NOT NULL,
    PRIMARY KEY (organisation, mcptt_id, handset, auid, xui, name)
);

-- The handset that a token was issued for.
ALTER TABLE tokens ADD COLUMN handset TEXT;
CREATE INDEX tokens_by_handset ON tokens (organisation, handset) WHERE handset IS NOT NULL;
-- The change set that revoked the token by reporting a handset lost. Undoing that one puts the token in force again.
ALTER TABLE tokens ADD COLUMN lost_with BIGINT;
