//! The commands that manage users and groups, and the small fire service that their tests start from.

mod bad_input;
mod checks;
mod defaults;
mod first_day;
mod groups;
mod options;
mod raw_writes;
mod schedule;
mod teams;
mod undo;
mod users;

use std::collections::BTreeMap;

use common::address::Address;
use common::release::Release;
use common::usage::GROUP;
use common::wire::records::{Event, ListQuery};
use serde_json::Value;

use crate::support::{Client, FIRE, Installation, Server};

/// Runs commands on the fire service, without their `--org` having to be written.
struct Fleet {
    installation: Installation,
    release: Release,
}

impl Fleet {
    fn empty(release: Release) -> Self {
        let installation = Installation::new();
        installation.ok(&format!("org add {FIRE} --release {}", release.name()));
        Self { installation, release }
    }

    fn new() -> Self {
        Self::in_release(Release::Ts24384)
    }

    /// Engines 1 and 2 are in Station North, and Engine 3 in Station South. Control is in Command, and the dispatcher.
    /// There is no default emergency group, so everyone's emergency calls go to their own group.
    fn in_release(release: Release) -> Self {
        let fleet = Self::empty(release);
        fleet.ok("group add north --name “Station North”");
        fleet.ok("group add south --name “Station South”");
        fleet.ok("group add command --name Command");
        fleet.ok("user add control --name Control --group command");
        fleet.set("--dispatcher control");
        fleet.import("mcptt_id,name,groups\nengine-1,Engine 1,north\nengine-2,Engine 2,north\nengine-3,Engine 3,south");
        fleet
    }

    /// Also has the teams North and South, with Engine 9 in the one and Engine 10 in the other.
    fn with_teams() -> Self {
        let fleet = Self::new();
        fleet.ok("group add north-talk");
        fleet.ok("group add south-talk");
        fleet.ok("team add North --group north-talk --emergency-group north");
        fleet.ok("team add South --group south-talk --emergency-group south");
        fleet.import("mcptt_id,name,Station\nengine-9,Engine 9,North\nengine-10,Engine 10,South");
        fleet
    }

    #[track_caller]
    fn ok(&self, command: &str) -> String {
        self.installation.ok(&format!("{command} --org {FIRE}"))
    }

    #[track_caller]
    fn notes(&self, command: &str) -> String {
        self.installation.notes(&format!("{command} --org {FIRE}"))
    }

    #[track_caller]
    fn refusal(&self, command: &str) -> String {
        self.installation.refusal(&format!("{command} --org {FIRE}"))
    }

    #[track_caller]
    fn problems(&self, command: &str) -> String {
        self.installation.problems(&format!("{command} --org {FIRE}"))
    }

    #[track_caller]
    fn json(&self, command: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{command} --json"))).unwrap()
    }

    #[track_caller]
    fn set(&self, settings: &str) -> String {
        self.installation.ok(&format!("org set {FIRE} {settings}"))
    }

    #[track_caller]
    fn setting(&self, name: &str) -> Value {
        serde_json::from_str::<Value>(&self.installation.ok(&format!("org show {FIRE} --json"))).unwrap()[name].take()
    }

    #[track_caller]
    fn import(&self, roster: &str) -> String {
        self.installation.write("roster.csv", roster);
        self.ok("import roster.csv")
    }

    /// Imports an edited copy of a stored document, which changes no other.
    #[track_caller]
    fn edit_raw(&self, path: &str, old: &str, new: &str) {
        let stored = self.document(path);
        assert!(stored.contains(old), "{old} is missing from {stored}");
        self.installation.write("edited.xml", stored.replace(old, new));
        self.ok("import edited.xml");
    }

    /// Returns the IDs of the checks that find a danger or a warning.
    #[track_caller]
    fn failing_checks(&self) -> Vec<String> {
        let output = self.installation.run(&format!("check --org {FIRE} --json"));
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let grave = report["findings"].as_array().unwrap().iter().filter(|finding| finding["severity"] != "note");
        grave.map(|finding| finding["check"].as_str().unwrap().to_owned()).collect()
    }

    /// Returns the short IDs in one of the lists of `user show`.
    #[track_caller]
    fn list_of(&self, user: &str, list: &str) -> Vec<String> {
        let record = self.json(&format!("user show {user}"));
        record[list].as_array().unwrap().iter().map(short).collect()
    }

    #[track_caller]
    fn members_of(&self, group: &str) -> Vec<String> {
        let record = self.json(&format!("group show {group}"));
        record["members"].as_array().unwrap().iter().map(|member| short(&member["id"])).collect()
    }

    fn profile_path(&self, user: &str) -> String {
        self.release.profile().address(FIRE, Some(&id(user)), "").to_string()
    }

    #[track_caller]
    fn profile(&self, user: &str) -> String {
        self.document(&self.profile_path(user))
    }

    #[track_caller]
    fn document(&self, path: &str) -> String {
        self.documents().remove(path).expect(path)
    }

    /// Returns the text of every profile, template and group, by its path.
    fn documents(&self) -> BTreeMap<String, String> {
        self.installation.with_backend(async |cms| {
            let access = cms.operator();
            let mut documents = BTreeMap::new();
            for usage in [self.release.profile(), self.release.template(), &GROUP] {
                for info in access.all_documents(usage, &ListQuery::default()).await.unwrap() {
                    let stored = access.document(&info.address).await.unwrap();
                    documents.insert(info.address.to_string(), stored.body.to_string());
                }
            }
            documents
        })
    }

    /// Returns the change log, the newest record first.
    fn log(&self) -> Vec<Event> {
        self.events(&cms::EventFilter::default())
    }

    fn events(&self, filter: &cms::EventFilter) -> Vec<Event> {
        self.installation
            .with_backend(async |cms| cms.operator().all_events(filter, &ListQuery::default()).await.unwrap())
    }

    fn serve(&self) -> Server {
        self.installation.clone().serve("")
    }
}

fn id(short: &str) -> String {
    format!("sip:{short}@{FIRE}")
}

fn short(id: &Value) -> String {
    id.as_str().unwrap().trim_start_matches("sip:").trim_end_matches(&format!("@{FIRE}")).to_owned()
}

fn group_path(group: &str) -> String {
    Address::of_group(&id(group)).to_string()
}

fn radio(server: &Server, user: &str) -> Client {
    server.client(&format!("--role user --user {}", id(user)))
}

/// Returns the number of the change set that a command's output names.
#[track_caller]
fn change_set_in(output: &str) -> i64 {
    let line = output.lines().find_map(|line| line.strip_prefix("Change set ")).expect(output);
    line.split(':').next().unwrap().parse().unwrap()
}
