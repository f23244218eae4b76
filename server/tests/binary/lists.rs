//! How the commands read lists of users and handsets, and IDs that people type.

use crate::support::{FIRE, Installation, Server, assert_contains, set_counter};

const IMPORT_CZECH_ROSTER: &str = "import --org fire.example.org a.csv --map Odznak=mcptt_id --encoding cp1250";

/// The roster has a title above its headings, and a third column that the import does not know.
fn with_czech_roster() -> Installation {
    let installation = Installation::with_fire_service();
    installation.ok("group add north --org fire.example.org");
    installation.write("a.csv", b"Stanice 1\nOdznak;Call sign;Hodnost;groups\nu1;\xc8ech;x;north\n");
    installation
}

#[test]
fn a_strict_import_refuses_a_column_that_it_does_not_know() {
    let refusal = with_czech_roster().refusal(&format!("{IMPORT_CZECH_ROSTER} --strict"));
    assert_contains(&refusal, "note: a.csv, column “Hodnost” (C): ");
}

#[test]
fn import_takes_a_mapping_and_an_encoding_and_says_how_it_read_the_file() {
    let installation = with_czech_roster();
    let said = installation.notes(&format!("{IMPORT_CZECH_ROSTER} --map C=ignore --strict"));
    assert!(said.lines().all(|line| line.starts_with("info: ")), "{said}");
    assert_eq!(
        String::from_iter(said.split_inclusive('\n').filter(|line| line.contains("a.csv"))),
        "info: a.csv: The headings are in row 2. The title above them is left out.\n\
         info: a.csv: “Odznak” is mcptt_id, “Call sign” is aliases.\n"
    );
    assert_contains(&installation.ok("export --org fire.example.org --format csv"), ",Čech,");
}

#[test]
fn package_and_token_issue_take_the_same_options_for_reading_a_list() {
    let installation = Installation::with_fire_service();
    installation.ok("user add u1 --org fire.example.org");
    installation.write("a.csv", "Wer,Was,Wo\nu1,352099001761481,x\n");
    for (command, map) in [
        ("package --org fire.example.org --output a.zip --from a.csv", "--map Was=imei --map Wer=user"),
        ("token issue --role user --org fire.example.org --users-from a.csv", "--map Wer=mcptt_id --map Was=ignore"),
    ] {
        assert!(installation.notes(&format!("{command} {map}")).contains("note: a.csv, column “Wo” (C)"));
        assert!(installation.refusal(&format!("{command} {map} --strict")).contains("column “Wo” (C)"));
    }
    assert_eq!(installation.ok("token list").lines().count(), 1);
}

#[test]
fn a_typed_id_is_cleaned_of_dashes_and_invisible_characters() {
    let added = Installation::with_fire_service().ok("user add engine\u{2013}7\u{200b} --org fire.example.org");
    assert!(added.starts_with("sip:engine-7@"), "{added}");
}

#[test]
fn an_id_that_differs_from_another_only_in_case_gets_a_note() {
    let installation = Installation::with_fire_service();
    installation.ok("user add engine-7 --org fire.example.org");
    assert_contains(&installation.notes("user add Engine-7 --org fire.example.org"), "only in case from sip:engine-7@");
}

#[test]
fn tokens_for_a_list_of_users_are_printed_in_its_order() {
    let server = Server::start();
    server.installation.write("users", format!("\u{feff}sip:unit-12@{FIRE}\r\nsip:unit-11@{FIRE}\r\n\r\n"));
    let tokens = server.installation.ok("token issue --role user --users-from users");
    // Only unit-11 may write the counter, which is in their address book.
    let statuses = tokens.lines().map(|token| set_counter(&server.client_with(token), 1).status);
    assert_eq!(Vec::from_iter(statuses), [403, 201]);
    assert_eq!(server.installation.ok("token list").lines().count(), 2);
}

#[test]
fn no_token_is_issued_for_a_list_with_a_bad_row() {
    let installation = Installation::with_fire_service();
    installation.write("users", format!("sip:unit-13@{FIRE}\nunit 14\nsip:unit-15@{FIRE}"));
    let refused = installation.run("token issue --role user --users-from users");
    assert_eq!((refused.status.code(), refused.stdout.len()), (Some(1), 0));
    assert_contains(&String::from_utf8(refused.stderr).unwrap(), "users, row 2, column A: ");
    assert_eq!(installation.ok("token list"), "");
}
