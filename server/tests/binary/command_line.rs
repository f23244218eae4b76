use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};

use crate::support::{Installation, PASSWORD, example};

#[test]
fn exit_codes_tell_success_refusal_and_wrong_usage_apart() {
    let installation = Installation::with_organisations();
    for (arguments, code, message) in [
        ("org add police.example.org --name Police --release 24.384", 0, ""),
        ("org add FIRE.example.org", 1, "exists already"),
        ("org add not_a_domain", 1, "no domain name"),
        ("org add a.org --release 23", 2, "24.384"),
        ("account add lead --role supervisor --org fire.example.org --password-stdin", 0, ""),
        ("account add lead --role admin --password-stdin", 1, "is taken"),
        ("account add other --role supervisor --password-stdin", 1, "needs an organisation"),
        ("account add other --role user --password-stdin", 2, "possible values"),
        ("account add other --role admin", 2, "--password-stdin"),
        ("account reset-password lead --password-stdin", 0, ""),
        ("account reset-password nobody --password-stdin", 1, "no account"),
        ("token issue --role user --org fire.example.org", 1, "MCPTT ID"),
        ("token issue --role user --org fire.example.org --user sip:a@rail.example.org", 1, "does not belong"),
        ("token issue --role viewer --org nowhere.example.org", 1, "no organisation"),
        ("token revoke nothing", 1, "no token"),
        ("org list --database no/such/folder/a.db", 1, "no/such/folder/a.db"),
        ("org list --database mysql://a:secret@localhost/a", 1, "cannot open the database"),
        ("org list --database postgres://a:b/c@127.0.0.1/a", 1, "%2F"),
        ("org list --database postgres://127.0.0.1/a?sslrootcert=nope.pem", 1, "sslrootcert names"),
        ("org list --database a.db --database-from b", 2, "not both"),
        ("validate --log-format json nope.xml", 1, r#""message":"cannot read nope.xml"#),
        ("user add +15555550100 --org fire.example.org", 0, ""),
        ("token issue --role user --org fire.example.org --user unit-1", 0, ""),
        ("user add tel:+15555550100 --org rail.example.org", 1, "does not belong"),
        ("user set tel:+15555550199 --own-aliases on", 1, "no organisation"),
        ("org set fire.example.org --own-aliases maybe", 2, "maybe"),
        ("serve --tls-cert a.pem", 2, "--tls-key"),
        ("serve --tls-cert a.pem --tls-key a.pem", 1, "cannot read the certificate a.pem"),
        ("serve --oidc-issuer a", 2, "--oidc-jwks"),
        ("serve --oidc-issuer a --oidc-audience b --oidc-jwks keys.json", 1, "cannot get the keys from keys.json"),
        ("serve --trusted-proxy everyone", 2, "192.0.2.0/24"),
        ("schema team", 2, "ue-config"),
        ("serve --demo --listen 127.0.0.1:0 --database mcptt-console.db", 1, "real data"),
        ("serve --public-url example.org", 2, "https://"),
    ] {
        let output = installation.run(arguments);
        let errors = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
        assert!(errors.contains(message) && (code == 0 || output.stdout.is_empty()), "{arguments}: {errors}");
    }
    assert_eq!(installation.ok("account list"), "lead\tsupervisor\tfire.example.org\tactive\n");
    assert!(installation.ok("org list").contains("police.example.org\tPolice\n"));
    assert_eq!(installation.ok("token issue --role admin").split_whitespace().count(), 1);
}

#[test]
fn settings_come_from_variables_and_files_too() {
    let installation = Installation::new();
    installation.write("location", "other.db\n");
    installation.ok("org add a.org --database-from location");
    let output =
        installation.command("org list").env("MCPTT_DATABASE", "other.db").env("MCPTT_LISTN", "").output().unwrap();
    assert_eq!(output.stdout, b"a.org\ta.org\n");
    for (flag, variable) in
        [("--database other.db", "MCPTT_DATABASE_FROM"), ("--database-from location", "MCPTT_DATABASE")]
    {
        let outranked = installation.command(&format!("org list {flag}")).env(variable, "nowhere").output().unwrap();
        assert_eq!(outranked.stdout, output.stdout);
    }
    assert!(String::from_utf8(output.stderr).unwrap().contains("MCPTT_LISTN is not a setting"));

    installation.write("notes.txt", "These notes are not a database, and must stay as they are.");
    assert!(
        String::from_utf8(installation.run("org list --database notes.txt").stderr).unwrap().contains("not a database")
    );
}

#[test]
fn the_demo_has_a_file_of_its_own_and_says_so_on_every_page() {
    let server = Installation::with_organisations().serve("--demo");
    assert!(server.request("GET", "/sign-in").send().text().contains("Demo: the data is made up"));
    assert_eq!(server.installation.ok("account list"), "");
    assert_eq!(server.installation.ok("account list --database mcptt-demo.db").lines().count(), 4);

    let real = server.restart();
    real.installation.ok("account add lead --role admin --password-stdin");
    assert!(!real.request("GET", "/sign-in").send().text().contains("demo-"));
    assert_eq!(
        [real.sign_in("demo-admin", "demo-password").send().status, real.sign_in("lead", PASSWORD).send().status],
        [403, 303]
    );
}

#[test]
fn validate_reports_every_problem_of_every_file_without_a_database() {
    let installation = Installation::new();
    for usage in usage::served() {
        installation.write("good.xml", example(usage));
        assert_eq!(installation.ok("validate good.xml"), format!("good.xml: valid {}\n", usage.kind));
        assert!(installation.ok(&format!("schema {}", usage.kind)).contains(usage.namespace.uri));
    }
    installation
        .write("bad.xml", example(&UE_CONFIG).replace("N10>2", "N10>5").replace("Relay-Service>", "Relay-Servce>"));
    installation.write("twice.xml", example(&SERVICE_CONFIG).replace(" domain=", " domain='a' domain="));
    let output = installation.run("validate bad.xml absent.xml twice.xml good.xml");
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(
        String::from_utf8(output.stdout).unwrap().lines().collect::<Vec<_>>(),
        [
            "bad.xml:6:7: error: common/private-call/Max-Simul-Call-N10: Must be 1 to 4, as a whole number. [element value out of range]",
            "bad.xml:20:5: warning: on-network: <Relay-Servce> is not known here. It is kept, and ignored. Did you mean Relay-Service?",
            "twice.xml:3:44: error: The attribute “domain” is given twice. [duplicate attribute or element received]",
            "good.xml: valid service-config-24.484",
        ]
    );
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot read absent.xml"));
    assert!(!installation.0.path().join("mcptt-console.db").exists());
}

#[test]
fn validate_reads_the_encoding_that_a_file_marks_and_never_guesses() {
    let installation = Installation::new();
    let text = example(&USER_PROFILE).replace("<ProfileName", "<Équipe/><ProfileName");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let latin1 = |text: &str| text.chars().map(|character| u8::try_from(character).unwrap()).collect::<Vec<_>>();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(&format!("\u{feff}{text}")),
        utf16(&text.replace("UTF-8", "UTF-16")),
        latin1(&text.replace("UTF-8", "windows-1252")),
    ] {
        installation.write("a.xml", bytes);
        assert!(installation.ok("validate a.xml").starts_with("a.xml:3:3: warning: <Équipe> is not known"));
    }
    installation.write("a.xml", latin1(&text));
    assert!(
        String::from_utf8(installation.run("validate a.xml").stdout)
            .unwrap()
            .starts_with("a.xml:3:4: error: This is not UTF-8.")
    );
}

#[test]
fn import_previews_refuses_and_exports() {
    let installation = Installation::with_organisations();
    installation.write("good.csv", "mcptt_id,name\nunit-1,Unit 1\n");
    installation.write("bad.csv", "mcptt_id,name\nunit-2,Unit 2\ntwo words,Unit 3\n");
    let import = "import --org fire.example.org";
    let dry_run = installation.ok(&format!("{import} --dry-run good.csv"));
    assert_eq!(
        dry_run,
        "create Unit 1 (User profile)\n  Template: not set → Default\nDry run, nothing written: 1 created, 0 changed, 0 left alone.\n"
    );
    for (arguments, message) in [
        ("good.csv bad.csv", "bad.csv, row 3, column “mcptt_id” (A)"),
        ("--template None good.csv", "no template “None”"),
        ("absent.csv", "cannot read"),
    ] {
        let refused = installation.run(&format!("{import} {arguments}"));
        assert!(
            refused.status.code() == Some(1) && String::from_utf8(refused.stderr).unwrap().contains(message),
            "{arguments}"
        );
    }
    assert_eq!(installation.ok(&format!("{import} good.csv")), "Imported: 1 created, 0 changed, 0 left alone.\n");

    installation.write("out.csv", installation.ok("export --org fire.example.org --format csv"));
    installation.ok("export --org fire.example.org --format zip --output out.zip");
    assert_eq!(installation.ok(&format!("{import} out.csv")), "Imported: 0 created, 0 changed, 1 left alone.\n");
    assert_eq!(installation.ok(&format!("{import} out.zip")), "Imported: 0 created, 0 changed, 2 left alone.\n");
}

#[test]
fn a_backup_taken_while_serving_restores_with_its_tokens_and_etags() {
    let server = crate::support::Server::start();
    let path = "org.3gpp.mcptt/users/sip:fire.example.org/ue-config/default";
    let admin = server.client("--role admin");
    let etag = admin.store(path, &usage::UE_CONFIG).header("etag").to_owned();
    server.installation.ok("backup saved");
    server.installation.ok("restore saved --database restored.db");
    assert_eq!(server.installation.run("restore saved").status.code(), Some(1));
    assert_eq!(admin.delete(path).status, 200);
    assert_eq!(server.beside("--database restored.db").client_with(&admin.token).get(path).header("etag"), etag);
}

#[test]
fn completions_are_a_script_that_the_shell_takes() {
    let installation = Installation::new();
    let script = installation.ok("completions bash")
        + "COMP_WORDS=(mcptt-console ba); COMP_CWORD=1; $(complete -p mcptt-console | grep -o ' _[^ ]*') mcptt-console ba; echo $COMPREPLY";
    installation.write("script", script);
    let bash = std::process::Command::new("bash").current_dir(installation.0.path()).arg("script").output().unwrap();
    assert_eq!(bash.stdout, b"backup\n");
}
