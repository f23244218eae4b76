//! The inventory of handsets: what requests and people put into it, what radios have fetched, and lost ones.

mod limits_to_teams;
mod lists;
mod lost;
mod reach;
mod records;
mod sightings;

use std::sync::Arc;

use cms::{Access, Cache, Plan, Result, Sightings};
use common::address::{Address, complete_id};
use common::handset::matching::Handset;
use common::role::Role;
use common::usage::UE_CONFIG;
use common::wire::fleet::{Operation, Request};
use common::wire::handsets::{HandsetDetails, HandsetFilter, HandsetSettings, HandsetState, LostReport, ReachQuery};
use common::wire::import::{Import, Reading};
use common::wire::records::{Grant, ListQuery};
use common::wire::task::{File, Task};

use crate::handsets::config;
use crate::support::{
    FIRE, RAIL, World, assert_has, assert_not_found, assert_obstacle, assert_refused, commit, ignore_progress,
    obstacles, outcome, profile_of,
};

const ONE: &str = "urn:gsma:imei:35209900-176148-0";
const TWO: &str = "urn:gsma:imei:35209900-176149-0";

/// The fire service with `ann` and `bob` in the group North, `cy` in South, and one UE configuration for all.
struct Depot {
    world: World,
    cache: Arc<Cache>,
    sightings: Sightings,
}

fn id(short: &str) -> String {
    complete_id(short, FIRE)
}

fn short(id: &str) -> String {
    id.replace("sip:", "").replace("@fire.example.org", "")
}

fn file(text: &str) -> File {
    File { name: "list.csv".into(), bytes: text.into() }
}

fn roster(text: &str) -> Operation {
    let mut import = Import::new(FIRE.into(), None, vec![file(text)]);
    import.create_groups = true;
    Operation::Import(import)
}

fn import(text: &str) -> Operation {
    Operation::ImportHandsets { file: file(text), reading: Reading::default() }
}

fn set(handset: &str, change: impl FnOnce(&mut HandsetSettings)) -> Operation {
    let mut settings = HandsetSettings::default();
    change(&mut settings);
    Operation::SetHandset { handset: handset.into(), settings }
}

fn give(handset: &str, user: &str) -> Operation {
    set(handset, |settings| settings.user = Some(user.into()))
}

fn label(handset: &str, label: &str) -> Operation {
    set(handset, |settings| settings.label = Some(label.into()))
}

fn block_with(handset: &str, choose: impl FnOnce(&mut LostReport)) -> Operation {
    let mut report = LostReport::new(vec![handset.into()]);
    choose(&mut report);
    Operation::BlockHandsets(report)
}

fn block(handset: &str) -> Operation {
    block_with(handset, |_| ())
}

fn unblock(handset: &str) -> Operation {
    Operation::UnblockHandsets { handsets: vec![handset.into()] }
}

fn remove(handset: &str) -> Operation {
    Operation::RemoveHandsets { handsets: vec![handset.into()] }
}

fn undo(change_set: i64) -> Operation {
    Operation::Task(Task::Undo { change_set }.into())
}

fn rename(user: &str, name: Option<&str>, id: Option<&str>) -> Operation {
    Operation::RenameUser { user: user.into(), name: name.map(Into::into), id: id.map(Into::into) }
}

fn config_of(user: &str, handset: &str) -> Address {
    UE_CONFIG.address(FIRE, Some(&id(user)), handset)
}

fn grant_for(user: &str) -> Grant {
    Grant { label: String::new(), role: Role::User, organisation: Some(FIRE.into()), user: Some(id(user)) }
}

/// Joins all that a preview says.
fn said(plan: &Plan) -> String {
    [plan.consequences.sentences.join("\n"), plan.preview.notes.join("\n")].join("\n")
}

async fn plan_as(access: &Access, operation: Operation) -> Result<Plan> {
    access.plan_request(Request::new(FIRE, operation), &ignore_progress).await
}

async fn make_as(access: &Access, operation: Operation) -> i64 {
    let plan = plan_as(access, operation).await.unwrap();
    assert_eq!(obstacles(&plan.preview), [""; 0]);
    assert!(plan.preview.can_apply);
    access.apply(plan, "", &ignore_progress).await.unwrap()
}

/// Lists each handset as the end of its ID and its user.
async fn listed_for(access: &Access, query: &ListQuery) -> Vec<String> {
    let listing = access.handsets(HandsetFilter::All, query).await.unwrap();
    let lines = listing.rows.into_iter().map(|row| {
        let name = row.id.replace(ONE, "one").replace(TWO, "two");
        format!("{name} {}", short(row.user.as_deref().unwrap_or("nobody")))
    });
    lines.collect()
}

impl Depot {
    async fn new() -> Self {
        let world = World::new().await;
        make_as(&world.operator, roster("mcptt_id,name,groups\nann,Ann,North\nbob,Bob,North\ncy,Cy,South\n")).await;
        config("default", "", "").put(&world.operator).await.unwrap();
        let cache = Cache::start(&world.cms, &world.cms.follow().await.unwrap(), 1 << 22).unwrap();
        Self { sightings: world.cms.sightings(), cache, world }
    }

    async fn plan(&self, operation: Operation) -> Result<Plan> {
        plan_as(&self.world.operator, operation).await
    }

    async fn make(&self, operation: Operation) -> i64 {
        make_as(&self.world.operator, operation).await
    }

    async fn user(&self, user: &str) -> Access {
        self.world.cms.by_identity(&id(user)).await.unwrap()
    }

    async fn token(&self, user: &str, handset: Option<&str>) -> String {
        match handset {
            Some(handset) => commit!(self.world.operator, issue_handset_token(&grant_for(user), handset)).unwrap(),
            None => commit!(self.world.operator, issue_token(&grant_for(user))).unwrap(),
        }
    }

    async fn works(&self, token: &str) -> bool {
        self.cache.fresh().await.unwrap().by_token(token).await.unwrap().is_some()
    }

    /// Fetches a document as XCAP does, and writes the sighting.
    async fn fetch_as(&self, access: &Access, address: &Address) {
        let served = self.cache.fresh().await.unwrap().served(access, address).await.unwrap();
        let named = Handset::named_by(address).map(|handset| handset.urn());
        self.sightings.fetched(access, named.as_deref(), &served);
        self.sightings.write().await.unwrap();
    }

    async fn fetch(&self, user: &str, address: &Address) {
        self.fetch_as(&self.user(user).await, address).await;
    }

    /// Fetches the handset's configuration and the user's profile.
    async fn switch_on(&self, user: &str, handset: &str) {
        self.fetch(user, &config_of(user, handset)).await;
        self.fetch(user, &profile_of(user)).await;
    }

    async fn listed(&self) -> Vec<String> {
        listed_for(&self.world.operator, &ListQuery::default()).await
    }

    async fn handset(&self, typed: &str) -> HandsetDetails {
        self.world.operator.handset(FIRE, typed).await.unwrap()
    }

    async fn state(&self, typed: &str) -> HandsetState {
        self.handset(typed).await.handset.state
    }
}
