//! Quotes, rows that are no users, and the report.

use super::*;

#[tokio::test]
async fn a_stray_quote_is_refused_with_its_row_in_any_column() {
    let world = World::new().await;
    for heading in ["aliases", "groups", "notes", "ProfileName"] {
        for rows in [
            "u1,Ann,\"Red\nu2,Bo,Blue\nu3,Cy,Green\n",
            "u1,Ann,\"Red\nu2,Bo,\"Blue\nu3,Cy,Green\n",
            "u1,Ann,\"Red\nu2,Bo,Blue\nu3,Cy,Green\"\n",
            "u1,Ann,\"Red\nu2,Bo\",\n",
            "u1, Ann, \"Red\nu2, Bo, Blue\"\n",
            "u1,Ann,\"Red",
            "u1,Ann,\"\nu2,Bo,\"\n",
            "u1, Ann, \"Red\nbob, Bob, Blue\"\n",
        ] {
            let fault = world.fault(format!("mcptt_id,name,{heading}\nu0,Al,a\n{rows}")).await;
            assert_has(&fault, &["row 3, column", "(C)", "closing quote"]);
        }
    }
    assert_has(&world.fault("\"Roster\nmcptt_id\nu1\n").await, &["row 1", "closing quote"]);
}

#[tokio::test]
async fn quotes_count_after_a_space_and_are_text_inside_a_value() {
    let world = World::new().await;
    world
        .import(
            "mcptt_id,name,aliases,notes\n\
             u1, \"Lee, Sam\" ,\"Red\nBlue\",\"Radio lent out.\nBack in May, or June, or later\"\n\
             u2,\"Red\" Adair,5\" hose\n=\"0042\",Al\n",
        )
        .await;
    assert_eq!([world.values("u1", NAME).await, world.values("u2", NAME).await], [["Lee, Sam"], ["\"Red\" Adair"]]);
    assert_eq!(
        [world.values("u1", ALIASES).await, world.values("u2", ALIASES).await],
        [&["Red", "Blue"][..], &["5\" hose"]]
    );
    assert_eq!(world.users().await, ["0042", "u1", "u2"]);
}

#[tokio::test]
async fn totals_and_the_titles_of_sections_are_left_out_with_a_note() {
    for (roster, left_out) in [
        ("mcptt_id,name\nu1,Anna\nTotal,1\n", "row 3: “Total” is taken for a total"),
        ("mcptt_id,name,aliases\nu1,Anna,\nTOTAL,1,crew\n", "row 3: “TOTAL” is taken for a total"),
        ("mcptt_id\nu1\nTotal: 1\n", "row 3: “Total: 1” is taken for a total"),
        ("name,mcptt_id\nAnna,u1\nSubtotal North,1\n", "row 3: “Subtotal North” is taken for a total"),
        ("mcptt_id,name\nNorth,\nu1,Anna\n", "row 2: “North” is taken for a section's title"),
        ("mcptt_id,name\n--- B shift ---\nu1,Anna\n", "row 2: “--- B shift ---” is taken for a section's title"),
        ("Surname,First name,User ID\nNorth\nLee,Anna,u1\n", "row 2: “North” is taken for a section's title"),
        ("mcptt_id,name\nu1,Anna\nN/A,Vacant\n", "row 3, column “mcptt_id” (A): “N/A” is a placeholder"),
        ("mcptt_id,name\nNorth,1 member\nu1,Anna\n", "row 2: “North” is taken for a total"),
        ("name,mcptt_id\nAnna,u1\nNumber of radios,1\n", "row 3: “Number of radios” is taken for a total"),
        ("No.,mcptt_id\n1,u1\n2,\n", "row 3: The row has nothing in the columns that are read"),
        ("u0,Al\nmcptt_id,name\nu1,Anna\n", "row 1: “u0” is taken for a title"),
    ] {
        let world = World::new().await;
        assert_has(&world.import(roster).await.join("\n"), &[left_out]);
        assert_eq!(world.users().await, ["u1"], "{roster}");
    }
}

#[tokio::test]
async fn a_row_with_only_an_id_is_a_user_and_is_questioned_if_it_stands_out() {
    let world = World::new().await;
    let notes =
        world.import("mcptt_id,name\nu1,Anna\nu2\ndispatch\nsip:North@fire.example.org\nTotal,Total Station\n").await;
    assert_eq!(world.users().await, ["North", "Total", "dispatch", "u1", "u2"]);
    assert_has(&notes[0], &["“dispatch” is read as an entry, but looks like a title", "Likewise “Total”"]);
}

#[tokio::test]
async fn a_second_table_with_other_headings_is_refused() {
    let fault = World::new().await.fault("mcptt_id,name\nu1,Anna\nname,mcptt_id\nBo,u2\n").await;
    assert_has(&fault, &["row 3: A second table"]);
}

#[tokio::test]
async fn a_row_whose_values_may_have_slipped_is_refused_or_questioned() {
    let world = World::new().await;
    assert_has(&world.fault("mcptt_id,name\nu1,Lee, Sam\n").await, &["row 2", "more cells than the header"]);
    let notes = world.preview("mcptt_id,name,aliases\nu1,Al,\nu2,Lee, Sam,\n").await.notes;
    assert_has(&notes[0], &["row 3: It has more separators"]);
}

#[tokio::test]
async fn the_report_has_one_line_for_each_cause_with_the_first_10_rows() {
    let world = World::new().await;
    let rows: String = (0..1500).map(|row| format!("u{row},word{row},N/A\nu{row},,\n")).collect();
    let preview = world.preview(format!("Roster\n\nmcptt_id,MaxCalls,groups\n{rows}")).await;
    let first_rows = "list, rows 4, 6, 8, 10, 12, 14, 16, 18, 20, 22 and more (1500 in all)";
    let [words, repeats] = &obstacles(&preview)[..] else { panic!("{:?}", obstacles(&preview)) };
    assert_has(
        words,
        &[first_rows, "column “MaxCalls” (B): “word0” cannot be used", "Likewise “word1”, “word2”, “word3”."],
    );
    assert_has(repeats, &["(1500 in all), column “mcptt_id” (A)", "“sip:u0@fire.example.org” is given more than once"]);
    assert_eq!(
        preview.notes,
        [format!("{first_rows}, column “groups” (C): “N/A” is a placeholder, and counts as an empty cell.")]
    );
}

#[tokio::test]
async fn a_report_lists_500_causes_for_a_file() {
    let world = World::new().await;
    let notes = async |columns: usize| world.preview(format!("mcptt_id{}\nu1\n", ",zzz".repeat(columns))).await.notes;
    assert_has(&notes(500).await[499], &["column “zzz” (SG)"]);
    assert_eq!(notes(600).await[500..], ["list: There is more, but only the first 500 causes are listed."]);
}

#[tokio::test]
async fn strict_reading_refuses_a_file_with_notes_and_takes_one_without() {
    let world = World::with_groups_called(&["a"]).await;
    let refused = world.plan_with("mcptt_id,rank,groups\nu1,Captain,a\n", strict()).await.preview;
    assert!(!refused.can_apply);
    assert_obstacle(&refused, "has notes");
    assert_eq!(world.import_with("Roster\nUser ID,Call sign,Groups\nu1,Red,a\n", strict()).await, [""; 0]);
}

#[tokio::test]
async fn a_row_that_may_be_a_user_is_kept_and_questioned_if_it_stands_out() {
    let world = World::new().await;
    for (last_row, doubt) in [
        ("Signed,J Smith", "“Signed” is read as an entry"),
        ("(required),(optional)", "“(required)” is read as an entry"),
        ("vacant,vacant", "“vacant” is read as an entry"),
        ("Dispatch,", "“Dispatch” is read as an entry"),
        ("1003,Total Station", ""),
    ] {
        let preview = world.preview(format!("Radio ID,Name\nNorth,\n1001,Ann\n1002,Bo\n{last_row}\n")).await;
        assert_eq!((preview.created, preview.notes.len()), (3, if doubt.is_empty() { 1 } else { 2 }), "{last_row}");
        assert_has(&preview.notes.join("\n"), &["“North” is taken for a section's title", doubt]);
    }
    assert_eq!(world.preview("mcptt_id,name\nengine-1,A\nengine-2,B\ndispatch,Dispatch\n").await.notes, [""; 0]);
}

#[tokio::test]
async fn a_cell_whose_further_lines_might_be_rows_gets_a_note() {
    let world = World::new().await;
    for rows in ["u1,Ann,\"Red\nu2,Bo\"", "u1,Ann,\"Kit:\nT2, BA set, radio\""] {
        let preview = world.preview(format!("mcptt_id,name,notes\n{rows}\n")).await;
        assert!(preview.can_apply);
        assert_has(&preview.notes[1], &["row 2, column “notes” (C)", "goes on in further lines"]);
    }
}
