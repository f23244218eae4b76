//! Lists of handsets and of users are read as rosters are.

use std::io::Cursor;

use common::role::Role;
use common::wire::records::Grant;

use super::writers::{Sheet, number, text, texts};
use super::*;
use crate::support::{assert_refused, grant, refusal};

const IMEI: &str = "352099001761481";

/// The users of a package's handsets, and the notes on its list.
async fn packed(world: &World, list: impl AsRef<[u8]>) -> (Vec<serde_json::Value>, Vec<String>) {
    let (package, report) = world.operator.package_list(FIRE, file(list), &Reading::default()).await.unwrap();
    let mut archive = zip::ZipArchive::new(Cursor::new(package.bytes)).unwrap();
    let manifest: serde_json::Value = serde_json::from_reader(archive.by_name("manifest.json").unwrap()).unwrap();
    let handsets = manifest["handsets"].as_array().unwrap();
    assert_eq!(handsets[0]["handset"], "urn:gsma:imei:35209900-176148-0");
    assert_eq!(manifest["notes"], serde_json::json!(report.notes()));
    (handsets.iter().map(|handset| handset["user"].clone()).collect(), report.notes())
}

#[tokio::test]
async fn a_list_of_handsets_may_come_in_any_shape() {
    let world = World::with_roster("mcptt_id\nu1\n").await;
    let sheet = Sheet::of(vec![
        texts(&["Radios of station 12"]),
        texts(&["User ID", "Model", "IMEI"]),
        vec![text("u1"), text("X, 2"), number(IMEI.parse().unwrap(), "0.00E+00", "3.52E+14")],
        texts(&["Total", "", "1"]),
    ]);
    let lists = [
        format!("{IMEI},u1\n,\n"),
        "3.52099001761481E+14,u1".into(),
        format!("IMEI\n{IMEI},u1\n"),
        format!("Radios\nGerät;Nutzer\n\"{IMEI}\";\u{a0}u1\n"),
        format!("Model;User;IMEI\nX, 2;u1;{IMEI}\nY;u2;N/A\n"),
        format!("IMEI,Fahrzeug\n{IMEI},u1\n{IMEI},u1\n"),
    ];
    for list in lists.map(String::into_bytes).into_iter().chain(sheet.workbooks()) {
        assert_eq!(packed(&world, &list).await.0, [id("u1")], "{}", String::from_utf8_lossy(&list));
    }
}

#[tokio::test]
async fn a_column_under_another_heading_is_no_user() {
    let world = World::with_roster("mcptt_id\nu1\n").await;
    let (users, notes) = packed(&world, format!("IMEI,Model\n{IMEI},X2\n")).await;
    assert!(users[0].is_null());
    assert_has(&notes[0], &["column “Model” (B): The column is not known"]);
}

#[tokio::test]
async fn the_faults_of_a_list_of_handsets_come_by_their_causes() {
    let world = World::new().await;
    let list = format!("3.52099E+14\n{IMEI},nobody\n{IMEI},no-one\n{IMEI},1E+11\nengine-7\n");
    let said = refusal(world.operator.package_list(FIRE, file(list), &Reading::default()).await);
    assert_eq!(said.lines().count(), 4, "{said}");
    assert_has(
        &said,
        &[
            "row 1, column A: “3.52099E+14” is an IMEI whose digits",
            "row 5, column A: “engine-7” is no IMEI",
            "rows 2, 3 (2 in all), column B: There is no user",
        ],
    );
}

/// Issues a token for each user of the list, and returns the tokens' users and the notes on the list.
async fn tokens_for(
    world: &World,
    list: impl AsRef<[u8]>,
    reading: Reading,
) -> cms::Result<(Vec<String>, Vec<String>)> {
    let grant = Grant { user: None, ..grant(Role::User, FIRE) };
    let (tokens, report) = world.operator.issue_tokens(&grant, file(list), &reading).await?;
    let mut users = Vec::new();
    for token in tokens {
        users.extend(world.cms.by_token(&token).await?.unwrap().principal().user.clone());
    }
    Ok((users, report.notes()))
}

#[tokio::test]
async fn a_list_of_users_may_come_in_any_shape() {
    let world = World::with_roster("mcptt_id\n0042\nu1\n").await;
    let sheet = Sheet::of(vec![texts(&["Radio ID"]), vec![number(42.0, "0000", "0042")], texts(&["u1"])]);
    let lists = ["0042\nu1", "mcptt_id\r\n0042\r\nu1\r\n\r\n", "\u{feff}\"User ID\";\n0042;\nu1;\n"];
    let utf16 = "0042\nu1".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for list in lists.map(Vec::from).into_iter().chain(sheet.workbooks()).chain([utf16]) {
        assert_eq!(tokens_for(&world, list, Reading::default()).await.unwrap(), (vec![id("0042"), id("u1")], vec![]));
    }
}

#[tokio::test]
async fn an_unknown_user_and_a_gap_get_a_note_which_strict_reading_refuses() {
    let world = World::with_roster("mcptt_id\nengine-7\n").await;
    let list = "Name,User ID\nA,engine-7\n\nB,engin-7\n";
    assert_refused(tokens_for(&world, list, strict()).await, "is not a known user");
    assert_eq!(
        (world.users().await, world.database.column("SELECT id FROM tokens").await),
        (vec!["engine-7".into()], vec![])
    );
    let (users, notes) = tokens_for(&world, list, Reading::default()).await.unwrap();
    assert_eq!(users, [id("engine-7"), id("engin-7")]);
    assert_has(
        &notes.join("\n"),
        &["row 4: The row before it gets no token", "row 4, column “User ID” (B): “sip:engin-7@"],
    );
}

#[tokio::test]
async fn a_user_whose_name_is_a_heading_does_not_make_a_header_of_their_row() {
    let world = World::with_roster("mcptt_id\nradio\n").await;
    assert_eq!(packed(&world, format!("{IMEI},radio\n")).await, (vec![id("radio").into()], vec![]));
}
