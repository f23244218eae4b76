//! Importing and exporting the inventory.

use super::*;

async fn exported(depot: &Depot) -> String {
    let bytes = depot.world.operator.export_handsets(HandsetFilter::All, &ListQuery::default()).await.unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Has a handset that was imported, one that was only seen, one without a URN, and a lost one.
async fn mixed_depot() -> Depot {
    let depot = Depot::new().await;
    depot.make(import("Asset tag;IMEI;Radio model;Assigned to\n=A1;35 209900 176148 1;M500;ann\n")).await;
    depot.switch_on("bob", TWO).await;
    depot.sightings.saw(&depot.user("cy").await, Some(&Handset::from_id("cab-7").urn()));
    depot.sightings.write().await.unwrap();
    depot.make(block("urn:uuid:F81D4FAE-7DEC-11D0-A765-00A0C91E6BF6")).await;
    depot
}

#[tokio::test]
async fn a_list_gives_each_handset_its_label_model_and_user() {
    let handset = mixed_depot().await.handset(ONE).await.handset;
    assert_eq!(
        [handset.label, handset.model, handset.user],
        [Some("=A1".into()), Some("M500".into()), Some(id("ann"))]
    );
}

#[tokio::test]
async fn an_export_imports_again_unchanged() {
    let depot = mixed_depot().await;
    let plan = depot.plan(import(&exported(&depot).await)).await.unwrap();
    assert_eq!(plan.consequences.sentences, ["Handsets: 0 added, 0 changed, 4 left alone."]);
    assert_eq!((plan.preview.can_apply, obstacles(&plan.preview)), (false, vec![]));
}

#[tokio::test]
async fn an_export_fills_an_empty_inventory_with_the_same_handsets() {
    let list = exported(&mixed_depot().await).await;
    let other = Depot::new().await;
    other.make(import(&list)).await;
    assert_eq!(exported(&other).await, list);
}

#[tokio::test]
async fn an_empty_cell_leaves_the_value_as_it_is() {
    let depot = mixed_depot().await;
    depot.make(import(&format!("IMEI,User,Label,Model\n{ONE},,Cab,\n"))).await;
    let handset = depot.handset("Cab").await.handset;
    assert_eq!([handset.model, handset.user], [Some("M500".into()), Some(id("ann"))]);
}

#[tokio::test]
async fn an_old_list_unblocks_nothing() {
    let depot = mixed_depot().await;
    let list = exported(&depot).await;
    depot.make(block(ONE)).await;
    let plan = depot.plan(import(&list)).await.unwrap();
    assert_has(&said(&plan), &["stays so until it is unblocked"]);
    assert!(!plan.preview.can_apply);
}

#[tokio::test]
async fn each_fault_of_a_list_is_named_with_its_row() {
    let depot = Depot::new().await;
    for (row, fault) in [
        ("3.52099E+14,ann,", "row 3, column “IMEI” (A): “3.52099E+14” is an IMEI whose digits"),
        (&format!("{TWO},nobody,"), "row 3, column “User” (B): There is no user “sip:nobody@"),
        (&format!("{ONE},bob,"), "is given more than once, with different values"),
        (&format!("{TWO},bob,perhaps"), "“perhaps” is neither yes nor no"),
    ] {
        let plan = depot.plan(import(&format!("IMEI,User,Lost\n{ONE},ann,no\n{row}\n"))).await.unwrap();
        assert_obstacle(&plan.preview, fault);
    }
}

#[tokio::test]
async fn undoing_an_import_keeps_a_handset_that_was_reported_lost_since() {
    let depot = Depot::new().await;
    let change_set = depot.make(import(&format!("{ONE},ann\n{TWO},bob\n"))).await;
    depot.make(block(TWO)).await;
    depot.make(undo(change_set)).await;
    assert_eq!((depot.listed().await, depot.state(TWO).await), (vec!["two bob".into()], HandsetState::Lost));
}

#[tokio::test]
async fn a_roster_gives_a_new_user_the_handset_in_their_row() {
    let depot = Depot::new().await;
    depot.make(roster("mcptt_id,groups,IMEI\ndee,North,352099001761481\n")).await;
    assert_eq!(depot.listed().await, ["one dee"]);
}

#[tokio::test]
async fn a_roster_whose_imei_cannot_be_read_still_adds_the_user() {
    let depot = Depot::new().await;
    let plan = depot.plan(roster("mcptt_id,groups,IMEI\ndee,North,3.52099E+14\n")).await.unwrap();
    assert_has(&said(&plan), &["The handset is left out."]);
    assert!(plan.preview.can_apply);
}
