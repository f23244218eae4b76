//! Which column is which.

use super::*;

#[tokio::test]
async fn the_usual_headings_are_recognised_without_a_note() {
    let world = World::with_groups_called(&["a", "b"]).await;
    let notes =
        world.import("Last Name,First Name,Radio ID,Call sign,Talkgroup 1,Talkgroup 2\nLee,Ann,u1,Red,a,b\n").await;
    assert_eq!(notes, [""; 0]);
    assert_eq!([world.values("u1", NAME).await, world.values("u1", ALIASES).await], [["Ann Lee"], ["Red"]]);
    assert_eq!(world.values("u1", GROUPS).await, [id("a"), id("b")]);
    world.import("User ID,Talkgroup 1,Talkgroup 2\nu1,b,\n").await;
    assert_eq!(world.values("u1", GROUPS).await, [id("b")]);
}

#[tokio::test]
async fn our_own_headings_outrank_the_usual_ones() {
    let world = World::new().await;
    let notes = world.import("Radio ID,mcptt_id,First name,name,Call sign,aliases\n7,u1,Ann,Engine 1,Red,E1\n").await;
    assert_eq!(world.users().await, ["u1"]);
    assert_eq!([world.values("u1", NAME).await, world.values("u1", ALIASES).await], [["Engine 1"], ["E1"]]);
    assert_eq!(notes.len(), 3);
    assert_has(&notes[0], &["column “Radio ID” (A): The column is left out, as column “mcptt_id” (B)"]);
}

#[tokio::test]
async fn a_column_with_a_vague_heading_or_none_gets_a_note() {
    let world = World::new().await;
    let notes = world.import("ID,,groups\nu1,Anna,command\n").await.join("\n");
    assert_has(
        &notes,
        &["column “ID” (A): The column is taken for “mcptt_id”", "row 2, column B: The column has no heading"],
    );
}

#[tokio::test]
async fn a_mapping_settles_any_column_by_its_heading_or_its_letter() {
    let world = World::new().await;
    let roster = "Kennung;;User ID;Radio ID;aliasses;Rang\nu1;Anna;7;8;x;Chief\n";
    let map = [
        ("kennung", "mcptt_id"),
        ("B", "name"),
        ("User ID", "ignore"),
        ("D", "Call sign"),
        ("aliasses", ""),
        ("Rang", "ProfileName"),
    ];
    assert_eq!(world.import_with(roster, mapping(&map)).await, [""; 0]);
    assert_eq!([world.values("u1", NAME).await, world.values("u1", ALIASES).await], [["Anna"], ["8"]]);
    assert_eq!(world.values("u1", "ProfileName").await, ["Chief"]);
}

#[tokio::test]
async fn a_mapping_that_names_nothing_is_refused() {
    let world = World::new().await;
    for (map, cause) in [
        (("Rnak", "name"), "No column has the heading or the letter “Rnak”"),
        (("Rank", "rank"), "no column “rank” to map to"),
    ] {
        let preview = world.plan_with("mcptt_id,Rank\nu1,Chief\n", mapping(&[map])).await.preview;
        assert_has(&obstacles(&preview).join("\n"), &[cause]);
    }
}

#[tokio::test]
async fn a_file_without_a_known_heading_still_has_its_columns_offered() {
    let plan = World::new().await.plan_with("Wache 1\nKennung;Person\nu1;Anna\n", Reading::default()).await;
    assert_has(&obstacles(&plan.preview)[0], &["No header row", "--map"]);
    let offered = plan.layouts[0].columns.iter().map(|column| [&column.key, &column.sample, &column.meaning]);
    assert_eq!(Vec::from_iter(offered), [["Kennung", "u1", "ignore"], ["Person", "Anna", "ignore"]]);
}

#[tokio::test]
async fn two_usual_headings_for_the_id_are_refused() {
    let fault = World::new().await.fault("User ID,Radio ID\nu1,7\n").await;
    assert_has(&fault, &["“User ID” (A) and “Radio ID” (B) mean the same", "--map"]);
}

#[tokio::test]
async fn beside_one_half_of_the_name_a_name_of_one_word_is_the_other_half() {
    for roster in [
        "User ID,Name,Vorname\nu1,Lee,Ann\n",
        "User ID,Name,Surname\nu1,Ann,Lee\n",
        "User ID,Name,Surname\nu1,Ann Lee,Lee\n",
    ] {
        let world = World::new().await;
        assert_eq!(world.import(roster).await.len(), 1);
        assert_eq!(world.values("u1", NAME).await, ["Ann Lee"]);
    }
}
