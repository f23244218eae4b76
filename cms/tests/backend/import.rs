use std::io::Write;

use common::role::Role;
use common::usage::{RESOURCE_LISTS, UE_CONFIG, USER_PROFILE};
use common::wire::records::ListQuery;

use crate::support::{
    Doc, FIRE, World, assert_has, assert_obstacle, ignore_progress, import_of, obstacles, profile_of, run,
};

const CLEAN: &str = "mcptt_id,name,groups,allow-offnetwork\n\
    sip:unit-1@fire.example.org,Équipe 1,sip:north@fire.example.org,true\n\
    sip:unit-2@fire.example.org,Unit 2,,false\n";

fn workbook() -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "Notes").unwrap();
    let sheet = workbook.add_worksheet();
    sheet
        .write(0, 1, "Roster")
        .unwrap()
        .write_row(2, 1, ["Name", "MCPTT ID", "Groups", "Work off the network"])
        .unwrap();
    sheet.write_row(3, 1, ["Équipe 1", "unit-1", "north"]).unwrap().write(3, 4, true).unwrap();
    sheet.write_row(1_000_000, 1, ["Unit 2", "unit-2"]).unwrap().write(1_000_000, 4, 0).unwrap();
    workbook.save_to_buffer().unwrap()
}

#[tokio::test]
async fn files_as_people_save_them_come_to_the_same_as_a_clean_one() {
    let world = World::new().await;
    let fingerprint = async |bytes: &[u8]| {
        let preview = world.operator.plan(import_of("roster", bytes), &ignore_progress).await.unwrap().preview;
        assert_eq!((obstacles(&preview), preview.created), (vec![], 2), "{}", String::from_utf8_lossy(bytes));
        preview.fingerprint
    };
    let untidy = "sep=;\r\nRoster of the north station;;;\r\n\r\n Work off the network ;NAME;MCPTT ID;Group;Remarks\r\n\
                  YES; Équipe 1 ;unit-1@fire.example.org;north;new\r\n;;;\r\nno;\"Unit 2\";\u{a0}unit-2;\r\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let clean = fingerprint(CLEAN.as_bytes()).await;
    for variant in [
        format!("\u{feff}{CLEAN}").into_bytes(),
        utf16(&format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
        utf16(CLEAN),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned(),
        CLEAN.replace(',', ";").replace('\n', "\r").replace("true", "1").replace("false", "FALSE").into_bytes(),
        untidy.into(),
        workbook(),
    ] {
        assert_eq!(fingerprint(&variant).await, clean);
    }
}

#[tokio::test]
async fn one_bad_row_imports_nothing_and_every_bad_cell_is_named() {
    let world = World::new().await;
    let roster = "mcptt_id,name,MaxCalls,template\r\ngood,\"Two\nlines\"\r\n\r\nbad id,A,0\r\nb,B,many,Nobody\r\n\
                  good\r\n15555550100\r\nc@rail.example.org\r\n,D\r\ne,E,,,more\r\n";
    let preview = run(&world.operator, import_of("r.csv", roster)).await;
    let places: Vec<_> = preview
        .obstacles
        .iter()
        .map(|obstacle| obstacle.place.replace("r.csv, row ", "").replace(", column", "").replace(['(', ')'], ""))
        .collect();
    assert_eq!(
        places,
        [
            "4 “mcptt_id” A",
            "r.csv, rows 4, 5 2 in all “MaxCalls” C",
            "5 “template” D",
            "6 “mcptt_id” A",
            "7 “mcptt_id” A",
            "8 “mcptt_id” A",
            "9 “mcptt_id” A",
            "10"
        ]
    );
    assert_eq!(world.operator.documents(&USER_PROFILE, &ListQuery::default()).await.unwrap().total, 0);
}

#[tokio::test]
async fn an_ambiguous_file_gets_its_cause_named() {
    let world = World::new().await;
    for (bytes, cause) in [
        (b"".as_slice(), "empty"),
        (b"badge,name\na,A", "No header row"),
        (b"mcptt_id,name,Name\na,A,B", "mean the same"),
        (b"mcptt_id,MaxAffiliations\na,1", "could mean"),
        (b"mcptt_id,aliasses\na,A", "Did you mean “aliases”"),
        (b"mcptt_id,name\na,\"A\nb,B", "closing quote"),
        (b"PK\x03\x04broken", "cannot be read"),
    ] {
        let found = obstacles(&run(&world.operator, import_of("r.csv", bytes)).await);
        assert!(found.iter().any(|obstacle| obstacle.contains(cause)), "{cause}: {found:?}");
    }
}

/// Its values begin with characters that a spreadsheet would take for the start of a formula.
const GUARDED: &str = "mcptt_id,name,aliases,profile\na,'=1+1,'@a; b\\;c,\na,''+x,Ёж,2\n\
    '+15555550100,\"Say \"\"hi\"\"\",,\nsip:fire.example.org,,,\n";

#[tokio::test]
async fn the_apostrophe_that_guards_a_cell_is_taken_off_by_an_import_and_put_back_by_an_export() {
    let world = World::with_roster(GUARDED).await;
    assert_eq!(world.values("a", "Common/MCPTTUserID/display-name").await, ["=1+1"]);
    assert_eq!(world.values("a", "Common/UserAlias/alias-entry").await, ["@a", "b;c"]);
    let csv = world.operator.export_roster(&ListQuery::default()).await.unwrap();
    assert_has(&String::from_utf8_lossy(&csv), &[",'=1+1,'@a; b\\;c,", ",''+x,"]);
}

#[tokio::test]
async fn an_export_imports_as_no_change_at_home_and_as_the_same_data_elsewhere() {
    let world = World::with_roster(GUARDED).await;
    for document in
        [Doc::new(&UE_CONFIG, FIRE, "sip:fire.example.org"), Doc::new(&RESOURCE_LISTS, FIRE, "tel:+15555550100")]
    {
        Doc { body: format!("\u{feff}{}", document.body.replace('\n', "\r\n").replace("UTF-8", "utf-8")), ..document }
            .put(&world.operator)
            .await
            .unwrap();
    }

    let csv = world.operator.export_roster(&ListQuery::default()).await.unwrap();
    let archive = world.operator.export_archive(FIRE).await.unwrap();
    assert_eq!(run(&world.operator, import_of("out.csv", &csv)).await.counts(), "0 created, 0 changed, 4 left alone");
    assert_eq!(
        run(&world.operator, import_of("out.zip", &archive)).await.counts(),
        "0 created, 0 changed, 7 left alone"
    );

    for (name, bytes) in [("out.zip", archive), ("out.csv", csv.clone())] {
        let elsewhere = World::new().await;
        assert_eq!(obstacles(&run(&elsewhere.operator, import_of(name, bytes)).await), [""; 0]);
        assert_eq!(elsewhere.operator.export_roster(&ListQuery::default()).await.unwrap(), csv);
        assert_eq!(elsewhere.contents().await == world.contents().await, name == "out.zip");
    }
}

#[tokio::test]
async fn a_row_changes_only_what_its_cells_say() {
    let world = World::with_roster("mcptt_id,name,groups,MaxCalls,ProfileName\na,A,one;two,5,Day\n").await;
    run(&world.operator, import_of("r.csv", "mcptt_id,name,groups,MaxCalls,ProfileName\na,,\"two, three\",,(none)\n"))
        .await;
    assert_eq!(
        world.values("a", "OnNetwork/MCPTTGroupInfo/entry/uri-entry").await,
        ["sip:two@fire.example.org", "sip:three@fire.example.org"]
    );
    assert_eq!(world.values("a", "Common/MCPTT-group-call/MaxCalls").await, ["5"]);
    assert_eq!(
        (world.values("a", "Common/MCPTTUserID/display-name").await, world.values("a", "ProfileName").await),
        (vec!["A".into()], vec![])
    );
}

fn profile_text() -> String {
    Doc::new(&USER_PROFILE, FIRE, "sip:a@fire.example.org").body.replace("Standard", "Équipe")
}

#[tokio::test]
async fn an_xml_file_in_another_encoding_is_stored_in_utf_8() {
    let world = World::new().await;
    let body = profile_text();
    run(
        &world.operator,
        import_of("a.xml", encoding_rs::WINDOWS_1252.encode(&body.replace("UTF-8", "windows-1252")).0),
    )
    .await;
    assert_eq!(world.operator.document(&profile_of("a")).await.unwrap().body, body);
}

#[tokio::test]
async fn an_invalid_xml_file_is_offered_for_mending() {
    let world = World::new().await;
    let invalid = run(&world.operator, import_of("a.xml", profile_text().replace("<MaxCalls>3", "<MaxCalls>0"))).await;
    assert_obstacle(&invalid, "1 or more");
    assert_eq!(invalid.obstacles[0].mendable.as_ref().unwrap().address, profile_of("a"));
}

#[tokio::test]
async fn an_import_cannot_store_what_the_role_may_not_write() {
    let world = World::new().await;
    let config = import_of("cars.xml", Doc::new(&UE_CONFIG, FIRE, "").body);
    assert!(obstacles(&run(&world.actor(Role::Supervisor).await, config).await)[0].contains("Your role"));
}

#[tokio::test]
async fn an_archive_may_unpack_to_256_mib() {
    let world = World::new().await;
    // An archive that says it holds more than it does is enough to meet the limit.
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("a.xml", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(profile_text().as_bytes()).unwrap();
    let mut bytes = archive.finish().unwrap().into_inner();
    let size = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap() + 24;
    bytes[size..size + 4].copy_from_slice(&((256_u32 << 20) + 1).to_le_bytes());
    let task = import_of("a.zip", bytes);
    assert!(obstacles(&run(&world.operator, task).await)[0].contains("256 MiB"));
}

#[tokio::test]
async fn a_long_roster_changes_known_users_among_new_ones_and_can_be_undone() {
    let world = World::with_roster("mcptt_id,name,MaxCalls\nunit-240,Old,7\n").await;
    let before = world.contents().await;
    let rows: String = (1..=250).map(|unit| format!("unit-{unit},Unit {unit},alias-{}\n", unit % 249)).collect();
    let roster = format!("mcptt_id,name,aliases\n{rows}");
    assert_eq!(
        run(&world.operator, import_of("r.csv", &roster)).await.counts(),
        "249 created, 1 changed, 0 left alone"
    );
    assert_eq!(world.values("unit-240", "Common/MCPTT-group-call/MaxCalls").await, ["7"]);
    assert_eq!(world.values("unit-250", "Common/MCPTTUserID/display-name").await, ["Unit 250"]);
    assert_eq!(world.database.column("SELECT mcptt_id FROM users").await.len(), 250);
    let shared = world.operator.offences(FIRE, "An alias is used by more than one user.", 0).await.unwrap();
    assert_eq!(Vec::from_iter(shared.rows.iter().map(|row| &row.document.title)), ["Unit 1", "Unit 250"]);

    let change_set = world.operator.recent_change_sets(1).await.unwrap()[0].0.change_set;
    run(&world.operator, common::wire::task::Task::Undo { change_set }).await;
    assert!(world.contents().await == before);
}
