//! A cell is what the spreadsheet shows.

use super::writers::{Cell, Merge, Sheet, number, ods_of, text, texts, zip_of};
use super::*;

#[tokio::test]
async fn a_merged_value_holds_for_each_of_its_rows_and_hides_what_it_covers() {
    let rows = [["mcptt_id", "groups", "allow-private-call"], ["u1", "north", "no"], ["u2", "", "yes"], ["u3", "", ""]];
    let sheet = Sheet {
        merges: vec![Merge::down(1, 1..=2), Merge::down(2, 1..=2)],
        ..Sheet::of(rows.map(|row| texts(&row)).into())
    };
    for bytes in sheet.workbooks() {
        let world = World::new().await;
        world.import(bytes).await;
        assert_eq!([world.values("u2", GROUPS).await, world.values("u3", GROUPS).await], [vec![id("north")], vec![]]);
        assert_eq!(
            [world.values("u2", PRIVATE_CALLS).await, world.values("u3", PRIVATE_CALLS).await],
            [["false"], ["true"]]
        );
    }
}

#[tokio::test]
async fn headings_may_take_two_rows_and_a_name_may_be_merged_across_its_halves() {
    let rows = [["Radio ID", "Name", ""], ["", "First", "Last"], ["u1", "Ann", "Lee"], ["u2", "Engine 2", ""]];
    let merges = vec![Merge::down(0, 0..=1), Merge::across(0, 1..=2), Merge::across(3, 1..=2)];
    for bytes in (Sheet { merges, ..Sheet::of(rows.map(|row| texts(&row)).into()) }).workbooks() {
        let world = World::new().await;
        assert_eq!(world.import(bytes).await, [""; 0]);
        assert_eq!([world.values("u1", NAME).await, world.values("u2", NAME).await], [["Ann Lee"], ["Engine 2"]]);
    }
}

#[tokio::test]
async fn a_number_is_read_as_its_format_shows_it_but_an_amount_without_units_or_separators() {
    let row = |id: Cell, calls: Cell| vec![id, calls];
    let sheet = Sheet::of(vec![
        texts(&["mcptt_id", "MaxCalls"]),
        row(number(42.0, "0000", "0042"), number(2.0, "0\" calls\"", "2 calls")),
        row(number(7.0, "\"E-\"000", "E-007"), number(2.999_999_999_999_999_6, "General", "3")),
        row(number(1001.0, "#,##0", "1,001"), number(4.0, "0.00", "4.00")),
        row(number(5_550_100.0, "000\\-0000", "555-0100"), number(1.0, "0", "1")),
        row(number(44.0, "\"G-\"General", "G-44"), number(1.0, "0", "1")),
        row(number(43.0, "00000000", "00000043"), number(1.0, "0", "1")),
    ]);
    for bytes in sheet.workbooks() {
        let world = World::new().await;
        world.import(bytes).await;
        assert_eq!(world.users().await, ["00000043", "0042", "1001", "555-0100", "E-007", "G-44"]);
        for (user, calls) in [("0042", "2"), ("E-007", "3"), ("1001", "4")] {
            assert_eq!(world.values(user, MOST_CALLS).await, [calls]);
        }
    }
}

#[tokio::test]
async fn a_cell_whose_shown_value_the_file_lacks_is_refused_unless_its_column_is_left_out() {
    let world = World::new().await;
    for (cell, cause) in [
        (Cell::Formula(None), "Open the file in a spreadsheet"),
        (number(45_000.0, "d-mmm", "15-Mar"), "a date or a time"),
        (Cell::Formula(Some("#REF!".into())), "the error “#REF!”"),
    ] {
        let sheet = |heading| Sheet::of(vec![texts(&["mcptt_id", heading]), vec![text("u1"), cell.clone()]]);
        for bytes in sheet("allow-private-call").workbooks() {
            assert_has(&world.fault(bytes).await, &["row 2, column “allow-private-call” (B)", cause]);
        }
        for bytes in sheet("Remarks").workbooks() {
            assert!(world.preview(bytes).await.can_apply);
        }
    }
}

#[tokio::test]
async fn a_hidden_row_is_read_with_a_note() {
    let world = World::new().await;
    let sheet =
        Sheet { hidden_rows: vec![2], ..Sheet::of(["mcptt_id", "u1", "u2", "u3"].map(|id| texts(&[id])).into()) };
    for bytes in sheet.workbooks() {
        let preview = world.preview(bytes).await;
        assert_eq!((preview.created, preview.notes.len()), (3, 1));
        assert_has(&preview.notes[0], &["row 3: The row is hidden"]);
    }
}

#[tokio::test]
async fn a_sheets_claim_about_its_size_is_not_trusted() {
    let world = World::new().await;
    let cell = |reference: &str, text: &str| format!("<c r='{reference}' t='inlineStr'><is><t>{text}</t></is></c>");
    let rows = [("A1", "mcptt_id"), ("A2", "u1"), ("A1048576", "u2")]
        .map(|(at, text)| format!("<row>{}</row>", cell(at, text)));
    for claim in ["A1", "A1:XFD1048576"] {
        let sheet = format!(
            "<worksheet><dimension ref='{claim}'/><sheetData>{}</sheetData>\
             <mergeCells><mergeCell ref='B1:XFD1048576'/></mergeCells></worksheet>",
            rows.concat()
        );
        let relationship = |kind: &str, target: &str| {
            let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
            format!("<Relationships><Relationship Id='r' Type='{kind}' Target='{target}'/></Relationships>")
        };
        let bytes = zip_of(&[
            ("_rels/.rels", &relationship("officeDocument", "xl/workbook.xml")),
            ("xl/workbook.xml", "<workbook><sheets><sheet name='A' r:id='r'/></sheets></workbook>"),
            ("xl/_rels/workbook.xml.rels", &relationship("worksheet", "/xl/worksheets/a.xml")),
            ("xl/worksheets/a.xml", &sheet),
        ]);
        let preview = world.preview(bytes).await;
        assert_eq!((obstacles(&preview), preview.created), (vec![], 2));
    }
}

#[tokio::test]
async fn a_cell_that_repeats_past_the_limit_is_refused() {
    let world = World::new().await;
    let rows = format!(
        "<table:table-row table:number-rows-repeated='1000000'><table:table-cell table:number-columns-repeated='16000'>\
         <text:p>{}</text:p></table:table-cell></table:table-row>",
        "x".repeat(100_000)
    );
    assert_has(&world.fault(ods_of(&rows)).await, &["256 MiB"]);
}

#[tokio::test]
async fn of_several_sheets_the_one_with_the_surest_headings_is_read() {
    let world = World::new().await;
    let workbook = |second_heading: &str| {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        workbook
            .add_worksheet()
            .set_name("Vehicles")
            .unwrap()
            .write_column(0, 0, [second_heading, "v1", "v2"])
            .unwrap();
        workbook.add_worksheet().set_name("Staff").unwrap().write_column(0, 0, ["mcptt_id", "u1"]).unwrap();
        workbook.add_worksheet().set_hidden(true).write_column(0, 0, ["mcptt_id", "old"]).unwrap();
        workbook.save_to_buffer().unwrap()
    };
    let preview = world.preview(workbook("ID")).await;
    assert_eq!(preview.created, 1);
    assert_eq!(preview.notes, ["list: The sheet “Vehicles” is left out. Only “Staff” is read."]);
    assert_has(&world.fault(workbook("MCPTT ID")).await, &["More than one sheet", "“Vehicles”, “Staff”"]);
}

#[tokio::test]
async fn a_file_that_is_no_readable_table_is_called_what_it_is() {
    let world = World::new().await;
    let mut locked = cfb::CompoundFile::create(std::io::Cursor::new(Vec::new())).unwrap();
    locked.create_stream("EncryptedPackage").unwrap();
    let xls = std::fs::read("tests/fixtures/station.xls").unwrap();
    for (bytes, cause) in [
        (locked.into_inner().into_inner(), "has a password"),
        (xls[..xls.len() / 2].to_vec(), "cannot be read"),
        (
            zip_of(&[("mimetype", ""), ("content.xml", "?"), ("META-INF/manifest.xml", "<encryption-data/>")]),
            "password",
        ),
        (zip_of(&[("xl/workbook.bin", "")]), "XLSB"),
        (b"<!DOCTYPE html>\n<html><table>".to_vec(), "a web page"),
        (b"<?xml version='1.0'?><Workbook xmlns='urn:x'/>".to_vec(), "Excel's XML of 2003"),
        (b"%PDF-1.7\n\xe2\xe3".to_vec(), "no table"),
    ] {
        assert_has(&world.fault(bytes).await, &[cause]);
    }
}

#[tokio::test]
async fn a_name_in_an_archive_may_be_in_the_formats_own_code_page() {
    let world = World::new().await;
    let body = Doc::new(&common::usage::UE_CONFIG, FIRE, "").body;
    let bytes = zip_of(&[("Gerxt.xml", &body)]);
    let mut in_437 = bytes.clone();
    for start in (0..bytes.len()).filter(|&start| bytes[start..].starts_with(b"Gerxt")) {
        in_437[start + 3] = 0x84;
    }
    world.import(in_437).await;
    assert!(world.contents().await.iter().any(|(address, ..)| address.name == "ue-config/Gerät"));
}

/// LibreOffice saved this one from the ODS file, with 0 in place of the results "N-42" and "no".
#[tokio::test]
async fn a_zero_that_may_stand_for_a_formulas_text_is_refused() {
    let preview = World::new().await.preview(std::fs::read("tests/fixtures/station-lost-results.xls").unwrap()).await;
    assert_has(
        &obstacles(&preview).join("\n"),
        &["row 5, column “Call sign” (D): The file has 0", "row 8, column “allow-private-call”"],
    );
}

#[tokio::test]
async fn a_text_is_read_with_what_its_format_adds() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let format = rust_xlsxwriter::Format::new().set_num_format("\"unit-\"@");
    workbook.add_worksheet().write(0, 0, "mcptt_id").unwrap().write_with_format(1, 0, "a", &format).unwrap();
    let world = World::new().await;
    world.import(workbook.save_to_buffer().unwrap()).await;
    assert_eq!(world.users().await, ["unit-a"]);
}

#[tokio::test]
async fn a_merged_id_takes_a_group_from_each_row_and_a_merged_column_makes_no_user_of_a_title() {
    let rows = [
        ["User ID", "Name", "Talkgroups", "allow-private-call"],
        ["u1", "Ann", "a", "no"],
        ["", "", "b", ""],
        ["South", "", "", ""],
        ["u2", "Bo", "c", ""],
    ];
    let merges = vec![Merge::down(0, 1..=2), Merge::down(3, 1..=4)];
    for bytes in (Sheet { merges, ..Sheet::of(rows.map(|row| texts(&row)).into()) }).workbooks() {
        let world = World::with_groups_called(&["a", "b", "c"]).await;
        assert_has(&world.import(bytes).await[0], &["row 4: “South” is taken for a section's title"]);
        assert_eq!(world.users().await, ["u1", "u2"]);
        assert_eq!(world.values("u1", GROUPS).await, [id("a"), id("b")]);
        assert_eq!(world.values("u2", PRIVATE_CALLS).await, ["false"]);
    }
}

#[tokio::test]
async fn of_two_rows_of_headings_each_column_takes_the_one_that_is_known() {
    let rows = [
        ["User ID", "Talkgroups", "", "Permissions", ""],
        ["", "Primary", "Secondary", "allow-private-call", "MaxCalls"],
        ["u1", "a", "b", "no", "2"],
    ];
    let merges = vec![Merge::across(0, 1..=2), Merge::across(0, 3..=4)];
    for bytes in (Sheet { merges, ..Sheet::of(rows.map(|row| texts(&row)).into()) }).workbooks() {
        let world = World::with_groups_called(&["a", "b"]).await;
        assert_eq!(world.import(bytes).await, [""; 0]);
        assert_eq!(world.values("u1", GROUPS).await, [id("a"), id("b")]);
        assert_eq!([world.values("u1", PRIVATE_CALLS).await, world.values("u1", MOST_CALLS).await], [["false"], ["2"]]);
    }
}

#[tokio::test]
async fn a_zero_that_its_format_hides_is_an_empty_cell() {
    let world = World::new().await;
    let untouched = world.preview("mcptt_id\nu1\n").await.fingerprint;
    let sheet = Sheet::of(vec![
        texts(&["mcptt_id", "name", "groups"]),
        vec![text("u1"), number(0.0, "0;-0;;@", " "), number(0.0, "#", " ")],
    ]);
    for bytes in sheet.workbooks() {
        assert_eq!(world.preview(bytes).await.fingerprint, untouched);
    }
}

#[tokio::test]
async fn a_number_that_shows_as_a_placeholder_is_no_id() {
    let rows =
        vec![texts(&["mcptt_id", "name"]), texts(&["u1", "Ann"]), vec![number(0.0, "0;-0;\"-\"", "-"), text("Vacant")]];
    for bytes in Sheet::of(rows).workbooks() {
        let world = World::new().await;
        assert_has(&world.import(bytes).await.join("\n"), &["“-” is a placeholder, so its row is left out"]);
        assert_eq!(world.users().await, ["u1"]);
    }
}
