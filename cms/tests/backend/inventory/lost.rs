//! Reporting a handset lost, finding it again, and taking a report back.

use super::*;
use crate::support::token_id;

impl Depot {
    async fn is_lost_for(&self, access: &Access, handset: &str) -> bool {
        self.cache.fresh().await.unwrap().is_lost(access, handset).await.unwrap()
    }
}

fn block_and_revoke(handset: &str) -> Operation {
    block_with(handset, |report| report.revoke_tokens = true)
}

#[tokio::test]
async fn a_report_revokes_the_handsets_tokens_and_no_others() {
    let depot = Depot::new().await;
    let tokens =
        [depot.token("ann", Some(ONE)).await, depot.token("ann", Some(TWO)).await, depot.token("ann", None).await];
    assert!(depot.works(&tokens[0]).await);
    depot.make(block(ONE)).await;
    assert_eq!(
        [depot.works(&tokens[0]).await, depot.works(&tokens[1]).await, depot.works(&tokens[2]).await],
        [false, true, true]
    );
}

#[tokio::test]
async fn a_token_that_is_issued_after_the_preview_is_revoked_too() {
    let depot = Depot::new().await;
    depot.make(give(ONE, "ann")).await;
    let plan = depot.plan(block(ONE)).await.unwrap();
    let token = depot.token("ann", Some(ONE)).await;
    depot.world.operator.apply(plan, "", &ignore_progress).await.unwrap();
    assert!(!depot.works(&token).await);
}

#[tokio::test]
async fn the_preview_says_what_remains_to_be_done() {
    let depot = Depot::new().await;
    depot.token("ann", None).await;
    depot.switch_on("ann", ONE).await;
    depot.switch_on("bob", ONE).await;
    let plan = depot.plan(block(ONE)).await.unwrap();
    assert_has(
        &said(&plan),
        &[
            "352099001761481 is reported lost.",
            "was also used by sip:bob@",
            "Ann keeps 1 token that any handset can use",
            "at the identity server",
            "bar the SIM and the IMEI",
        ],
    );
}

#[tokio::test]
async fn a_supervisor_revokes_the_users_other_tokens_in_the_same_step() {
    let depot = Depot::new().await;
    let [own, of_bob] = [depot.token("ann", None).await, depot.token("bob", None).await];
    depot.switch_on("ann", ONE).await;
    depot.switch_on("bob", ONE).await;
    make_as(&depot.world.actor(Role::Supervisor).await, block_and_revoke(ONE)).await;
    assert_eq!([depot.works(&own).await, depot.works(&of_bob).await], [false, true]);
}

#[tokio::test]
async fn a_supervisor_disables_the_user_in_the_same_step_and_undoes_both() {
    let depot = Depot::new().await;
    let supervisor = depot.world.actor(Role::Supervisor).await;
    depot.switch_on("ann", ONE).await;
    let report = make_as(&supervisor, block_with(ONE, |report| report.disable_user = true)).await;
    assert_eq!(outcome(depot.world.cms.by_identity(&id("ann")).await), "forbidden");
    make_as(&supervisor, undo(report)).await;
    assert!(!depot.is_lost_for(&depot.user("ann").await, ONE).await);
}

#[tokio::test]
async fn a_handset_never_seen_can_be_reported_and_nobody_gets_it_by_naming_it() {
    let depot = Depot::new().await;
    depot.make(block("352099001761481")).await;
    let ann = depot.user("ann").await;
    assert!(depot.is_lost_for(&ann, ONE).await);
    depot.sightings.saw(&ann, Some(ONE));
    depot.sightings.write().await.unwrap();
    assert_eq!(depot.listed().await, ["one nobody"]);
}

#[tokio::test]
async fn a_report_holds_only_in_its_organisation() {
    let depot = Depot::new().await;
    depot.make(block(ONE)).await;
    assert!(!depot.is_lost_for(&depot.world.actor_in(RAIL, Role::User).await, ONE).await);
}

#[tokio::test]
async fn revoking_for_a_handset_without_a_user_is_refused() {
    let depot = Depot::new().await;
    assert_refused(depot.plan(block_and_revoke(ONE)).await, "has no user to revoke or disable");
}

#[tokio::test]
async fn a_report_that_gives_another_user_than_the_inventory_is_refused() {
    let depot = Depot::new().await;
    depot.switch_on("ann", ONE).await;
    assert_refused(depot.plan(block_with(ONE, |report| report.user = Some("bob".into()))).await, "belongs to sip:ann@");
}

#[tokio::test]
async fn a_second_report_changes_nothing_unless_it_goes_further() {
    let depot = Depot::new().await;
    let token = depot.token("ann", None).await;
    depot.switch_on("ann", ONE).await;
    depot.make(block(ONE)).await;
    assert!(!depot.plan(block(ONE)).await.unwrap().preview.can_apply);
    let further = depot.make(block_and_revoke(ONE)).await;
    assert!(!depot.works(&token).await);
    depot.make(undo(further)).await;
    assert_eq!((depot.works(&token).await, depot.state(ONE).await), (true, HandsetState::Lost));
}

#[tokio::test]
async fn unblocking_leaves_the_tokens_revoked_and_says_so() {
    let depot = Depot::new().await;
    let token = depot.token("ann", Some(ONE)).await;
    depot.make(block(ONE)).await;
    assert_has(&said(&depot.plan(unblock(ONE)).await.unwrap()), &["Revoked tokens stay revoked"]);
    depot.make(unblock(ONE)).await;
    assert_eq!([depot.is_lost_for(&depot.user("ann").await, ONE).await, depot.works(&token).await], [false, false]);
}

#[tokio::test]
async fn undoing_a_report_brings_the_tokens_back_and_keeps_a_later_label() {
    let depot = Depot::new().await;
    let token = depot.token("ann", Some(ONE)).await;
    let report = depot.make(block(ONE)).await;
    depot.make(label(ONE, "Cab")).await;
    assert_has(&said(&depot.plan(undo(report)).await.unwrap()), &["1 revoked token works again."]);
    depot.make(undo(report)).await;
    assert_eq!((depot.works(&token).await, depot.state("Cab").await), (true, HandsetState::NeverSeen));
}

#[tokio::test]
async fn undoing_an_old_report_leaves_a_later_one() {
    let depot = Depot::new().await;
    let first = depot.make(block(ONE)).await;
    depot.make(unblock(ONE)).await;
    depot.make(block(ONE)).await;
    assert!(!depot.plan(undo(first)).await.unwrap().preview.can_apply);
}

#[tokio::test]
async fn undoing_an_unblocking_revokes_the_tokens_issued_since() {
    let depot = Depot::new().await;
    depot.make(block(ONE)).await;
    let unblocking = depot.make(unblock(ONE)).await;
    let token = depot.token("ann", Some(ONE)).await;
    depot.make(undo(unblocking)).await;
    assert!(!depot.works(&token).await);
}

#[tokio::test]
async fn an_undo_brings_back_no_token_that_something_else_has_revoked_too() {
    let depot = Depot::new().await;
    let [of_two, by_hand] = [depot.token("cy", Some(TWO)).await, depot.token("cy", None).await];
    depot.make(give(ONE, "cy")).await;
    let report = depot.make(block_and_revoke(ONE)).await;
    depot.make(block(TWO)).await;
    commit!(depot.world.operator, revoke_token(token_id(&by_hand))).unwrap();
    depot.make(undo(report)).await;
    assert_eq!([depot.works(&of_two).await, depot.works(&by_hand).await], [false; 2]);
}

#[tokio::test]
async fn an_undo_brings_back_no_token_of_a_user_who_has_been_removed() {
    let depot = Depot::new().await;
    let token = depot.token("cy", Some(ONE)).await;
    let report = depot.make(block(ONE)).await;
    depot.make(Operation::RemoveUsers { users: vec!["cy".into()] }).await;
    depot.make(undo(report)).await;
    assert!(!depot.works(&token).await);
}

#[tokio::test]
async fn a_token_that_comes_back_has_its_users_new_id() {
    let depot = Depot::new().await;
    let token = depot.token("cy", Some(ONE)).await;
    let report = depot.make(block(ONE)).await;
    depot.make(rename("cy", None, Some("cyril"))).await;
    depot.make(undo(report)).await;
    let access = depot.world.cms.by_token(&token).await.unwrap().unwrap();
    assert_eq!(access.principal().user, Some(id("cyril")));
}

#[tokio::test]
async fn a_lost_handset_cannot_be_removed_or_get_a_token() {
    let depot = Depot::new().await;
    depot.make(block(ONE)).await;
    assert_refused(depot.plan(remove(ONE)).await, "Unblock it first");
    assert_refused(commit!(depot.world.operator, issue_handset_token(&grant_for("ann"), ONE)), "Unblock it first");
}

#[tokio::test]
async fn a_package_leaves_a_lost_handset_out_and_says_so() {
    let depot = Depot::new().await;
    depot.make(block(ONE)).await;
    let package = depot.world.operator.package(FIRE, &format!("{ONE},ann\n{TWO},ann")).await.unwrap();
    assert_eq!(package.warnings[0], format!("{ONE}: It is reported lost, and is left out."));
    let archive = zip::ZipArchive::new(std::io::Cursor::new(package.bytes)).unwrap();
    let names = String::from_iter(archive.file_names().map(|name| name.unwrap()));
    assert_eq!([names.contains("35209900176148/"), names.contains("0001-35209900176149/")], [false, true]);
}

#[tokio::test]
async fn a_package_of_lost_handsets_only_is_refused() {
    let depot = Depot::new().await;
    depot.make(block(ONE)).await;
    assert_refused(depot.world.operator.package(FIRE, ONE).await, "It is reported lost");
}
