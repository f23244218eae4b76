//! A handset's matched configuration over XCAP, and the commands that prepare one for use offline.

use std::process::Command;

use common::usage::{UE_CONFIG, UE_INIT_CONFIG};

use crate::support::{Installation, Server, UE_CONFIG_PATH, example};

#[test]
fn the_etag_changes_with_the_match() {
    let server = Server::start();
    let admin = server.client("--role admin");
    let handset = server.client("--role user --user sip:unit-11@fire.example.org");
    let asked = "org.3gpp.mcptt/users/sip:unit-11@fire.example.org/ue-config/urn:gsma:imei:35209900-176500-0";
    assert_eq!(handset.get(asked).status, 404);
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    let first = handset.get(asked);
    let again = || handset.request("GET", asked).header("If-None-Match", first.header("etag")).send();
    assert_eq!((first.text(), again().status), (example(&UE_CONFIG).as_str(), 304));
    assert_eq!(handset.get(&format!("{asked}/~~/mcptt-UE-configuration/@domain")).text(), "\"fire.example.org\"");

    let narrower = example(&UE_CONFIG).replace("176000-176999", "176500-176599");
    admin.put(&format!("{UE_CONFIG_PATH}-2"), UE_CONFIG.media_type, &narrower);
    assert_eq!(again().text(), narrower);
    assert_eq!(admin.delete(asked).status, 404);
    admin.delete(&format!("{UE_CONFIG_PATH}-2"));
    assert_eq!(again().status, 304);
}

#[test]
fn the_initial_configuration_is_matched_without_a_token_where_that_is_allowed() {
    let server = Server::start();
    server
        .client("--role admin")
        .store("org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config/default", &UE_INIT_CONFIG);
    let get = || {
        server
            .request(
                "GET",
                "/xcap-root/org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config/urn:gsma:imei:35209900-176148-0",
            )
            .send()
    };
    assert_eq!(get().status, 401);
    server.installation.ok("org set fire.example.org --anonymous-reads on");
    assert_eq!(get().text(), example(&UE_INIT_CONFIG));
}

#[test]
fn the_mo_commands_convert_without_a_database() {
    let installation = Installation::new();
    installation.write("portable.xml", example(&UE_CONFIG));
    for format in ["tree", "syncml"] {
        installation.write("object.xml", installation.ok(&format!("mo export portable.xml --format {format}")));
        assert_eq!(installation.ok("mo import object.xml --org fire.example.org"), example(&UE_CONFIG));
    }
    let moved = installation.run("mo import object.xml --org rail.example.org");
    assert!(String::from_utf8_lossy(&moved.stdout).contains("domain=\"rail.example.org\""));
    assert!(String::from_utf8_lossy(&moved.stderr).starts_with("warning: The object was made for fire.example.org"));
    assert!(installation.ok("mo ddf").contains("<DDFName>urn:oma:mo:ext-3gpp-MCPTT-UE-configuration:1.0</DDFName>"));
    for wrong in ["mo export object.xml", "mo import portable.xml --org fire.example.org", "mo export nothing.xml"] {
        let refused = installation.run(wrong);
        assert_eq!((refused.status.code(), refused.stdout.len()), (Some(1), 0), "{wrong}");
    }
    assert!(!installation.0.path().join("mcptt-console.db").exists());
}

#[test]
fn a_package_unpacks_and_its_checksums_hold() {
    let installation = Installation::with_organisations();
    installation.write("portable.xml", example(&UE_CONFIG));
    installation.write("handsets.csv", "\u{feff}imei;user\r\n352099001761481;unit-11\r\n352099001761499;\r\n");
    installation.ok("user add sip:unit-11@fire.example.org --org fire.example.org");
    installation.ok("import --org fire.example.org portable.xml");
    installation.ok("package --org fire.example.org --from handsets.csv --output package.zip");
    let check = Command::new("sh")
        .current_dir(&installation.0)
        .args(["-c", "unzip -q package.zip && sha256sum -c SHA256SUMS"])
        .output()
        .unwrap();
    assert_eq!((check.status.code(), String::from_utf8_lossy(&check.stdout).matches(": OK").count()), (Some(0), 7));
}
