//! Every role against every operation on users and groups, through the console's server functions.

use common::address::Address;
use common::role::Role;
use common::usage::{GROUP, USER_PROFILE, Usage};
use common::wire::checks::Repair;
use common::wire::fleet::{Defaults, NewUser, Operation, Request};
use common::wire::handsets::LostReport;
use common::wire::import::{Import, Reading};
use common::wire::task::{File, Task};
use serde_json::{Value, json};

use super::{ADMINS, Actor, SUPERVISORS, for_every_actor};
use crate::support::{FIRE, RAIL, Server, assert_contains};

#[test]
fn every_role_may_make_the_operations_that_the_design_says_and_no_more() {
    for_every_actor(|actor| {
        actor.check_additions();
        actor.check_memberships();
        actor.check_repairs();
        actor.check_edits();
        actor.check_handsets();
        actor.check_removals();
    });
}

#[test]
fn another_organisations_group_keeps_a_user_whom_their_own_administrator_renames() {
    let server = Server::start();
    let joint_group = || server.installation.ok(&format!("group show joint --org {RAIL}"));
    server.installation.ok(&format!("user add engine-1 --name Engine --org {FIRE}"));
    server.installation.ok(&format!("group add joint --member sip:engine-1@{FIRE} --org {RAIL}"));
    let before = joint_group();
    let session = server.session("lead", &format!("--role org-admin --org {FIRE}"));
    let operation = Operation::RenameUser { user: "engine-1".into(), name: None, id: Some("pump-1".into()) };
    let request = Request::new(FIRE, operation);
    let outlook = server.call(&session, "preview-request", json!({"request": request})).send();
    assert_contains(outlook.text(), "Another organisation's documents name them too, and stay as they are.");
    let fingerprint = serde_json::from_str::<Value>(outlook.text()).unwrap()["preview"]["fingerprint"].take();
    server.call(&session, "apply-request", json!({"request": request, "fingerprint": fingerprint})).send();
    assert_contains(&server.installation.ok(&format!("user list --org {FIRE}")), "sip:pump-1@");
    assert_eq!(joint_group(), before);
}

#[test]
fn a_supervisor_cannot_rename_a_group_by_undoing() {
    let server = Server::start();
    server.installation.ok(&format!("group add north --org {FIRE}"));
    let renamed = server.installation.ok(&format!("group rename north --name Harbour --json --org {FIRE}"));
    let change_set = serde_json::from_str::<Value>(&renamed).unwrap()["change_set"].as_i64().unwrap();
    let session = server.session("lead", &format!("--role supervisor --org {FIRE}"));
    let request = Request::from(Task::Undo { change_set });
    let outlook = server.call(&session, "preview-request", json!({"request": request})).send();
    assert_contains(outlook.text(), "Your role does not allow changing");
    let fingerprint = serde_json::from_str::<Value>(outlook.text()).unwrap()["preview"]["fingerprint"].take();
    let applied = server.call(&session, "apply-request", json!({"request": request, "fingerprint": fingerprint}));
    assert_contains(applied.send().text(), "Nothing was changed");
    assert_contains(&server.installation.ok(&format!("group list --org {FIRE}")), "Harbour");
}

impl Actor<'_> {
    /// Each actor has users and groups of their own.
    pub(super) fn own(&self, name: &str) -> String {
        format!("sip:{name}-of-{}@{}", self.role.map_or("nobody", Role::name), self.domain)
    }

    fn last_change(&self) -> i64 {
        self.server.installation.with_backend(async |cms| {
            let newest = cms.operator().events(&Default::default(), &self.query()).await.unwrap().rows;
            newest[0].change_set
        })
    }

    /// Expects the operation to write if the actor is among the `allowed`. Otherwise the administrator makes it, so
    /// that the next one starts from the same state. Returns whether it had anything to write.
    #[track_caller]
    pub(super) fn check_request(&mut self, allowed: &[Role], operation: Operation) -> bool {
        self.check_whole_request(allowed, Request::new(self.domain, operation))
    }

    #[track_caller]
    pub(super) fn check_whole_request(&mut self, allowed: &[Role], request: Request) -> bool {
        // An entry of the schedule has its author, so the preview must be made by whoever then applies it.
        let session = self.session.filter(|_| self.is_among(allowed)).unwrap_or(self.admin_session);
        let answer = self.server.call(session, "preview-request", json!({"request": request})).send();
        assert_eq!(answer.status, 200, "{:?}: {request:?}: {}", self.role, answer.text());
        let preview = serde_json::from_str::<Value>(answer.text()).unwrap()["preview"].take();
        assert_eq!(preview["obstacles"], json!([]), "{request:?}");
        let has_work = preview["can_apply"] == Value::Bool(true);
        let before = self.last_change();
        self.check_call("preview-request", allowed, json!({"request": request}));
        let arguments = json!({"request": request, "fingerprint": preview["fingerprint"], "accepts_danger": true});
        self.check_call("apply-request", allowed, arguments.clone());
        assert_eq!(self.last_change() != before, has_work && self.is_among(allowed), "{:?}: {request:?}", self.role);
        if !self.is_among(allowed) {
            assert_eq!(self.server.call(self.admin_session, "apply-request", arguments).send().status, 200);
        }
        has_work
    }

    #[track_caller]
    pub(super) fn check_operation(&mut self, allowed: &[Role], operation: Operation) {
        assert!(self.check_request(allowed, operation.clone()), "{operation:?} has nothing to write");
    }

    fn check_additions(&mut self) {
        for id in ["north", "south", "spare", "extra"].map(|name| self.own(name)) {
            self.check_operation(ADMINS, Operation::AddGroup { id, name: None, members: Vec::new() });
        }
        let mut user = NewUser::new(self.own("engine"));
        user.emergency_group = Some(self.own("north"));
        self.check_operation(SUPERVISORS, Operation::AddUser(user));
        let roster = |user: &str, group: &str| {
            let text = format!("mcptt_id,groups\n{},{}", self.own(user), self.own(group));
            Import::new(self.domain.into(), None, vec![File { name: "a.csv".into(), bytes: text.into() }])
        };
        let with_known_group = roster("pump", "north");
        let mut with_new_group = roster("boat", "harbour");
        with_new_group.create_groups = true;
        self.check_operation(SUPERVISORS, Operation::Import(with_known_group));
        self.check_operation(ADMINS, Operation::Import(with_new_group));
    }

    fn check_memberships(&mut self) {
        let [south, spare, user] = ["south", "spare", "engine"].map(|name| self.own(name));
        let users = vec![user.clone()];
        self.check_operation(SUPERVISORS, Operation::Join { group: south.clone(), users: users.clone() });
        self.check_operation(SUPERVISORS, Operation::Move { from: south, to: spare.clone(), users: users.clone() });
        let changes = json!([{"group": spare, "user": user, "details": {"user-priority": "9"}}]);
        let task = Task::SetMembers { changes: serde_json::from_value(changes).unwrap() };
        self.check_operation(SUPERVISORS, Operation::Task(Box::new(task)));
        self.check_operation(SUPERVISORS, Operation::Leave { group: spare, users });
        self.check_undo();
    }

    pub(super) fn check_undo(&mut self) {
        self.check_operation(SUPERVISORS, Operation::Task(Box::new(Task::Undo { change_set: self.last_change() })));
    }

    fn check_repairs(&mut self) {
        let group = self.own("north");
        let repair = |repair| Operation::Repair { repairs: vec![repair], subject: Some(group.clone()) };
        // Leaving one's emergency group leaves something to repair.
        self.check_operation(SUPERVISORS, Operation::Leave { group: group.clone(), users: vec![self.own("engine")] });
        self.check_operation(SUPERVISORS, repair(Repair::AddMembers));
        for one in Repair::ALL {
            let is_reserved = [Repair::CompleteAddresses, Repair::CreateGroups, Repair::ForgetGroups].contains(&one);
            self.check_request(if is_reserved { ADMINS } else { SUPERVISORS }, repair(one));
        }
    }

    fn check_edits(&mut self) {
        let [group, user] = ["north", "engine"].map(|name| self.own(name));
        let name = Some(format!("New name of {group}"));
        self.check_operation(ADMINS, Operation::RenameGroup { group: group.clone(), name: name.clone(), id: None });
        let id = Some(self.own("west"));
        self.check_operation(ADMINS, Operation::RenameGroup { group: self.own("south"), name: None, id });
        let id = Some(self.own("ladder"));
        self.check_operation(SUPERVISORS, Operation::RenameUser { user: self.own("pump"), name, id });
        self.check_operation(SUPERVISORS, Operation::DisableUsers { users: vec![user.clone()] });
        self.check_operation(SUPERVISORS, Operation::EnableUsers { users: vec![user.clone()] });
        self.check_operation(ADMINS, Operation::SetDefaults(Defaults::new(None, Some(user.clone()))));
        self.check_operation(ADMINS, self.saving(&GROUP, Address::of_group(&group)));
        self.check_operation(SUPERVISORS, self.saving(&USER_PROFILE, self.profile_of(&user)));
        // Managing a group's members does not make its document a supervisor's to write.
        let path = Address::of_group(&group).to_string();
        let renamed = self.admin.get(&path).text().replacen("New name", "Raw name", 1);
        self.check_xcap(self.server.anonymous("PUT", &path).body(GROUP.media_type, renamed), ADMINS, 200);
    }

    fn check_handsets(&mut self) {
        let user = self.own("engine");
        let handset = format!("urn:example:{}", self.role.map_or("nobody", Role::name));
        let handsets = vec![handset.clone()];
        let file = File { name: "a.csv".into(), bytes: format!("handset,user\n{handset},{user}").into() };
        self.check_operation(SUPERVISORS, Operation::ImportHandsets { file, reading: Reading::default() });
        let settings = serde_json::from_value(json!({"label": "Cab"})).unwrap();
        self.check_operation(SUPERVISORS, Operation::SetHandset { handset, settings });
        let mut report = LostReport::new(handsets.clone());
        report.revoke_tokens = true;
        self.check_operation(SUPERVISORS, Operation::BlockHandsets(report));
        self.check_operation(SUPERVISORS, Operation::UnblockHandsets { handsets: handsets.clone() });
        self.check_operation(SUPERVISORS, Operation::RemoveHandsets { handsets });
    }

    fn check_removals(&mut self) {
        self.check_operation(ADMINS, Operation::RemoveGroup { group: self.own("spare") });
        self.check_operation(ADMINS, self.deleting(Address::of_group(&self.own("extra"))));
        self.check_operation(SUPERVISORS, Operation::RemoveUsers { users: vec![self.own("ladder")] });
        self.check_undo();
        self.check_operation(SUPERVISORS, self.deleting(self.profile_of(&self.own("boat"))));
    }

    fn profile_of(&self, user: &str) -> Address {
        USER_PROFILE.address(self.domain, Some(user), "")
    }

    fn saving(&self, usage: &Usage, address: Address) -> Operation {
        let stored = self.admin.get(&address.to_string());
        let etag = Some(stored.header("etag").trim_matches('"').to_owned());
        Operation::Save { kind: usage.kind.into(), address, etag, body: format!("{}\n", stored.text()), template: None }
    }

    fn deleting(&self, address: Address) -> Operation {
        let etag = self.admin.get(&address.to_string()).header("etag").trim_matches('"').to_owned();
        Operation::Delete { address, etag }
    }
}
