-- The processes that serve SIP. `subscriptions.node` is one of these IDs, or else the subscription is free to take.
CREATE TABLE nodes (
    id    TEXT PRIMARY KEY,
    -- Its host's name and its SIP address. Whoever starts at the same place succeeds it.
    place TEXT NOT NULL,
    -- Goes up while it lives and has company. -1 once it has stopped.
    beats BIGINT NOT NULL
);
CREATE INDEX subscriptions_by_node ON subscriptions (node);

-- The subscriptions that a node has lost to one which got their refresh, until it has let go of them.
CREATE TABLE handovers (
    node         TEXT NOT NULL,
    subscription TEXT NOT NULL,
    PRIMARY KEY (node, subscription)
);
