-- A new profile's emergency calls and alerts go to these, if its template names nobody. Empty until someone chooses.
ALTER TABLE organisations ADD COLUMN emergency_group TEXT NOT NULL DEFAULT '';
ALTER TABLE organisations ADD COLUMN dispatcher TEXT NOT NULL DEFAULT '';

-- When a deleted user was last made anew. Undoing that must bar them again, rather than forget them.
ALTER TABLE users ADD COLUMN revived_at BIGINT;

-- The change set that revoked the token by removing its user. Undoing that one puts the token in force again.
ALTER TABLE tokens ADD COLUMN revoked_with BIGINT;
CREATE INDEX tokens_by_user ON tokens (mcptt_id);

-- What a change set has changed outside the documents, for undo, and so that history can follow an ID.
CREATE TABLE value_changes (
    change_set   BIGINT NOT NULL,
    organisation TEXT NOT NULL,
    -- user-id, group-id, emergency-group or dispatcher.
    topic        TEXT NOT NULL,
    old_value    TEXT NOT NULL,
    new_value    TEXT NOT NULL
);
CREATE INDEX value_changes_by_set ON value_changes (change_set);
CREATE INDEX value_changes_by_value ON value_changes (new_value, change_set);
