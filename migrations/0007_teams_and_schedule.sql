-- Teams, users' places in them, and the schedule. Each row has its whole value as JSON in `details`. The other
-- columns repeat the parts that queries need.
CREATE TABLE teams (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    id TEXT NOT NULL,
    name_key TEXT NOT NULL,
    details TEXT NOT NULL,
    PRIMARY KEY (organisation, id)
);

-- A removed user's row stays, so that their team's supervisors can see and undo the removal.
CREATE TABLE placements (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    mcptt_id TEXT NOT NULL,
    team TEXT NOT NULL,
    details TEXT NOT NULL,
    PRIMARY KEY (organisation, mcptt_id)
);
CREATE INDEX placements_by_team ON placements (organisation, team, mcptt_id);

CREATE TABLE schedule (
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    id TEXT NOT NULL,
    due_at BIGINT NOT NULL,
    details TEXT NOT NULL,
    PRIMARY KEY (organisation, id)
);
CREATE INDEX schedule_by_time ON schedule (due_at);

-- What each change set did to such rows, for undo. A row that did not exist has no details.
CREATE TABLE entity_changes (
    change_set BIGINT NOT NULL,
    organisation TEXT NOT NULL REFERENCES organisations (domain) ON DELETE CASCADE,
    kind TEXT NOT NULL,
    entity TEXT NOT NULL,
    old_details TEXT,
    new_details TEXT
);
CREATE INDEX entity_changes_by_set ON entity_changes (change_set);

-- No number is given twice, or an old limit or an old command could come to mean another team or entry.
ALTER TABLE organisations ADD COLUMN last_team BIGINT NOT NULL DEFAULT 0;
ALTER TABLE organisations ADD COLUMN last_entry BIGINT NOT NULL DEFAULT 0;

-- The IDs of the teams that an account or token is limited to, with spaces between. A null means no limit.
ALTER TABLE accounts ADD COLUMN teams TEXT;
ALTER TABLE tokens ADD COLUMN teams TEXT;
