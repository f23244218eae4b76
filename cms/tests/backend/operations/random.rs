//! Seeded runs of random operations on a small fleet. What must hold is read from the documents, not from the index.

use std::collections::BTreeMap;

use cms::Error;
use common::change::bulk;
use common::model::Item;
use common::usage::{USER_PROFILE, Usage};
use common::validate::{self, Context};
use common::wire::fleet::UserRecord;
use common::wire::task::Selection;

use super::*;
use crate::support::Dice;

const USERS: [&str; 7] = ["ann", "bob", "cy", "di", "ed", "flo", "tel:+15555550100"];
const GROUPS: [&str; 5] = ["north", "south", "east", "west", "docks"];
const NAMES: [&str; 4] = ["Alpha", "Bravo & Co", "Zoë", "<Delta>"];
const STEPS: usize = 90;

/// Holds all that an undo must restore.
#[derive(Debug, PartialEq)]
struct State {
    documents: Vec<(Address, Option<String>, String)>,
    users: Vec<UserRecord>,
    defaults: Defaults,
}

impl Fleet {
    async fn state(&self) -> State {
        let operator = &self.world.operator;
        State {
            documents: self.world.contents().await,
            users: operator.user_records(FIRE).await.unwrap(),
            defaults: operator.defaults(FIRE).await.unwrap(),
        }
    }

    /// Picks a request that names users and groups which mostly exist, and that answers every question.
    async fn random_request(&self, dice: &mut Dice) -> Request {
        let users = Vec::from_iter(self.state().await.users.into_iter().map(|user| user.id));
        let groups =
            Vec::from_iter(self.world.operator.group_records(FIRE).await.unwrap().into_iter().map(|group| group.id));
        let [user, other_user] = [0; 2].map(|_| dice.pick(&users).clone());
        let [group, other_group] = [0; 2].map(|_| dice.pick(&groups).clone());
        let [fresh_user, fresh_group, name] = [&USERS[..], &GROUPS, &NAMES].map(|texts| dice.pick(texts).to_string());
        let profile = self.profile(&user);
        let contacts = if self.release == Release::Ts24384 {
            "PrivateCall/entry"
        } else {
            "PrivateCall/PrivateCallList/PrivateCallURI"
        };
        let bulk = |operation| {
            let selection =
                Selection::These(Vec::from_iter(BTreeSet::from([profile.clone(), self.profile(&other_user)])));
            task(Task::Edit { kind: self.release.profile().kind.into(), selection, operation })
        };
        let list = || "OnNetwork/MCPTTGroupInfo/entry".into();
        let operation = match dice.below(23) {
            0 | 1 => {
                let mut new = NewUser::new(fresh_user);
                new.groups = vec![group];
                Operation::AddUser(new)
            }
            2 | 3 => Operation::AddGroup { id: fresh_group, name: Some(name), members: vec![user] },
            4 | 5 => join(&group, &[&user, &other_user]),
            6 => leave(&group, &[&user]),
            7 => Operation::Move { from: group, to: other_group.clone(), users: vec![user] },
            8 => Operation::RenameUser { user, name: Some(name), id: None },
            9 => Operation::RenameUser { user, name: None, id: Some(fresh_user) },
            10 => Operation::RenameGroup { group, name: Some(name), id: (dice.below(2) == 0).then_some(fresh_group) },
            11 => remove_user(&user),
            12 => Operation::RemoveGroup { group },
            13 => Operation::DisableUsers { users: vec![user] },
            14 => Operation::EnableUsers { users },
            15 => set_defaults(Some(&group), Some(&user)),
            16 => roster(&format!(
                "mcptt_id,name,groups\n{fresh_user},{name},{};{}\n",
                short(&group),
                short(&other_group)
            )),
            17 => self.form(&profile, &[(&self.emergency("uri-entry"), &short(&group))]).await,
            18 => self.form(&self.template(), &[("OnNetwork/MCPTTGroupInfo/entry/uri-entry", &group)]).await,
            19 => bulk(bulk::Operation::RemoveRow { list: list(), key: group }),
            20 => {
                bulk(bulk::Operation::AddRow { list: format!("Common/{contacts}").as_str().into(), values: vec![user] })
            }
            21 => {
                self.form(
                    &Address::of_group(&group),
                    &[("list-service/ruleset/rule/conditions/identity/one/@id", &user)],
                )
                .await
            }
            _ => {
                let usage = self.release.profile();
                let body = self.edited(&profile, &[("@user-profile-index", "2")]).await;
                let address = usage.address(FIRE, Some(&user), "2");
                Operation::Save { kind: usage.kind.into(), address, etag: None, body, template: None }
            }
        };
        request(operation, |choices| {
            choices.replacement_group = Some(other_group);
            choices.replacement_user = Some(other_user);
            choices.strict = true;
        })
    }

    /// Returns the plan unless the request is refused, as one for an ID that is taken is.
    async fn plan_if_possible(&self, request: &Request) -> Option<Plan> {
        match self.plan_request(request.clone()).await {
            Ok(plan) => Some(plan).filter(|plan| plan.preview.can_apply),
            Err(Error::Refused(_) | Error::PreconditionFailed) => None,
            Err(error) => panic!("{error} for {request:?}"),
        }
    }

    async fn assert_consistent(&self, story: &str) {
        let State { documents, users, defaults } = self.state().await;
        let mut listed = BTreeMap::<String, BTreeSet<String>>::new();
        let mut members = BTreeMap::<String, BTreeSet<String>>::new();
        let mut titles = BTreeMap::new();
        let mut parsed = Vec::new();
        for (address, _, body) in &documents {
            let usage = Usage::at(address).unwrap().in_release(self.release);
            let document = Document::parse(body.as_str()).unwrap();
            assert_eq!(validate::errors(usage, &document, &Context::default()), [], "{address} after {story}");
            let root = Item::root(usage, &document).unwrap();
            let values = |keys: &str| Vec::from_iter(root.all(keys).iter().map(Item::value));
            if *usage == GROUP {
                for member in values("list-service/list/entry/@uri") {
                    members.entry(member).or_default().insert(short(address.owner()));
                }
            } else if usage.is(&USER_PROFILE) {
                let own = listed.entry(address.owner().to_owned()).or_default();
                own.extend(values("OnNetwork/MCPTTGroupInfo/entry/uri-entry").iter().map(|id| short(id)));
                assert!(own.contains(&short(&values(&self.emergency("uri-entry"))[0])), "{address} after {story}");
            }
            drop(root);
            titles.entry(address.owner().to_owned()).or_insert(usage.summary(address, &document).title);
            parsed.push((usage, document));
        }
        assert_eq!(listed, members, "after {story}");

        let text = format!("{} {defaults:?}", self.all_text().await);
        for id in USERS.iter().chain(&GROUPS).map(|short| id(short)) {
            assert!(titles.contains_key(&id) || !text.contains(&id), "{id} dangles after {story}");
        }
        for found in parsed.iter().flat_map(|(usage, document)| references(usage, document)) {
            if found.name_path().is_some() && found.purpose != Purpose::Owner {
                assert_eq!(found.name().as_ref(), titles.get(&found.id), "{} after {story}", found.item.path());
            }
        }
        for user in users {
            if user.disabled {
                assert_eq!(outcome(self.world.cms.by_identity(&user.id).await), "forbidden");
            } else {
                assert_eq!(
                    self.readable_groups(&user.id).await,
                    Vec::from_iter(members[&user.id].clone()),
                    "after {story}"
                );
            }
        }
        assert_eq!(self.trouble().await, [""; 0], "after {story}");
    }

    /// Lists each finding that the checks have now, with whom it affects.
    async fn failing_fields(&self) -> BTreeMap<(String, String), BTreeSet<String>> {
        let operator = &self.world.operator;
        let mut failing = BTreeMap::new();
        for finding in operator.findings(FIRE).await.unwrap() {
            let fields = operator.fields_failing(FIRE, &finding.check, &finding.subject, 0).await.unwrap().rows;
            let fields =
                fields.into_iter().map(|field| format!("{} {:?}", field.document.address.owner(), field.value));
            failing.insert((finding.check, finding.subject), fields.collect());
        }
        failing
    }
}

async fn operations_keep_the_fleet_consistent_and_undo_restores_it(release: Release, seed: u64) {
    let fleet = Fleet::new(release).await;
    let mut dice = Dice(seed);
    let mut applied = 0;
    for step in 0..STEPS {
        let request = fleet.random_request(&mut dice).await;
        let Some(plan) = fleet.plan_if_possible(&request).await else { continue };
        let story = &format!("step {step}: {request:.300?}");
        let before = fleet.state().await;
        let change_set = fleet.world.operator.apply(plan, "", &ignore_progress).await.unwrap();
        fleet.assert_consistent(story).await;
        let after = fleet.state().await;
        let undone = fleet.make(undo(change_set)).await;
        assert_eq!(fleet.state().await, before, "undoing {story}");
        fleet.make(undo(undone)).await;
        assert_eq!(fleet.state().await, after, "redoing {story}");
        applied += 1;
    }
    assert!(applied > STEPS / 2, "{applied}");
}

#[tokio::test]
async fn random_operations_keep_a_fleet_of_ts_24_384_consistent() {
    operations_keep_the_fleet_consistent_and_undo_restores_it(Release::Ts24384, 16).await;
}

#[tokio::test]
async fn random_operations_keep_a_fleet_of_ts_24_484_consistent() {
    operations_keep_the_fleet_consistent_and_undo_restores_it(Release::Ts24484, 484).await;
}

#[tokio::test]
async fn a_preview_foresees_each_finding_that_random_raw_imports_bring_about_and_no_other() {
    for (seed, fleet) in (1..).zip(Fleet::in_both_releases().await) {
        let mut dice = Dice(seed);
        let mut foreseen_in_all = BTreeSet::new();
        for step in 0..40 {
            let group = id(GROUPS[dice.below(3)]);
            let user = id(USERS[dice.below(4)]);
            let profile = fleet.profile(USERS[dice.below(3)]);
            let body = match dice.below(6) {
                0 => fleet.edited(&profile, &[(&fleet.emergency("uri-entry"), &group)]).await,
                1 => fleet.edited(&profile, &[("OnNetwork/MCPTTGroupInfo/entry/uri-entry", &group)]).await,
                2 => fleet.edited(&profile, &[("Common/UserAlias/alias-entry", NAMES[dice.below(2)])]).await,
                3 => Doc::group(&group, &[&user]).set("list-service/on-network-disabled", "").body,
                4 => Doc::group(&group, &[&user]).set("list-service/off-network-ProSe-layer-2-group-id", "00A001").body,
                _ => Doc::group(&group, &["ann", "bob", "cy"]).body,
            };
            let before = fleet.failing_fields().await;
            let plan = fleet.plan(Operation::Import(import("file.xml", body))).await.unwrap();
            let foreseen = BTreeSet::from_iter(
                plan.consequences.findings.iter().map(|found| (found.check.clone(), found.subject.clone())),
            );
            fleet.world.operator.apply(plan, "", &ignore_progress).await.unwrap();
            let after = fleet.failing_fields().await;
            for (finding, fields) in &after {
                let has_grown = before.get(finding).is_none_or(|known| !fields.is_subset(known));
                assert!(!has_grown || foreseen.contains(finding), "step {step} did not foresee {finding:?}");
            }
            assert!(foreseen.iter().all(|finding| after.contains_key(finding)), "step {step} foresaw {foreseen:?}");
            foreseen_in_all.extend(foreseen.into_iter().map(|(check, _)| check));
        }
        assert!(foreseen_in_all.len() >= 6, "{foreseen_in_all:?}");
    }
}
