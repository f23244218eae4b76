//! Every role against the operations on teams and the schedule, and a limited supervisor against every operation.

use common::address::Address;
use common::role::Role;
use common::usage::USER_PROFILE;
use common::wire::fleet::{Defaults, NewUser, Operation, Request};
use common::wire::schedule::{IncidentGroup, Timing};
use common::wire::teams::TeamSettings;
use serde_json::{Value, json};

use super::{ADMINS, Actor, SUPERVISORS, for_every_actor};
use crate::support::{FIRE, Server};

fn in_an_hour() -> Option<i64> {
    Some(time::OffsetDateTime::now_utc().unix_timestamp() + 3600)
}

fn named(name: &str) -> TeamSettings {
    let mut settings = TeamSettings::default();
    settings.name = Some(name.into());
    settings
}

fn incident(name: &str, team: &str) -> Operation {
    let mut group = IncidentGroup::default();
    group.name = Some(name.into());
    group.teams = vec![team.into()];
    Operation::AddIncidentGroup(group)
}

#[test]
fn every_role_may_change_the_teams_and_the_schedule_that_the_design_says_and_no_more() {
    for_every_actor(|actor| {
        let [team, group, user, flood] = ["team", "north", "engine", "flood"].map(|name| actor.own(name));
        let users = vec![user.clone()];
        actor.check_operation(ADMINS, Operation::AddGroup { id: group.clone(), name: None, members: Vec::new() });
        actor.check_operation(SUPERVISORS, Operation::AddUser(NewUser::new(user)));
        actor.check_operation(SUPERVISORS, Operation::AddTeam(named(&team)));
        actor.check_operation(SUPERVISORS, Operation::MoveToTeam { team: team.clone(), users: users.clone() });
        let mut settings = TeamSettings::default();
        settings.emergency_group = Some(group.clone());
        actor.check_operation(SUPERVISORS, Operation::SetTeam { team: team.clone(), settings });

        actor.check_timed(incident(&flood, &team), Timing::new(None, in_an_hour()));
        let later = Timing::new(None, in_an_hour().map(|time| time + 60));
        let flood = actor.last_entry()["group"].as_str().unwrap().to_owned();
        actor.check_timed(Operation::ExtendIncidentGroup { group: flood.clone() }, later);
        actor.check_operation(
            SUPERVISORS,
            Operation::RenameGroup { group: flood.clone(), name: Some("Storm".into()), id: None },
        );
        actor.check_timed(Operation::Leave { group: flood.clone(), users }, Timing::new(in_an_hour(), None));
        let id = actor.last_entry()["id"].as_i64().unwrap();
        actor.check_operation(SUPERVISORS, Operation::CancelEntry { id });
        actor.check_undo();
        actor.check_operation(SUPERVISORS, Operation::RunEntry { id });
        actor.check_operation(SUPERVISORS, Operation::RemoveGroup { group: flood });
        actor.check_operation(SUPERVISORS, Operation::RemoveTeam { team });
    });
}

impl Actor<'_> {
    #[track_caller]
    fn check_timed(&mut self, operation: Operation, timing: Timing) {
        let mut request = Request::new(self.domain, operation);
        request.timing = timing;
        assert!(self.check_whole_request(SUPERVISORS, request));
    }

    fn last_entry(&self) -> Value {
        let listed = self.server.installation.ok(&format!("schedule list --json --org {}", self.domain));
        let entries: Vec<Value> = serde_json::from_str(&listed).unwrap();
        entries.into_iter().max_by_key(|entry| entry["id"].as_i64()).unwrap()
    }
}

/// These are the operations on one user and their team.
fn operations_on(user: &str, team: &str) -> Vec<(Operation, Timing)> {
    let users = || vec![user.to_owned()];
    let now = [
        Operation::Join { group: "spare".into(), users: users() },
        Operation::Leave { group: "all".into(), users: users() },
        Operation::Move { from: "all".into(), to: "spare".into(), users: users() },
        Operation::RenameUser { user: user.into(), name: Some("Other".into()), id: Some(format!("{user}-2")) },
        Operation::DisableUsers { users: users() },
        Operation::EnableUsers { users: users() },
        Operation::RemoveUsers { users: users() },
        Operation::MoveToTeam { team: "Third".into(), users: users() },
        Operation::SetTeam { team: team.into(), settings: named("Other") },
    ];
    let mut all = Vec::from_iter(now.map(|operation| (operation, Timing::default())));
    all.push((Operation::Join { group: "spare".into(), users: users() }, Timing::new(in_an_hour(), None)));
    all.push((incident("Flood", team), Timing::new(None, in_an_hour())));
    all
}

#[test]
fn a_limit_to_teams_takes_every_operation_away_from_all_other_users() {
    let server = Server::start();
    for command in [
        "group add all",
        "group add spare",
        "team add Own --emergency-group all",
        "team add Foreign --emergency-group all",
        "team add Third",
        "user add ours --team Own",
        "user add theirs --team Foreign",
    ] {
        server.installation.ok(&format!("{command} --org {FIRE}"));
    }
    for role in [Role::Supervisor, Role::Viewer] {
        let session = &server.session(role.name(), &format!("--role {role} --org {FIRE} --team Own"));
        let status = |name: &str, arguments: Value| server.call(session, name, arguments).send().status;
        let for_own = if role == Role::Supervisor { 200 } else { 403 };
        let shared = [
            Operation::AddTeam(named("New")),
            Operation::RemoveTeam { team: "Own".into() },
            Operation::AddGroup { id: "new".into(), name: None, members: Vec::new() },
            Operation::RemoveGroup { group: "spare".into() },
            Operation::SetDefaults(Defaults::new(Some("all".into()), None)),
        ];
        for (operations, expected) in [
            (operations_on("ours", "Own"), for_own),
            (operations_on("theirs", "Foreign"), 403),
            (shared.map(|operation| (operation, Timing::default())).into(), 403),
        ] {
            for (operation, timing) in operations {
                let mut request = Request::new(FIRE, operation);
                request.timing = timing;
                assert_eq!(status("preview-request", json!({"request": request})), expected, "{role}: {request:?}");
            }
        }
        for (user, expected) in [("ours", 200), ("theirs", 403)] {
            let address = USER_PROFILE.address(FIRE, Some(&format!("sip:{user}@{FIRE}")), "");
            for name in ["read-document", "read-abridged-group", "list-references"] {
                assert_eq!(status(name, json!({"address": address})), expected, "{role}: {name} of {user}");
            }
        }
        let group = Address::of_group(&format!("sip:all@{FIRE}"));
        for (name, arguments) in [
            ("read-document", json!({"address": group})),
            ("list-references", json!({"address": group})),
            ("list-members", json!({"group": group.owner(), "query": {}})),
            ("list-documents", json!({"kind": USER_PROFILE.kind, "query": {}})),
        ] {
            let answer = server.call(session, name, arguments).send();
            assert!(answer.text().contains("ours") && !answer.text().contains("theirs"), "{name}: {}", answer.text());
        }
    }
}
