//! The options for reading lists, and how `validate` tells the releases apart.

use common::usage::{SERVICE_CONFIG, ts24484};

use crate::support::{Installation, example, reference};

fn stderr_of(installation: &Installation, arguments: &str) -> String {
    let output = installation.run(arguments);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{arguments}: {said}");
    said
}

#[test]
fn import_takes_a_mapping_and_an_encoding_and_says_how_it_read_the_file() {
    let installation = Installation::with_organisations();
    installation.write("a.csv", b"Stanice 1\nOdznak;Call sign;Hodnost\nu1;\xc8ech;x\n");
    let import = "import --org fire.example.org a.csv --map Odznak=mcptt_id --encoding cp1250";
    assert!(installation.refusal(&format!("{import} --strict")).contains("note: a.csv, column “Hodnost” (C): "));
    assert_eq!(
        stderr_of(&installation, &format!("{import} --map C=ignore --strict")),
        "info: a.csv: The headings are in row 2. The title above them is left out.\n\
         info: a.csv: “Odznak” is mcptt_id, “Call sign” is aliases.\n"
    );
    assert!(installation.ok("export --org fire.example.org --format csv").contains(",Čech,"));
}

#[test]
fn package_and_token_issue_take_the_same_options() {
    let installation = Installation::with_organisations();
    installation.ok("user add u1 --org fire.example.org");
    installation.write("a.csv", "Wer,Was,Wo\nu1,352099001761481,x\n");
    for (command, map) in [
        ("package --org fire.example.org --output a.zip --from a.csv", "--map Was=imei --map Wer=user"),
        ("token issue --role user --org fire.example.org --users-from a.csv", "--map Wer=mcptt_id --map Was=ignore"),
    ] {
        assert!(stderr_of(&installation, &format!("{command} {map}")).contains("note: a.csv, column “Wo” (C)"));
        assert!(installation.refusal(&format!("{command} {map} --strict")).contains("column “Wo” (C)"));
    }
    assert_eq!(installation.ok("token list").lines().count(), 1);
}

#[test]
fn a_typed_id_is_cleaned_and_one_that_differs_only_in_case_gets_a_note() {
    let installation = Installation::with_organisations();
    assert!(installation.ok("user add engine\u{2013}7\u{200b} --org fire.example.org").starts_with("sip:engine-7@"));
    assert!(
        stderr_of(&installation, "user add Engine-7 --org fire.example.org")
            .contains("only in case from sip:engine-7@")
    );
}

#[test]
fn validate_takes_the_release_whose_elements_a_document_has_unless_it_is_told() {
    let installation = Installation::new();
    let later = example(&ts24484::SERVICE_CONFIG);
    let (before, rest) = later.split_once("<fc-timers-counters>").unwrap();
    let (_, after) = rest.split_once("</fc-timers-counters>").unwrap();
    installation.write("later.xml", format!("{before}<fc-timers-counters/>{after}"));
    installation.write("earlier.xml", example(&SERVICE_CONFIG));
    assert!(installation.refusal("validate later.xml").contains("later.xml: checked as TS 24.484"));
    assert!(stderr_of(&installation, "validate earlier.xml").contains("checked as TS 24.384"));
    installation.refusal("validate earlier.xml --release 24.484");
    if let Some(file) = reference("faults/service-config-missing-timers.xml") {
        let validate = format!("validate {}", file.display());
        assert!(installation.refusal(&validate).contains("checked as TS 24.484"));
        assert!(installation.ok(&format!("{validate} --release 24.384")).ends_with("valid service-config\n"));
    }
}
