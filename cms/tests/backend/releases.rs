//! Organisations that follow TS 24.484, the conversion to it, and undoing that conversion.

use cms::Precondition;
use common::address::Address;
use common::change::bulk::Operation;
use common::handset::matching::Handset;
use common::release::Release;
use common::role::Role;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage, ts24484};
use common::wire::records::{ListQuery, Organisation};
use common::wire::task::{Selection, Task};
use common::xml::Document;

use crate::support::{
    Doc, FIRE, RAIL, World, assert_invalid, assert_obstacle, assert_refused, commit, ignore_progress, import_of,
    obstacles, outcome, run,
};

const UNIT: &str = "sip:unit-1@fire.example.org";
const HANDSET: &str = "urn:gsma:imei:35209900-176148-0";

fn example(kind: &str) -> String {
    std::fs::read_to_string(format!("{}/../examples/{kind}.xml", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn conversion(domain: &str) -> Task {
    Task::Convert { organisation: domain.into(), answers: Default::default() }
}

impl World {
    async fn fleet() -> Self {
        let world =
            Self::with_roster("mcptt_id,name,profile\nunit-1,One,\nunit-1,Night,2\n+15555550100,Phone,\n").await;
        for kind in ["ue-config", "ue-init-config", "service-config", "group"] {
            world.applied(import_of("default.xml", example(kind))).await;
        }
        world
    }

    async fn converted_fleet() -> Self {
        let world = Self::fleet().await;
        world.applied(conversion(FIRE)).await;
        world
    }

    /// Applies a task that must have no obstacles, and returns its change set.
    async fn applied(&self, task: Task) -> i64 {
        let plan = self.operator.plan(task, &ignore_progress).await.unwrap();
        assert_eq!(obstacles(&plan.preview), [""; 0]);
        self.operator.apply(plan, "", &ignore_progress).await.unwrap()
    }

    async fn release(&self) -> Release {
        self.operator.organisation(FIRE).await.unwrap().release
    }
}

fn only_fire() -> ListQuery {
    ListQuery { organisation: Some(FIRE.into()), ..ListQuery::default() }
}

#[tokio::test]
async fn a_supervisor_cannot_convert_an_organisation() {
    let world = World::new().await;
    assert_eq!(
        outcome(world.actor(Role::Supervisor).await.plan(conversion(FIRE), &ignore_progress).await),
        "forbidden"
    );
}

#[tokio::test]
async fn a_conversion_moves_every_document_to_its_new_address() {
    let world = World::fleet().await;
    let before = world.contents().await;
    world.applied(conversion(FIRE)).await;
    let after = world.contents().await;
    let addresses: std::collections::BTreeSet<_> = after
        .iter()
        .map(|(address, ..)| address.to_string())
        .filter(|address| address.starts_with("org.3gpp"))
        .collect();
    assert_eq!(
        Vec::from_iter(addresses),
        [
            "org.3gpp.mcptt.service-config/global/fire.example.org/service-config.xml",
            "org.3gpp.mcptt.ue-config/users/sip:fire.example.org/default",
            "org.3gpp.mcptt.ue-init-config/users/sip:fire.example.org/default",
            "org.3gpp.mcptt.user-profile/users/sip:unit-1@fire.example.org/mcptt-user-profile-0.xml",
            "org.3gpp.mcptt.user-profile/users/sip:unit-1@fire.example.org/mcptt-user-profile-2.xml",
            "org.3gpp.mcptt.user-profile/users/tel:+15555550100/mcptt-user-profile-0.xml",
        ]
    );
    assert_eq!((world.release().await, after.len()), (Release::Ts24484, before.len()));
}

#[tokio::test]
async fn a_conversion_makes_no_profile_depart_from_its_template() {
    let world = World::converted_fleet().await;
    let reset = Task::UseTemplate {
        selection: Selection::Matching(ListQuery::default()),
        template: "Default".into(),
        reset: true,
    };
    assert_eq!(run(&world.operator, reset).await.counts(), "0 created, 0 changed, 3 left alone");
}

#[tokio::test]
async fn a_conversion_can_be_undone_once_later_changes_are_and_can_be_redone() {
    let world = World::fleet().await;
    let before = world.contents().await;
    let converted = world.applied(conversion(FIRE)).await;
    let after = world.contents().await;

    let later = world.applied(import_of("roster.csv", "mcptt_id,name\nunit-1,Renamed\nunit-2,Two\n")).await;
    let found = obstacles(&run(&world.operator, Task::Undo { change_set: converted }).await);
    assert_eq!(found.len(), 2);
    assert!(found.iter().all(|obstacle| obstacle.contains("after the conversion, and would be lost")), "{found:?}");
    world.applied(Task::Undo { change_set: later }).await;
    let deleted = world.applied(Task::DeleteUser { mcptt_id: "tel:+15555550100".into() }).await;
    assert!(
        obstacles(&run(&world.operator, Task::Undo { change_set: converted }).await)[0].contains("would come back")
    );
    world.applied(Task::Undo { change_set: deleted }).await;
    let undone = world.applied(Task::Undo { change_set: converted }).await;
    assert_eq!((world.release().await, world.contents().await), (Release::Ts24384, before));
    world.applied(Task::Undo { change_set: undone }).await;
    assert_eq!((world.release().await, world.contents().await), (Release::Ts24484, after));
}

#[tokio::test]
async fn a_document_added_during_the_preview_stops_a_conversion() {
    let world = World::fleet().await;
    let plan = world.operator.plan(conversion(FIRE), &ignore_progress).await.unwrap();
    world.applied(import_of("roster.csv", "mcptt_id\nlate\n")).await;
    assert_refused(world.operator.apply(plan, "", &ignore_progress).await, "has just added a document");
    assert_eq!(world.release().await, Release::Ts24384);
}

#[tokio::test]
async fn a_configuration_for_one_user_stays_theirs() {
    let world = World::fleet().await;
    let own =
        example("ue-config").replace("<common>", &format!("<uri>{UNIT}</uri><common>")).replace("N10>2<", "N10>4<");
    world.applied(import_of("own.xml", own)).await;
    world.applied(conversion(FIRE)).await;
    for (user, title) in [("unit-1", "own"), ("+15555550100", "default")] {
        let provision = world.operator.provision(FIRE, Handset::from_id(HANDSET), user).await.unwrap();
        assert_eq!(provision.configuration.winner().unwrap().title, title);
        assert!(provision.service.is_some() && !provision.profiles.is_empty());
    }
}

#[tokio::test]
async fn a_converted_organisation_imports_a_roster_and_its_own_exports() {
    let world = World::converted_fleet().await;
    world
        .applied(import_of(
            "roster.csv",
            "mcptt_id,name,aliases,groups,Emergency group\nunit-3,Three,E3,engine-1,mayday\n",
        ))
        .await;
    let profile = world
        .operator
        .document(&ts24484::USER_PROFILE.address(FIRE, Some("sip:unit-3@fire.example.org"), ""))
        .await
        .unwrap();
    assert!(["E3", "sip:engine-1@fire", "sip:mayday@fire"].iter().all(|value| profile.body.contains(value)));
    for export in
        [world.operator.export_roster(&only_fire()).await.unwrap(), world.operator.export_archive(FIRE).await.unwrap()]
    {
        let preview = run(&world.operator, import_of("export", export)).await;
        assert_eq!((obstacles(&preview), preview.can_apply, preview.unchanged >= 4), (vec![], false, true));
    }
}

#[tokio::test]
async fn a_converted_organisation_refuses_documents_of_the_earlier_release() {
    let world = World::new().await;
    world.applied(conversion(FIRE)).await;
    let earlier = obstacles(&run(&world.operator, import_of("a.xml", example("ue-config"))).await);
    assert!(earlier[0].ends_with("This is a document of TS 24.384 V13.0.1, and fire.example.org follows TS 24.484."));
    let put_at =
        async |address| Doc { usage: &UE_CONFIG, address, body: example("ue-config") }.put(&world.operator).await;
    let at_earlier_address = put_at(UE_CONFIG.address(FIRE, None, "a")).await;
    assert_invalid(at_earlier_address, "invalid application id used", "belongs under org.3gpp.mcptt.ue-config");
    let at_later_address = put_at(ts24484::UE_CONFIG.address(FIRE, None, "a")).await;
    assert_invalid(at_later_address, "schema-validation-error", ts24484::UE_CONFIG.namespace.uri);
}

#[tokio::test]
async fn a_bulk_edit_keeps_the_releases_apart() {
    let world = World::converted_fleet().await;
    let files = vec![common::wire::task::File { name: "r.csv".into(), bytes: "mcptt_id\ntrain-1\n".into() }];
    world.applied(Task::Import { organisation: RAIL.into(), template: None, files }).await;
    assert_eq!(world.operator.documents(&USER_PROFILE, &ListQuery::default()).await.unwrap().total, 4);
    let edit = |query| Task::Edit {
        kind: ts24484::USER_PROFILE.kind.into(),
        selection: Selection::Matching(query),
        operation: Operation::Set { path: "Pre-selected-indication".into(), value: "yes".into() },
    };
    assert_obstacle(&run(&world.operator, edit(ListQuery::default())).await, "TS 24.384");
    world.applied(edit(only_fire())).await;
    assert_eq!(world.failing("pre-selected").await.len(), 2);
}

#[tokio::test]
async fn the_checks_find_a_missing_default_profile_until_it_is_made() {
    let world = World::converted_fleet().await;
    assert_eq!(world.failing("default profile that").await.len(), 1);
    world.applied(import_of("roster.csv", format!("mcptt_id\nsip:{FIRE}\n"))).await;
    assert_eq!(world.failing("default profile that").await.len(), 0);
}

#[tokio::test]
async fn a_handset_without_a_token_never_gets_a_guess_between_organisations() {
    let world = World::new().await;
    let store_initial_config = async |domain: &str, ids: &str| {
        let text = example("ue-init-config-24.484").replace(FIRE, domain);
        let (start, end) = text.split_once("<mcptt-UE-id>").map_or_else(
            || text.split_at(text.find("<Default-user").unwrap()),
            |(start, rest)| (start, rest.split_once("</mcptt-UE-id>").unwrap().1),
        );
        let address = ts24484::UE_INIT_CONFIG.address(domain, None, "default");
        let text = format!("{start}{ids}{end}");
        commit!(world.operator, put_document(&UE_INIT_CONFIG, &address, text.as_bytes(), &Precondition::default()))
            .unwrap();
    };
    let allow_anonymous_reads = async |domain: &str| {
        let settings = Organisation { anonymous_reads: true, ..world.operator.organisation(domain).await.unwrap() };
        commit!(world.operator, update_organisation(&settings)).unwrap();
    };
    let address = Address::new(ts24484::UE_INIT_CONFIG.auid, Some(&format!("sip:{HANDSET}")), HANDSET);
    let gets = async |host| match world.cms.public_document_at(&address, host).await {
        Ok(document) => document.info.organisation,
        failure => outcome(failure).to_owned(),
    };
    for domain in [FIRE, RAIL] {
        world.applied(conversion(domain)).await;
        store_initial_config(domain, "").await;
    }
    assert_eq!(gets("").await, "forbidden");
    allow_anonymous_reads(FIRE).await;
    assert_eq!([gets("").await, gets("cms.rail.example.org").await], [FIRE, "forbidden"]);
    allow_anonymous_reads(RAIL).await;
    assert_eq!([gets("").await, gets("CMS.rail.example.org:8443").await], ["not found", RAIL]);
    store_initial_config(RAIL, "<mcptt-UE-id><IMEI-range><TAC>35209900</TAC></IMEI-range></mcptt-UE-id>").await;
    assert_eq!([gets("").await, gets(FIRE).await], [RAIL, FIRE]);
}

#[tokio::test]
async fn what_would_reach_other_handsets_or_users_stops_a_conversion() {
    let world = World::fleet().await;
    let ranged = example("ue-config");
    let naming = |user: &str| ranged.replace("<common>", &format!("<uri>{user}</uri><common>"));
    let masked = ranged.replace("XXXXXXXX-XXXXXX\" IMEI-instance-id-range=\"176000-176999", "XXXXXXXX-XXXX**");
    let profile = example("user-profile").replace("unit-11", "unit-1");
    let config = |user, name| UE_CONFIG.address(FIRE, user, name);
    let own_service = SERVICE_CONFIG.address(FIRE, Some(UNIT), "");
    for (address, text, reason) in [
        (config(None, "masked"), masked, "whether it or “default” wins"),
        (config(Some(UNIT), "other"), naming("sip:unit-2@fire.example.org"), "names only others"),
        (config(None, "everyone"), naming("sip:fire.example.org"), "who is no user"),
        (config(None, "foreign"), naming("sip:train-1@rail.example.org"), "who is no user"),
        (config(None, HANDSET), ranged.clone(), "Only its name says"),
        (own_service, example("service-config"), "one service configuration"),
        (USER_PROFILE.address(FIRE, Some(UNIT), "night"), profile, "from 0 to 255"),
    ] {
        let usage = Usage::of(&Document::parse(text.as_str()).unwrap()).unwrap();
        commit!(world.operator, put_document(usage, &address, text.as_bytes(), &Precondition::default())).unwrap();
        let preview = run(&world.operator, conversion(FIRE)).await;
        assert_obstacle(&preview, reason);
        assert_obstacle(&preview, address.name.rsplit('/').next().unwrap());
        commit!(world.operator, delete_document(&address, &Precondition::default())).unwrap();
    }
}
