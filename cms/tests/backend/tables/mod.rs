//! Importing the tables that people keep, in whatever format and layout they come.

mod cells;
mod encodings;
mod headings;
mod lists;
mod rows;
mod same_roster;
mod workbooks;
mod writers;

use common::usage::GROUP;
use common::wire::import::{Import, Reading};
use common::wire::task::{File, Preview};

use crate::support::{Doc, FIRE, World, assert_has, assert_obstacle, ignore_progress, obstacles};

const NAME: &str = "Common/MCPTTUserID/display-name";
const ALIASES: &str = "Common/UserAlias/alias-entry";
const GROUPS: &str = "OnNetwork/MCPTTGroupInfo/entry/uri-entry";
const PRIVATE_CALLS: &str = "ruleset/rule/actions/allow-private-call";
const MOST_CALLS: &str = "Common/MCPTT-group-call/MaxCalls";

fn file(bytes: impl AsRef<[u8]>) -> File {
    File { name: "list".into(), bytes: bytes.as_ref().into() }
}

fn mapping(map: &[(&str, &str)]) -> Reading {
    let mut reading = Reading::default();
    reading.map = map.iter().map(|(heading, column)| (heading.to_string(), column.to_string())).collect();
    reading
}

fn strict() -> Reading {
    let mut reading = Reading::default();
    reading.strict = true;
    reading
}

fn id(short: &str) -> String {
    format!("sip:{short}@{FIRE}")
}

impl World {
    async fn plan_with(&self, bytes: impl AsRef<[u8]>, reading: Reading) -> cms::Plan {
        let mut import = Import::new(FIRE.into(), None, vec![file(bytes)]);
        import.reading = reading;
        self.operator.plan_import(import, &ignore_progress).await.unwrap()
    }

    async fn preview(&self, bytes: impl AsRef<[u8]>) -> Preview {
        self.plan_with(bytes, Reading::default()).await.preview
    }

    /// Imports a file that must have no faults, and returns its notes.
    async fn import_with(&self, bytes: impl AsRef<[u8]>, reading: Reading) -> Vec<String> {
        let plan = self.plan_with(bytes, reading).await;
        assert_eq!(obstacles(&plan.preview), [""; 0]);
        let notes = plan.preview.notes.clone();
        self.operator.apply(plan, "", &ignore_progress).await.unwrap();
        notes
    }

    async fn import(&self, bytes: impl AsRef<[u8]>) -> Vec<String> {
        self.import_with(bytes, Reading::default()).await
    }

    /// The line of the report for a file that must have just one fault.
    async fn fault(&self, bytes: impl AsRef<[u8]>) -> String {
        let found = obstacles(&self.preview(&bytes).await);
        assert_eq!(found.len(), 1, "{found:?} for {}", String::from_utf8_lossy(bytes.as_ref()));
        found[0].clone()
    }

    /// The users' IDs in order, without the scheme and the domain.
    async fn users(&self) -> Vec<String> {
        let mut users = self.database.column("SELECT mcptt_id FROM users").await;
        users.sort();
        users.iter().map(|id| id.replace("sip:", "").replace("@fire.example.org", "")).collect()
    }

    /// Has groups with these short IDs, so that a roster can name them without a note.
    async fn with_groups_called(ids: &[&str]) -> Self {
        let world = Self::new().await;
        for id in ids {
            world.add_group(id, id).await;
        }
        world
    }

    async fn add_group(&self, short: &str, name: &str) {
        let body = format!(
            "<group xmlns='{}'><list-service uri='{}'><display-name>{name}</display-name></list-service></group>",
            GROUP.namespace.uri,
            id(short)
        );
        let address = common::address::Address::of_group(&id(short));
        Doc { usage: &GROUP, address, body }.put(&self.operator).await.unwrap();
    }
}
