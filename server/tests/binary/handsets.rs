//! A handset's matched configuration over XCAP, and the commands that prepare one for use offline.

use std::process::Command;

use common::usage::{UE_CONFIG, UE_INIT_CONFIG};

use crate::support::{Installation, NO_DOCUMENT, NO_TOKEN, Server, UE_CONFIG_PATH, assert_contains, example};

/// No document is stored here. The server answers with the one whose range of IMEIs matches best.
const BY_IMEI: &str = "org.3gpp.mcptt/users/sip:unit-11@fire.example.org/ue-config/urn:gsma:imei:35209900-176500-0";

#[test]
fn the_etag_changes_with_the_match() {
    let (server, admin) = Server::with_admin();
    let handset = server.handset();
    handset.get(BY_IMEI).assert_refused(404, NO_DOCUMENT);
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    let first = handset.get(BY_IMEI);
    let ask_again = || handset.request("GET", BY_IMEI).header("If-None-Match", first.header("etag")).send();
    assert_eq!(first.text(), example(&UE_CONFIG));
    assert_eq!(ask_again().status, 304);

    let narrower = example(&UE_CONFIG).replace("176000-176999", "176500-176599");
    admin.put(&format!("{UE_CONFIG_PATH}-2"), UE_CONFIG.media_type, &narrower);
    assert_eq!(ask_again().text(), narrower);
    admin.delete(&format!("{UE_CONFIG_PATH}-2"));
    assert_eq!(ask_again().status, 304);
}

#[test]
fn a_node_of_the_matched_configuration_can_be_read() {
    let (server, admin) = Server::with_admin();
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    let domain = server.handset().get(&format!("{BY_IMEI}/~~/mcptt-UE-configuration/@domain"));
    assert_eq!(domain.text(), "\"fire.example.org\"");
}

#[test]
fn a_delete_does_not_follow_the_match() {
    let (_server, admin) = Server::with_admin();
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    admin.delete(BY_IMEI).assert_refused(404, NO_DOCUMENT);
}

#[test]
fn the_initial_configuration_is_matched_without_a_token_where_that_is_allowed() {
    let (server, admin) = Server::with_admin();
    let folder = "org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config";
    admin.store(&format!("{folder}/default"), &UE_INIT_CONFIG);
    let request = server.anonymous("GET", &format!("{folder}/urn:gsma:imei:35209900-176148-0"));
    request.send().assert_refused(401, NO_TOKEN);
    server.installation.ok("org set fire.example.org --anonymous-reads on");
    assert_eq!(request.send().text(), example(&UE_INIT_CONFIG));
}

/// Writes a UE configuration as `portable.xml`, and its management object in this format as `object.xml`.
fn with_management_object(format: &str) -> Installation {
    let installation = Installation::new();
    installation.write("portable.xml", example(&UE_CONFIG));
    installation.write("object.xml", installation.ok(&format!("mo export portable.xml --format {format}")));
    installation
}

#[test]
fn a_management_object_converts_back_unchanged_without_a_database() {
    for format in ["tree", "syncml"] {
        let installation = with_management_object(format);
        assert_eq!(installation.ok("mo import object.xml --org fire.example.org"), example(&UE_CONFIG));
        assert!(!installation.path("mcptt-console.db").exists());
    }
}

#[test]
fn a_management_object_moves_to_another_organisation_with_a_warning() {
    let moved = with_management_object("syncml").run("mo import object.xml --org rail.example.org");
    assert_contains(&String::from_utf8_lossy(&moved.stdout), "domain=\"rail.example.org\"");
    assert!(String::from_utf8_lossy(&moved.stderr).starts_with("warning: The object was made for fire.example.org"));
}

#[test]
fn the_device_description_is_printed_without_a_database() {
    let installation = Installation::new();
    assert_contains(&installation.ok("mo ddf"), "<DDFName>urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0</DDFName>");
    assert!(!installation.path("mcptt-console.db").exists());
}

#[test]
fn the_mo_commands_refuse_a_wrong_file_and_print_nothing() {
    let installation = with_management_object("syncml");
    for (arguments, message) in [
        ("mo export object.xml", "The root element must be <mcptt-UE-configuration>"),
        ("mo import portable.xml --org fire.example.org", "must be MgmtTree or SyncML"),
        ("mo export nothing.xml", "cannot read nothing.xml"),
    ] {
        let refused = installation.run(arguments);
        assert_eq!((refused.status.code(), refused.stdout.len()), (Some(1), 0), "{arguments}");
        assert_contains(&String::from_utf8_lossy(&refused.stderr), message);
    }
    assert!(!installation.path("mcptt-console.db").exists());
}

#[test]
fn a_package_unpacks_and_its_checksums_hold() {
    let installation = Installation::with_fire_service();
    installation.write("portable.xml", example(&UE_CONFIG));
    installation.write("handsets.csv", "\u{feff}imei;user\r\n352099001761481;unit-11\r\n352099001761499;\r\n");
    installation.ok("user add sip:unit-11@fire.example.org --org fire.example.org");
    installation.ok("import --org fire.example.org portable.xml");
    installation.ok("package --org fire.example.org --from handsets.csv --output package.zip");
    let check = Command::new("sh")
        .current_dir(&installation.folder)
        .args(["-c", "unzip -q package.zip && sha256sum -c SHA256SUMS"])
        .output()
        .unwrap();
    assert_eq!((check.status.code(), String::from_utf8_lossy(&check.stdout).matches(": OK").count()), (Some(0), 7));
}
