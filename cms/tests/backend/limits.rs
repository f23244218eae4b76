//! The backend's limits, each just inside and just outside. docs/limits.md lists them.

use cms::{DAY, PasswordHash};
use common::address::Address;
use common::role::Role;
use common::usage::{RESOURCE_LISTS, USER_PROFILE};
use common::wire::records::{Grant, ListQuery};
use common::wire::task::Task;

use crate::support::{
    Doc, FIRE, PASSWORD, RAIL, World, address_book, assert_invalid, assert_not_found, assert_obstacle, assert_refused,
    commit, grant, import_of, obstacles, outcome, profile_of, refusal, run,
};

#[tokio::test]
async fn a_password_has_8_to_1024_characters() {
    for length in [8, 1024] {
        PasswordHash::new(&"é".repeat(length)).await.unwrap();
    }
    for password in ["é".repeat(7), "e\u{301}".repeat(7), "é".repeat(1025), "\u{fdfa}".repeat(300_000)] {
        assert_eq!(refusal(PasswordHash::new(&password).await), "The password must have 8 to 1024 characters.");
    }
}

#[tokio::test]
async fn an_accounts_name_may_have_64_characters() {
    let world = World::new().await;
    let hash = PasswordHash::new(PASSWORD).await.unwrap();
    let add = async |length| commit!(world.operator, add_account(&"é".repeat(length), Role::Admin, None, &hash));
    add(64).await.unwrap();
    assert_refused(add(65).await, "1 to 64 letters");
}

#[tokio::test]
async fn a_reason_a_label_and_an_organisations_name_may_have_200_characters() {
    let world = World::new().await;
    let outcomes = async |length: usize| {
        let text = "é".repeat(length);
        let Doc { usage, address, body } = address_book("unit-1", "index", 200, length);
        let mut save = cms::Save::new(usage, FIRE.into(), address, body);
        save.reason = text.clone();
        [
            world.operator.save(save).await.map(drop),
            commit!(world.operator, issue_token(&Grant { label: text.clone(), ..grant(Role::Admin, FIRE) })).map(drop),
            commit!(world.operator, add_organisation("a.org", &text)).map(drop),
        ]
    };
    assert!(outcomes(201).await.map(refusal).iter().all(|refusal| refusal.contains("at most 200 characters")));
    assert_eq!(outcomes(200).await.map(outcome), ["ok"; 3]);
}

#[tokio::test]
async fn a_documents_name_and_its_xui_may_have_512_bytes() {
    let world = World::new().await;
    let user_of = |length: usize| "u".repeat(length - format!("sip:@{FIRE}").len());
    address_book(&user_of(512), &"n".repeat(512), 200, 0).put(&world.operator).await.unwrap();
    let long_name = address_book("unit-1", &"n".repeat(513), 200, 0);
    assert_invalid(long_name.put(&world.operator).await, "invalid document name", "512 bytes");
    let too_long = format!("sip:{}@{FIRE}", user_of(513));
    assert_refused(commit!(world.operator, register_user(FIRE, &too_long)), "512 bytes");
    assert_not_found(address_book(&user_of(513), "index", 200, 0).put(&world.operator).await, "512 bytes");
    let preview = run(&world.operator, import_of("roster.csv", format!("mcptt_id\n{too_long}\n"))).await;
    assert_obstacle(&preview, "512 bytes");
}

#[tokio::test]
async fn a_templates_name_may_have_100_characters() {
    let world = World::new().await;
    let body = world.operator.document(&common::change::template::address(FIRE, "Default")).await.unwrap().body;
    let save = async |length| {
        let address = common::change::template::address(FIRE, &"é".repeat(length));
        obstacles(&run(&world.operator, Task::SaveTemplate { address, etag: None, body: body.clone() }).await)
    };
    assert_eq!(save(100).await, [""; 0]);
    assert!(save(101).await[0].contains("at most 100 characters"));
}

#[tokio::test]
async fn a_search_may_have_50_words_and_the_last_one_still_counts() {
    let world = World::with_roster("mcptt_id\nunit-1\n").await;
    let search = async |words: usize, last: &str| {
        let query = ListQuery { search: "unit ".repeat(words - 1) + last, ..ListQuery::default() };
        world.operator.documents(&USER_PROFILE, &query).await.map(|found| found.total)
    };
    assert_eq!([search(50, "fire").await.unwrap(), search(50, "rail").await.unwrap()], [1, 0]);
    assert_refused(search(51, "fire").await, "limit of 50 words");
}

#[tokio::test]
async fn a_header_may_be_in_the_30th_row_that_is_not_empty() {
    let world = World::new().await;
    let import = async |titles| {
        run(&world.operator, import_of("a.csv", "A title\n,\n".repeat(titles) + "mcptt_id\nunit-1\n")).await
    };
    assert!(obstacles(&import(30).await)[0].contains("first 30 rows"));
    assert_eq!(import(29).await.created, 1);
}

#[tokio::test]
async fn a_report_lists_1000_problems_and_counts_the_rest() {
    let world = World::new().await;
    let report = async |rows| {
        let files = (0..rows).map(|row| common::wire::task::File { name: format!("{row}.xml"), bytes: b"<a/>".into() });
        let import = Task::Import { organisation: FIRE.into(), template: None, files: files.collect() };
        obstacles(&run(&world.operator, import).await)
    };
    assert_eq!(report(1000).await.len(), 1000);
    assert_eq!(report(1002).await[1000..], ["2 more: Only the first 1000 problems are listed."]);
}

#[tokio::test]
async fn a_row_of_countless_cells_is_one_problem() {
    let world = World::new().await;
    let preview = run(&world.operator, import_of("a.csv", format!("mcptt_id,name\n{}\n", "a,".repeat(100_000)))).await;
    assert!(matches!(&obstacles(&preview)[..], [only] if only.contains("more cells than the header")));
}

#[tokio::test]
async fn a_user_may_give_themselves_5000_aliases_and_a_roster_may_give_more() {
    let roster = |count| {
        format!("mcptt_id,aliases\nunit-1,{}\n", String::from_iter((0..count).map(|alias| format!("a{alias};"))))
    };
    let world = World::with_roster(&roster(4999)).await;
    commit!(world.operator, set_alias_grant("sip:unit-1@fire.example.org", true)).unwrap();
    let user = world.actor(Role::User).await;
    let address = profile_of("unit-1");
    let set_alias = async |row: usize| {
        let profile =
            Doc { usage: &USER_PROFILE, address: address.clone(), body: user.document(&address).await.unwrap().body };
        profile.set(&format!("Common/UserAlias/alias-entry[{row}]"), "own").write(&user).await
    };
    set_alias(5000).await.unwrap();
    assert_invalid(set_alias(5001).await, "too many aliases", "limit of 5000 aliases");
    assert_eq!(run(&world.operator, import_of("a.csv", roster(5001))).await.changed, 1);
    set_alias(1).await.unwrap();
}

#[tokio::test]
async fn failed_sign_ins_are_limited_to_50_for_an_address_and_100_for_a_name() {
    let world = World::new().await;
    let attempt = async |name: &str, address: &str| outcome(world.cms.sign_in(name, "a guess", address).await);
    for number in 0..100 {
        if number < 50 {
            assert_eq!(attempt(&format!("name-{number}"), "192.0.2.1").await, "wrong password");
        }
        assert_eq!(attempt("lead", &format!("198.51.100.{number}")).await, "wrong password");
    }
    assert_eq!([attempt("other", "192.0.2.1").await, attempt("lead", "192.0.2.2").await], ["throttled"; 2]);
}

#[tokio::test]
async fn an_ended_subscription_is_shown_for_7_days_to_its_organisation() {
    let world = World::new().await;
    let ending = |domain: &str| {
        let subscription = cms::subscriptions::Subscription {
            id: String::new(),
            subscriber: format!("sip:unit-1@{domain}"),
            role: Role::User,
            organisation: Some(domain.into()),
            flow: String::new(),
            user_agent: String::new(),
            resources: vec![Address::new(RESOURCE_LISTS.auid, None, "index").to_string()],
            expires_at: 0,
            dialog: String::new(),
        };
        cms::subscriptions::Ending::new(&subscription, "A cause.".into(), world.cms.now())
    };
    let own = ending(FIRE);
    let viewer = world.actor(Role::Viewer).await;
    world.cms.store_endings(&[own.clone(), ending(RAIL)]).await.unwrap();
    world.wait(7 * DAY - 1);
    assert_eq!(viewer.endings(&ListQuery::default()).await.unwrap().rows, [own]);
    world.wait(1);
    assert_eq!(viewer.endings(&ListQuery::default()).await.unwrap().rows, []);
}
