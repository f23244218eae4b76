-- A deleted user keeps their row, so that an identity which someone else vouches for stays out.
ALTER TABLE users ADD COLUMN deleted BIGINT NOT NULL DEFAULT 0;

-- Deleting a user used to forget that they were disabled. The change log still knows.
INSERT INTO users (mcptt_id, organisation, disabled, deleted, created_at)
SELECT subject, organisation, 1, 1, made_at FROM changes
WHERE id IN (SELECT MAX(id) FROM changes WHERE topic = 'user' AND action IN ('disabled', 'enabled') GROUP BY subject)
  AND action = 'disabled'
  AND subject LIKE 'sip%'
  AND NOT EXISTS (SELECT 1 FROM users WHERE mcptt_id = changes.subject)
  AND organisation IN (SELECT domain FROM organisations);

-- The revisions that users have written with their own credentials, which count against their quotas.
CREATE TABLE charges (
    revision        BIGINT PRIMARY KEY,
    mcptt_id        TEXT NOT NULL,
    bytes           BIGINT NOT NULL,
    -- Only an address book's old versions are pruned to make room.
    is_address_book BIGINT NOT NULL,
    -- No less than the sum of the user's charges up to this one, so that most writes need not add them up.
    running_total   BIGINT NOT NULL
);
CREATE INDEX charges_by_user ON charges (mcptt_id, revision, is_address_book, bytes);

-- Each subscriber's latest subscription that ended without their asking.
CREATE TABLE ended_subscriptions (
    subscriber   TEXT PRIMARY KEY,
    organisation TEXT,
    flow         TEXT NOT NULL,
    user_agent   TEXT NOT NULL,
    cause        TEXT NOT NULL,
    search       TEXT NOT NULL,
    ended_at     BIGINT NOT NULL
);
CREATE INDEX ended_subscriptions_by_time ON ended_subscriptions (ended_at);
