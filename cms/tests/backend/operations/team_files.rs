//! Teams in rosters, exports and archives.

use common::wire::fleet::Operation;
use common::wire::records::ListQuery;

use super::stations::{incident, move_to};
use super::{Fleet, import, join, roster};
use crate::support::{FIRE, assert_has, assert_obstacle};

#[tokio::test]
async fn a_roster_moves_users_and_makes_the_teams_that_it_names() {
    for fleet in Fleet::stations_in_both_releases().await {
        let text = "ID,Depot\ndee,Two\neve,\nann,Tree\nbob,tree\ncy,(none)";
        let plan = fleet.plan(roster(text)).await.unwrap();
        assert_has(&plan.preview.notes.join(" "), &["“Tree” is no team yet"]);
        fleet.make(roster(text)).await;
        for (user, team) in [("dee", "Two"), ("eve", "One"), ("ann", "Tree"), ("bob", "Tree"), ("cy", "")] {
            assert_eq!(fleet.team_of(user).await, team);
        }
        assert_eq!(fleet.radio("dee").await, "help-2 talk-2 ! help-2");
    }
}

#[tokio::test]
async fn beside_a_station_a_shift_is_left_out_with_a_note() {
    let fleet = Fleet::stations().await;
    let plan = fleet.plan(roster("mcptt_id,Station,Shift\nann,One,B")).await.unwrap();
    assert_has(&plan.preview.notes.join(" "), &["“Shift”", "left out, as column “Station” (B) is read as “team”"]);
    assert!(plan.preview.can_apply);
}

#[tokio::test]
async fn a_rosters_own_groups_leave_those_of_teams_and_loans_alone() {
    for fleet in Fleet::stations_in_both_releases().await {
        let text = "mcptt_id,team,groups\ngus,One,south\ndee,One,south";
        fleet.make(roster(text)).await;
        fleet.make_timed(join("north", &["gus"]), 0, 1).await;
        fleet.make_timed(incident("Flood", &[], &["gus"]), 0, 1).await;
        assert!(!fleet.plan(roster(text)).await.unwrap().preview.can_apply);
        assert_eq!(fleet.sources("dee").await, "help-1:team south:own talk-1:team ! help-1:team");
    }
}

#[tokio::test]
async fn two_teams_for_one_user_are_refused() {
    let fleet = Fleet::stations().await;
    let plan = fleet.plan(roster("mcptt_id,profile,team\nann,,One\nann,2,Two")).await.unwrap();
    assert_obstacle(&plan.preview, "An earlier row puts this user in another team");
}

#[tokio::test]
async fn exports_import_again_unchanged_even_during_a_loan() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make_timed(move_to("Two", &["dee"]), 0, 1).await;
        fleet.make_timed(incident("Flood", &["One"], &[]), 0, 1).await;
        let operator = &fleet.world.operator;
        let csv = operator
            .export_roster(&ListQuery { organisation: Some(FIRE.into()), ..ListQuery::default() })
            .await
            .unwrap();
        assert_has(str::from_utf8(&csv).unwrap(), &[",team\r\n", ",Two\r\n"]);
        for file in [import("a.csv", csv), import("a.zip", operator.export_archive(FIRE).await.unwrap())] {
            let preview = fleet.plan(Operation::Import(file)).await.unwrap().preview;
            assert_eq!((preview.can_apply, preview.obstacles, preview.notes), (false, vec![], vec![]));
        }
    }
}

#[tokio::test]
async fn an_archive_carries_teams_and_what_is_whose_to_an_empty_organisation() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(join("talk-1", &["dee"])).await;
        fleet.make(move_to("Two", &["bob"])).await;
        let archive = fleet.world.operator.export_archive(FIRE).await.unwrap();
        let copy = Fleet::empty(fleet.release).await;
        copy.make(Operation::Import(import("a.zip", archive))).await;
        assert_eq!(copy.world.operator.teams(FIRE).await.unwrap(), fleet.world.operator.teams(FIRE).await.unwrap());
        assert_eq!(copy.all_text().await, fleet.all_text().await);
        for user in ["ann", "bob", "dee", "eve"] {
            assert_eq!(copy.sources(user).await, fleet.sources(user).await);
        }
    }
}

#[tokio::test]
async fn a_damaged_list_of_teams_stops_the_whole_archive() {
    let fleet = Fleet::stations().await;
    let template = fleet.read(&fleet.template()).await.1;
    for (teams, cause) in [
        (r#"[{"name": "A", "grops": []}]"#, "unknown field `grops`"),
        (r#"[{"name": ""}]"#, "A team needs a name"),
        (r#"[{"name": "A", "users": {"x y": {}}}]"#, "is no MCPTT ID"),
    ] {
        let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
        for (name, text) in [("Default.xml", template.text()), ("teams.json", teams)] {
            archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
            std::io::Write::write_all(&mut archive, text.as_bytes()).unwrap();
        }
        let archive = import("a.zip", archive.finish().unwrap().into_inner());
        let preview = fleet.plan(Operation::Import(archive)).await.unwrap().preview;
        assert!(!preview.can_apply);
        assert_has(&crate::support::obstacles(&preview).join(" "), &["teams.json", cause]);
    }
}

#[tokio::test]
async fn an_old_export_moves_a_user_back_and_an_edited_one_tells_of_the_old_teams_emergency_group() {
    for fleet in Fleet::stations_in_both_releases().await {
        let query = ListQuery { organisation: Some(FIRE.into()), search: "dee".into(), ..ListQuery::default() };
        let export = String::from_utf8(fleet.world.operator.export_roster(&query).await.unwrap()).unwrap();
        let edited = export.replace(",One\r\n", ",Two\r\n");
        fleet.make(roster(&edited)).await;
        assert_eq!(fleet.sources("dee").await, "help-2:team talk-2:team ! help-2:team");
        let notes = fleet.plan(roster(&edited)).await.unwrap().preview.notes;
        assert_has(&notes.join(" "), &["the emergency group of “One”, and the user is in “Two”"]);
        fleet.make(roster(&export)).await;
        assert_eq!(fleet.sources("dee").await, "help-1:team talk-1:team ! help-1:team");
    }
}
