//! TS 24.484 on the command line, and other people's files.

use common::usage::ts24484;

use crate::support::{Installation, assert_valid_against, example, reference};

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

#[test]
fn an_organisation_is_converted_with_the_values_given() {
    let installation = Installation::with_organisations();
    installation.write("default.xml", example(&common::usage::UE_INIT_CONFIG));
    installation.ok("import --org fire.example.org default.xml");
    let key = "mcptt-UE-initial-configuration/on-network/GMS-URI";
    let preview = installation.ok("org convert fire.example.org --dry-run");
    for line in [
        &format!("needs a value: {key}=sip:gms@fire.example.org"),
        "has no counterpart: UE initial configuration: Call priority",
        "carries over: ",
    ] {
        assert!(preview.contains(line), "{preview}");
    }
    assert!(!installation.run("org convert fire.example.org --value no/such=1").status.success());
    installation.ok(&format!("org convert fire.example.org --value {key}=sip:groups@fire.example.org"));
    assert!(text(&installation.run("org convert fire.example.org").stderr).contains("follows TS 24.484 already"));

    installation.write("handsets.txt", "352099001761481");
    installation.ok("package --org fire.example.org --from handsets.txt --output package.zip");
    let unzip = std::process::Command::new("unzip")
        .current_dir(installation.0.path())
        .args(["-p", "package.zip", "*/ue-init-config.xml"])
        .output();
    let packed = unzip.unwrap().stdout;
    assert!(
        ["sip:groups@", "Instance-ID-URN=\"urn:gsma:imei:35209900-176148-0\""]
            .iter()
            .all(|part| text(&packed).contains(part))
    );
    assert_valid_against("schemas/3gpp/ue-init-config.xsd", text(&packed));
}

#[test]
fn import_offers_to_put_elements_in_order() {
    let installation = Installation::new();
    installation.ok("org add fire.example.org --release 24.484");
    let ordered = example(&ts24484::UE_CONFIG);
    let setting = "<IPv6Preferred>false</IPv6Preferred>";
    installation
        .write("radios.xml", ordered.replace(setting, "").replace("</on-network>", &format!("{setting}</on-network>")));
    let refused = installation.run("import --org fire.example.org radios.xml");
    assert!(
        ["<IPv6Preferred> must come before", "--put-in-order"].iter().all(|part| text(&refused.stderr).contains(part))
    );
    assert!(installation.ok("import --org fire.example.org --put-in-order radios.xml").contains("1 created"));
}

#[test]
fn other_peoples_files() {
    let Some(samples) = reference("samples") else { return };
    let installation = Installation::new();
    for (file, domain, warning) in [
        ("group-cims.xml", "ptt.cims.example.kr", "no telephone number"),
        ("ue-init-config-cims.xml", "ptt.cims.example.kr", "Default-user-profile: Missing"),
        ("user-profile-mcop.xml", "organization.org", "the user is allowed nothing"),
    ] {
        installation.write(file, std::fs::read(samples.join(file)).unwrap());
        let validated = installation.run(&format!("validate {file}"));
        assert!(
            validated.status.success() && [text(&validated.stdout), text(&validated.stderr)].concat().contains(warning)
        );
        installation.run(&format!("org add {domain} --release 24.484"));
        assert!(installation.ok(&format!("import --org {domain} {file}")).contains("1 created"));
    }
    installation.write("bad.xml", std::fs::read(samples.join("ue-init-config-mcop.xml")).unwrap());
    let refused = installation.run("validate bad.xml");
    let report = [text(&refused.stdout), text(&refused.stderr)].concat();
    assert!(
        !refused.status.success()
            && report.contains("bad.xml:22:5: error: on-network: <HPLM> is not allowed here. Did you mean HPLMN?"),
        "{report}"
    );
}
