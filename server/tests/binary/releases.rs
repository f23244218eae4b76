//! TS 24.484 on the command line, and other people's files.

use std::process::Command;

use common::usage::{SERVICE_CONFIG, UE_INIT_CONFIG, ts24484};

use crate::support::{Installation, assert_contains, assert_valid_against, example, reference};

const CONVERT: &str = "org convert fire.example.org";
/// TS 24.484 needs this value, and the earlier release does not have it.
const GMS_URI: &str = "mcptt-UE-initial-configuration/on-network/GMS-URI";

fn with_initial_configuration() -> Installation {
    let installation = Installation::with_fire_service();
    installation.write("default.xml", example(&UE_INIT_CONFIG));
    installation.ok("import --org fire.example.org default.xml");
    installation
}

#[test]
fn a_dry_run_of_a_conversion_lists_what_is_needed_lost_and_kept() {
    let preview = with_initial_configuration().ok(&format!("{CONVERT} --dry-run"));
    // No address is suggested, as nobody has chosen one.
    assert_contains(&preview, &format!("needs a value: {GMS_URI}= ("));
    assert_contains(&preview, "has no counterpart: UE initial configuration: Call priority");
    assert_contains(&preview, "carries over: ");
}

#[test]
fn the_json_of_a_conversion_has_what_is_needed_and_lost() {
    let printed = with_initial_configuration().ok(&format!("{CONVERT} --dry-run --json"));
    let outcome: serde_json::Value = serde_json::from_str(&printed).unwrap();
    assert!(outcome["needs_values"].as_array().unwrap().iter().any(|field| field["key"] == GMS_URI), "{printed}");
    assert_contains(&outcome["has_no_counterpart"].to_string(), "Call priority");
}

#[test]
fn a_conversion_that_leaves_an_address_empty_is_a_danger_that_strict_refuses() {
    let installation = with_initial_configuration();
    assert_contains(&installation.refusal(&format!("{CONVERT} --strict")), "danger: The address of a server");
    installation.ok(CONVERT);
    assert_contains(&installation.problems("check --org fire.example.org"), "danger\tempty-address\t");
}

#[test]
fn a_conversion_refuses_a_value_that_it_does_not_need() {
    let refusal = with_initial_configuration().refusal(&format!("{CONVERT} --value no/such=1"));
    assert_contains(&refusal, "no/such: No value of this name is needed.");
}

#[test]
fn an_organisation_is_converted_once_with_the_values_given() {
    let installation = with_initial_configuration();
    // A dry run must leave the organisation to be converted.
    installation.ok(&format!("{CONVERT} --dry-run"));
    installation.ok(&format!("{CONVERT} --value {GMS_URI}=sip:groups@fire.example.org"));
    assert_contains(&installation.refusal(CONVERT), "follows TS 24.484 already");

    installation.write("handsets.txt", "352099001761481");
    installation.ok("package --org fire.example.org --from handsets.txt --output package.zip");
    let mut unzip = Command::new("unzip");
    unzip.current_dir(&installation.folder).args(["-p", "package.zip", "*/ue-init-config.xml"]);
    let packed = String::from_utf8(unzip.output().unwrap().stdout).unwrap();
    assert_contains(&packed, "sip:groups@");
    assert_contains(&packed, "Instance-ID-URN=\"urn:gsma:imei:35209900-176148-0\"");
    assert_valid_against("schemas/3gpp/ue-init-config.xsd", &packed);
}

#[test]
fn import_offers_to_put_elements_in_order() {
    let installation = Installation::new();
    installation.ok("org add fire.example.org --release 24.484");
    let ordered = example(&ts24484::UE_CONFIG);
    let setting = "<IPv6Preferred>false</IPv6Preferred>";
    installation
        .write("radios.xml", ordered.replace(setting, "").replace("</on-network>", &format!("{setting}</on-network>")));
    let refusal = installation.refusal("import --org fire.example.org radios.xml");
    assert_contains(&refusal, "<IPv6Preferred> must come before");
    assert_contains(&refusal, "--put-in-order");
    assert_contains(&installation.ok("import --org fire.example.org --put-in-order radios.xml"), "1 created");
}

#[test]
fn validate_takes_the_release_whose_elements_a_document_has() {
    let installation = Installation::new();
    let later = example(&ts24484::SERVICE_CONFIG);
    let (before, rest) = later.split_once("<fc-timers-counters>").unwrap();
    let (_, after) = rest.split_once("</fc-timers-counters>").unwrap();
    installation.write("later.xml", format!("{before}<fc-timers-counters/>{after}"));
    installation.write("earlier.xml", example(&SERVICE_CONFIG));
    assert_contains(&installation.refusal("validate later.xml"), "later.xml: checked as TS 24.484");
    assert_contains(&installation.notes("validate earlier.xml"), "checked as TS 24.384");
}

#[test]
fn validate_takes_the_release_that_it_is_told() {
    let installation = Installation::new();
    installation.write("earlier.xml", example(&SERVICE_CONFIG));
    let problems = installation.problems("validate earlier.xml --release 24.484");
    assert_contains(&problems, "on-network/fc-timers-counters: Missing.");
}

#[test]
fn a_service_configuration_without_timers_is_valid_only_in_the_earlier_release() {
    let Some(file) = reference("faults/service-config-missing-timers.xml") else { return };
    let installation = Installation::new();
    let validate = format!("validate {}", file.display());
    assert_contains(&installation.refusal(&validate), "checked as TS 24.484");
    assert_contains(&installation.problems(&validate), "T7-floor-idle: Missing.");
    assert!(installation.ok(&format!("{validate} --release 24.384")).ends_with("valid service-config\n"));
}

#[test]
fn other_peoples_files_are_imported_in_spite_of_their_warnings() {
    let Some(samples) = reference("samples") else { return };
    let installation = Installation::new();
    for domain in ["ptt.cims.example.kr", "organization.org"] {
        installation.ok(&format!("org add {domain} --release 24.484"));
    }
    for (file, domain, warning) in [
        ("group-cims.xml", "ptt.cims.example.kr", "no telephone number"),
        ("ue-init-config-cims.xml", "ptt.cims.example.kr", "Default-user-profile: Missing"),
        ("user-profile-mcop.xml", "organization.org", "the user is allowed nothing"),
    ] {
        installation.write(file, std::fs::read(samples.join(file)).unwrap());
        let validated = installation.run(&format!("validate {file}"));
        assert!(validated.status.success(), "{file}");
        assert_contains(&String::from_utf8([validated.stdout, validated.stderr].concat()).unwrap(), warning);
        assert_contains(&installation.ok(&format!("import --org {domain} {file}")), "1 created");
    }
}

#[test]
fn a_misspelt_element_in_someone_elses_file_gets_a_suggestion() {
    let Some(sample) = reference("samples/ue-init-config-mcop.xml") else { return };
    let installation = Installation::new();
    installation.write("bad.xml", std::fs::read(sample).unwrap());
    assert_contains(
        &installation.problems("validate bad.xml"),
        "bad.xml:22:5: error: on-network: <HPLM> is not allowed here. Did you mean HPLMN?",
    );
}
