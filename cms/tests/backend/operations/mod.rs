//! The operations on users and groups. A test runs in both releases, unless it is about one.

mod checks;
mod defaults;
mod forms;
mod ids;
mod incidents;
mod memberships;
mod random;
mod removal;
mod rosters;
mod schedule;
mod stations;
mod team_files;
mod team_limits;
mod teams;

use std::collections::BTreeSet;

use cms::{Access, Plan, Result};
use common::address::{Address, complete_id};
use common::change::blank::Seed;
use common::change::edit::{self, Edit};
use common::change::membership;
use common::release::Release;
use common::role::Role;
use common::usage::references::{Purpose, references};
use common::usage::{GROUP, Usage};
use common::wire::checks::{Finding, Repair, Severity};
use common::wire::fleet::{Choices, Consequences, Defaults, NewUser, Operation, Request};
use common::wire::import::Import;
use common::wire::records::Grant;
use common::wire::task::{File, Task};
use common::xml::Document;

use crate::support::{
    Doc, FIRE, RAIL, World, assert_has, assert_not_found, assert_obstacle, assert_refused, commit, ignore_progress,
    obstacles, outcome,
};

/// `ann` and `bob` are in North, which is their emergency group. `cy` is in South, and `bob` is there too.
const ROSTER: &str = "mcptt_id,name,groups\nann,Ann,North\nbob,Bob,North;South\ncy,Cy,south\n";

/// The fire service in one release.
pub struct Fleet {
    pub world: World,
    release: Release,
}

fn id(short: &str) -> String {
    complete_id(short, FIRE)
}

fn short(id: &str) -> String {
    id.replace("sip:", "").replace("@fire.example.org", "")
}

fn strings(texts: &[&str]) -> Vec<String> {
    texts.iter().map(|&text| text.to_owned()).collect()
}

fn join(group: &str, users: &[&str]) -> Operation {
    Operation::Join { group: group.into(), users: strings(users) }
}

fn leave(group: &str, users: &[&str]) -> Operation {
    Operation::Leave { group: group.into(), users: strings(users) }
}

fn add_group(id: &str, name: &str) -> Operation {
    Operation::AddGroup { id: id.into(), name: Some(name.into()), members: Vec::new() }
}

fn remove_user(user: &str) -> Operation {
    Operation::RemoveUsers { users: strings(&[user]) }
}

fn set_defaults(group: Option<&str>, dispatcher: Option<&str>) -> Operation {
    Operation::SetDefaults(Defaults::new(group.map(Into::into), dispatcher.map(Into::into)))
}

fn repair(repairs: &[Repair]) -> Operation {
    Operation::Repair { repairs: repairs.into(), subject: None }
}

fn task(task: Task) -> Operation {
    Operation::Task(task.into())
}

fn undo(change_set: i64) -> Operation {
    task(Task::Undo { change_set })
}

fn import(name: &str, text: impl AsRef<[u8]>) -> Import {
    Import::new(FIRE.into(), None, vec![File { name: name.into(), bytes: text.as_ref().into() }])
}

fn roster(text: &str) -> Operation {
    Operation::Import(import("roster.csv", text))
}

fn request(operation: Operation, choose: impl FnOnce(&mut Choices)) -> Request {
    let mut request = Request::new(FIRE, operation);
    choose(&mut request.choices);
    request
}

/// Lists findings as their severity, check and subject.
fn listed(findings: &[Finding]) -> Vec<String> {
    let line = |found: &Finding| {
        format!("{} {} {}", found.severity.name(), found.check, short(&found.subject)).trim_end().to_owned()
    };
    findings.iter().map(line).collect()
}

impl Fleet {
    async fn empty(release: Release) -> Self {
        let world = World::new().await;
        if release == Release::Ts24484 {
            commit!(world.operator, delete_organisation(FIRE)).unwrap();
            commit!(world.operator, add_organisation_for(release, FIRE, "")).unwrap();
        }
        Self { world, release }
    }

    /// Has the groups North and South, and the users of `ROSTER`.
    async fn new(release: Release) -> Self {
        let fleet = Self::empty(release).await;
        for operation in [add_group("north", "North"), add_group("south", "South"), roster(ROSTER)] {
            fleet.make(operation).await;
        }
        fleet
    }

    async fn in_both_releases() -> [Self; 2] {
        [Self::new(Release::Ts24384).await, Self::new(Release::Ts24484).await]
    }

    async fn plan(&self, operation: Operation) -> Result<Plan> {
        self.plan_request(Request::new(FIRE, operation)).await
    }

    async fn plan_request(&self, request: Request) -> Result<Plan> {
        self.world.operator.plan_request(request, &ignore_progress).await
    }

    async fn foresee(&self, operation: Operation) -> Consequences {
        self.plan(operation).await.unwrap().consequences
    }

    /// Applies an operation that must have no obstacles, and returns its change set.
    async fn make(&self, operation: Operation) -> i64 {
        self.make_as(&self.world.operator, Request::new(FIRE, operation)).await
    }

    async fn make_with(&self, operation: Operation, choose: impl FnOnce(&mut Choices)) -> i64 {
        self.make_as(&self.world.operator, request(operation, choose)).await
    }

    async fn make_as(&self, access: &Access, request: Request) -> i64 {
        let plan = access.plan_request(request, &ignore_progress).await.unwrap();
        assert_eq!(obstacles(&plan.preview), [""; 0]);
        access.apply(plan, "", &ignore_progress).await.unwrap()
    }

    fn profile(&self, user: &str) -> Address {
        self.release.profile().address(FIRE, Some(&id(user)), "")
    }

    fn template(&self) -> Address {
        self.release.template_address(FIRE, "Default")
    }

    async fn read(&self, address: &Address) -> (&'static Usage, Document) {
        let stored = self.world.operator.document(address).await.unwrap();
        (stored.info.usage().unwrap(), Document::parse(stored.body).unwrap())
    }

    /// Lists whom a document names for a purpose, each once and with the name beside the address.
    async fn named_in(&self, address: &Address, purpose: Purpose) -> Vec<String> {
        let (usage, document) = self.read(address).await;
        let found = references(usage, &document).into_iter().filter(|found| found.purpose == purpose);
        let mut named =
            Vec::from_iter(found.map(|found| format!("{}={}", short(&found.id), found.name().unwrap_or_default())));
        named.dedup();
        named
    }

    async fn named(&self, user: &str, purpose: Purpose) -> Vec<String> {
        self.named_in(&self.profile(user), purpose).await
    }

    async fn members(&self, group: &str) -> Vec<String> {
        self.named_in(&Address::of_group(&id(group)), Purpose::Member).await
    }

    /// Returns the text of a stored document with these values in it.
    async fn edited(&self, address: &Address, values: &[(&str, &str)]) -> String {
        let (usage, document) = self.read(address).await;
        let edits =
            Vec::from_iter(values.iter().map(|&(path, value)| Edit::Set { path: path.into(), value: value.into() }));
        edit::apply_all(usage, &document, &edits, &Seed::new(usage, FIRE, address)).unwrap().text().to_owned()
    }

    /// Returns the save that a form sends after these values were typed.
    async fn form(&self, address: &Address, values: &[(&str, &str)]) -> Operation {
        self.save(address, self.edited(address, values).await).await
    }

    async fn save(&self, address: &Address, body: String) -> Operation {
        let info = self.world.operator.document(address).await.unwrap().info;
        Operation::Save { kind: info.kind, address: address.clone(), etag: Some(info.etag), body, template: None }
    }

    /// Changes one document and no other, as XCAP does.
    async fn put_raw(&self, address: &Address, values: &[(&str, &str)]) {
        let doc = Doc {
            usage: self.read(address).await.0,
            address: address.clone(),
            body: self.edited(address, values).await,
        };
        doc.put(&self.world.operator).await.unwrap();
    }

    /// Returns the path of a field of the emergency group's entry.
    fn emergency(&self, key: &str) -> String {
        let entry = if self.release == Release::Ts24484 { "/entry" } else { "" };
        format!("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation{entry}/{key}")
    }

    /// Gives the user a second profile that is a copy of their first, and returns its address.
    async fn add_second_profile(&self, user: &str) -> Address {
        let usage = self.release.profile();
        let address = usage.address(FIRE, Some(&id(user)), "2");
        let body = self.edited(&self.profile(user), &[("@user-profile-index", "2")]).await;
        self.make(Operation::Save {
            kind: usage.kind.into(),
            address: address.clone(),
            etag: None,
            body,
            template: None,
        })
        .await;
        address
    }

    async fn token_for(&self, user: &str) -> String {
        let grant =
            Grant { label: String::new(), role: Role::User, organisation: Some(FIRE.into()), user: Some(id(user)) };
        commit!(self.world.operator, issue_token(&grant)).unwrap()
    }

    /// Lists the groups that XCAP serves to the user.
    async fn readable_groups(&self, user: &str) -> Vec<String> {
        let handset = self.world.cms.by_identity(&id(user)).await.unwrap();
        let mut readable = Vec::new();
        for group in self.world.operator.group_records(FIRE).await.unwrap() {
            if handset.served(&Address::of_group(&group.id)).await.is_ok() {
                readable.push(short(&group.id));
            }
        }
        readable.sort();
        readable
    }

    /// Lists the dangers and warnings.
    async fn trouble(&self) -> Vec<String> {
        let mut findings = self.world.operator.findings(FIRE).await.unwrap();
        findings.retain(|finding| finding.severity != Severity::Note);
        listed(&findings)
    }

    async fn all_text(&self) -> String {
        self.world.contents().await.into_iter().map(|(address, _, body)| format!("{address}\n{body}")).collect()
    }
}
