//! Placeholders, errors, addresses and cleaning.

use common::change::bulk;
use common::release::Release;
use common::value::ValueType;
use common::wire::records::ListQuery;

use super::*;
use crate::support::commit;

const EMERGENCY_GROUP: &str = "Emergency group";

#[tokio::test]
async fn a_placeholder_is_never_a_value_in_any_column() {
    let world = World::new().await;
    let untouched = world.preview("mcptt_id\nu1\n").await.fingerprint;
    for heading in ["name", "First name", "aliases", "groups", "template", "ProfileName", EMERGENCY_GROUP] {
        for placeholder in ["N/A", "n.a.", "-", "—", "none", "TBD", "?", "NULL", "NaN", "n/a.", "tbc?"] {
            let preview = world.preview(format!("mcptt_id,{heading}\nu1,{placeholder}\n")).await;
            assert!(preview.can_apply && preview.fingerprint == untouched, "{placeholder} under {heading}");
            assert_has(&preview.notes[0], &["row 2, column", "(B)", "is a placeholder"]);
        }
    }
}

#[tokio::test]
async fn a_placeholder_is_dropped_from_a_list_and_a_name_that_resembles_one_is_kept() {
    let world = World::new().await;
    assert_has(&world.import("mcptt_id,groups,name\nu1,north; n/a,Nil\n").await[0], &["“n/a” is a placeholder"]);
    assert_eq!([world.values("u1", GROUPS).await, world.values("u1", NAME).await], [[id("north")], ["Nil".into()]]);
}

#[tokio::test]
async fn a_placeholder_that_could_mean_no_is_refused_where_empty_could_mean_yes() {
    let world = World::new().await;
    for (heading, cell) in [("allow-private-call", "-"), ("allow-private-call", "none"), ("MaxCalls", "none")] {
        assert_has(&world.fault(format!("mcptt_id,{heading}\nu1,{cell}\n")).await, &["cannot be used"]);
    }
}

#[tokio::test]
async fn a_spreadsheets_error_is_refused_as_text_too() {
    let world = World::new().await;
    for error in ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#WERT!", "Err:502", "#####"] {
        for roster in ["mcptt_id\n{}", "mcptt_id,name\nu1,{}", "mcptt_id,aliases\nu1,Red;{}", "mcptt_id,groups\nu1,{}"]
        {
            assert_has(&world.fault(roster.replace("{}", error)).await, &["row 2", "holds the error", error]);
        }
    }
    assert!(world.preview("mcptt_id,aliases\nu1,#7; #Red\n").await.can_apply);
}

#[tokio::test]
async fn a_word_is_refused_in_every_column_that_wants_a_number_or_a_choice() {
    let world = World::new().await;
    commit!(world.operator, add_organisation_for(Release::Ts24484, "later.example.org", "")).unwrap();
    for (domain, release) in [(FIRE, Release::Ts24384), ("later.example.org", Release::Ts24484)] {
        let fields = bulk::targets(release.profile()).into_iter().filter(|(path, field)| {
            let takes_words =
                matches!(field.value, None | Some(ValueType::Text | ValueType::Token | ValueType::Format(_)));
            !takes_words && !field.is_list() && !path.as_str().starts_with('@')
        });
        let headings: Vec<_> =
            fields.map(|(path, _)| path.as_str().replace("[1]", "")).chain(["profile".into()]).collect();
        assert!(headings.len() > 20);
        for heading in headings {
            let import = Import::new(domain.into(), None, vec![file(format!("mcptt_id,{heading}\nu1,high\n"))]);
            let said =
                obstacles(&world.operator.plan_import(import, &ignore_progress).await.unwrap().preview).join("\n");
            assert_has(&format!("{heading}: {said}"), &["“high” cannot be used"]);
        }
    }
}

#[tokio::test]
async fn a_damaged_address_is_refused_in_every_column() {
    let world = World::new().await;
    for roster in ["mcptt_id,name\n{},A", "mcptt_id,groups\nu1,{}", "mcptt_id,Emergency group\nu1,{}"] {
        for (cell, cause) in [
            ("1E+11", "digits a spreadsheet has dropped"),
            ("1.23457E+11", "digits a spreadsheet has dropped"),
            ("15555550100", "lost its +"),
            ("=A1", "is a formula"),
            ("Station 1", "“Station 1”"),
        ] {
            assert_has(&world.fault(roster.replace("{}", cell)).await, &["row 2", cause]);
        }
    }
    assert_has(&world.fault("mcptt_id,Emergency group\nu1,north;south").await, &["several values"]);
}

#[tokio::test]
async fn an_address_is_read_without_a_decimal_zero_and_with_plain_letters_and_hyphens() {
    let world = World::new().await;
    let notes = world.import("mcptt_id,groups\n1001.0,2001.0\nunit–２,ｎｏｒｔｈ−1\n2E1,\n").await;
    assert_has(&notes[0], &["“1001.0” is read as “1001”"]);
    assert_eq!(world.users().await, ["1001", "2E1", "unit-2"]);
    assert_eq!(
        [world.values("1001", GROUPS).await, world.values("unit-2", GROUPS).await],
        [[id("2001")], [id("north-1")]]
    );
}

#[tokio::test]
async fn a_group_may_go_by_its_name_unless_two_have_it() {
    let world = World::new().await;
    for (short, name) in
        [("s1", "Station 1"), ("fn", "Fire, North"), ("a", "Twin"), ("b", "twin"), ("12345678", "Long")]
    {
        world.add_group(short, name).await;
    }
    let notes =
        world.import("mcptt_id,groups\nu1,station  1; 12345678\nu2,\"Fire, North; s1,a\"\nu3,S1; harbor\n").await;
    assert_eq!(world.values("u1", GROUPS).await, [id("s1"), id("12345678")]);
    assert_eq!(world.values("u2", GROUPS).await, [id("fn"), id("s1"), id("a")]);
    assert_eq!(world.values("u3", GROUPS).await, [id("s1"), id("harbor")]);
    assert_has(&notes.join("\n"), &["“S1” is read as the group", "“harbor” is no group's name"]);
    assert_has(&world.fault("mcptt_id,groups\nu4,TWIN\n").await, &["is the name of", &id("a"), &id("b")]);
}

#[tokio::test]
async fn a_group_in_the_same_import_may_go_by_its_name() {
    let elsewhere = World::new().await;
    elsewhere.add_group("s1", "Station 1").await;
    let files =
        vec![file("mcptt_id,groups\nu1,Station 1\n"), file(elsewhere.operator.export_archive(FIRE).await.unwrap())];
    let world = World::new().await;
    let plan = world.operator.plan_import(Import::new(FIRE.into(), None, files), &ignore_progress).await.unwrap();
    world.operator.apply(plan, "", &ignore_progress).await.unwrap();
    assert_eq!(world.values("u1", GROUPS).await, [id("s1")]);
}

#[tokio::test]
async fn an_id_that_differs_only_in_case_gets_a_note_once() {
    let world = World::with_roster("mcptt_id\nengine-7\n").await;
    let roster = "mcptt_id\nEngine-7\nmedic-4\nMedic-4\n";
    let notes = world.import(roster).await;
    assert_has(
        &notes[0],
        &["rows 2, 4 (2 in all)", "“sip:Engine-7@fire.example.org” differs only in case from “sip:engine-7@"],
    );
    assert_eq!(world.preview(roster).await.notes, [""; 0]);
}

#[tokio::test]
async fn names_are_cleaned_with_a_note_and_keep_what_their_script_needs() {
    let world = World::new().await;
    let kept = "Station 1 – North, می\u{200c}خواهم, 山田\u{3000}太郎";
    let notes = world.import(format!("mcptt_id;name\nu1;Zoe\u{308}\u{a0}Mül\u{ad}ler\u{2011}Lee\nu2;{kept}\n")).await;
    assert_eq!([world.values("u1", NAME).await, world.values("u2", NAME).await], [["Zoë Müller-Lee"], [kept]]);
    assert_has(&notes[0], &["row 2, column “name” (B)", "“Zoë Müller-Lee” is read without"]);
}

#[tokio::test]
async fn a_name_that_has_lost_a_letter_is_refused() {
    let world = World::new().await;
    assert_has(&world.fault("mcptt_id,name\nu3,Jos\u{fffd}\n").await, &["lost a letter"]);
}

#[tokio::test]
async fn an_export_changes_nothing_even_where_xcap_stored_what_a_roster_could_not() {
    let world = World::with_roster("mcptt_id,name,aliases,groups\nu1,A1,B1,c1\nu2,A2,B2,c2\n").await;
    for (user, [name, alias, group]) in
        [("1", ["Zoe\u{308}\u{a0}M", "none", "N/A"]), ("2", ["N/A", "a\nb,c,d,e,f", "1E+11"])]
    {
        let address = crate::support::profile_of(&format!("u{user}"));
        let body = world.operator.document(&address).await.unwrap().body;
        let body = body
            .replace(&format!(">A{user}<"), &format!(">{name}<"))
            .replace(&format!(">B{user}<"), &format!(">{alias}<"));
        let body = body.replace(&format!("sip:c{user}@"), &format!("sip:{group}@"));
        Doc { usage: &common::usage::USER_PROFILE, address, body }.put(&world.operator).await.unwrap();
    }
    let preview = world.preview(world.operator.export_roster(&ListQuery::default()).await.unwrap()).await;
    assert_eq!((obstacles(&preview), preview.counts()), (vec![], "0 created, 0 changed, 2 left alone".into()));
}

#[tokio::test]
async fn an_exported_cell_stays_text_under_any_separator_and_comes_back_as_it_was() {
    let names = ["x;=4+4", "x, @SUM(1)", "x\t+1", "x|-1", "x;\"=1", "x;'=1"];
    let rows = names.iter().enumerate().map(|(row, name)| vec![format!("u{row}"), name.to_string()]);
    let csv = cms::transfer::csv_of([vec!["mcptt_id".to_owned(), "name".into()]].into_iter().chain(rows)).unwrap();
    for piece in String::from_utf8_lossy(&csv).split([',', ';', '\t', '|', '\n']) {
        assert!(!piece.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']), "{piece}");
    }
    let world = World::new().await;
    world.import(csv).await;
    for (row, name) in names.iter().enumerate() {
        assert_eq!(world.values(&format!("u{row}"), NAME).await, [*name]);
    }
}

#[tokio::test]
async fn a_cell_that_only_stands_for_a_value_is_refused() {
    let world = World::new().await;
    for (roster, cause) in [
        ("mcptt_id,name\nu1,ditto", "stands for the value above"),
        ("mcptt_id,groups\nu1,\"\"\"\"", "stands for the value above"),
        ("mcptt_id,Emergency group\nu1,yes", "“yes” is no group's name"),
        ("mcptt_id,name\nu1,Ann\nu2;Bo", "several values"),
    ] {
        assert_has(&world.fault(roster).await, &[cause]);
    }
}

#[tokio::test]
async fn a_value_that_a_spreadsheet_may_have_damaged_gets_a_note() {
    let world = World::new().await;
    let notes = world.import("mcptt_id;name;groups\n'0042;=B2&C2;101,0\n1-Mar;1.23457E+11;\n").await.join("\n");
    assert_has(
        &notes,
        &["“'0042” is read as “0042”", "“1-Mar” is read as it is", "“=B2&C2” is stored", "Likewise “1.23457E+11”"],
    );
    assert_eq!(world.values("0042", GROUPS).await, [id("101")]);
}

#[tokio::test]
async fn a_profile_number_that_the_release_does_not_have_is_refused() {
    let world = World::new().await;
    commit!(world.operator, add_organisation_for(Release::Ts24484, "later.example.org", "")).unwrap();
    for number in ["300", "02"] {
        let import =
            Import::new("later.example.org".into(), None, vec![file(format!("mcptt_id,profile\nu1,{number}\n"))]);
        let preview = world.operator.plan_import(import, &ignore_progress).await.unwrap().preview;
        assert_has(
            &obstacles(&preview).join("\n"),
            &["row 2, column “profile” (B)", &format!("“{number}” cannot be used")],
        );
    }
}
