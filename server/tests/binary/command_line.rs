//! The commands' exit codes, settings and output.

use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};

use crate::support::{Installation, PASSWORD, Server, UE_CONFIG_PATH, WRONG_PASSWORD, assert_contains, example};

const REFUSED: i32 = 1;
const WRONG_USAGE: i32 = 2;
const IMPORT: &str = "import --org fire.example.org";

#[track_caller]
fn assert_fails(installation: &Installation, arguments: &str, code: i32, message: &str) {
    let output = installation.run(arguments);
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
    assert_contains(&errors, message);
    assert!(output.stdout.is_empty(), "{arguments}");
}

#[test]
fn a_refused_command_exits_with_1_and_says_why() {
    let installation = Installation::with_organisations();
    installation.ok("account add lead --role supervisor --org fire.example.org --password-stdin");
    installation.ok("user add +15555550100 --org fire.example.org");
    for (arguments, message) in [
        ("org add FIRE.example.org", "exists already"),
        ("org add not_a_domain", "no domain name"),
        ("account add lead --role admin --password-stdin", "is taken"),
        ("account add other --role supervisor --password-stdin", "needs an organisation"),
        ("account reset-password nobody --password-stdin", "no account"),
        ("token issue --role user --org fire.example.org", "MCPTT ID"),
        ("token issue --role user --org fire.example.org --user sip:a@rail.example.org", "does not belong"),
        ("token issue --role viewer --org nowhere.example.org", "no organisation"),
        ("token revoke nothing", "no token"),
        ("org list --database no/such/folder/a.db", "no/such/folder/a.db"),
        ("org list --database mysql://a:secret@localhost/a", "cannot open the database"),
        ("org list --database postgres://a:b/c@127.0.0.1/a", "%2F"),
        ("org list --database postgres://127.0.0.1/a?sslrootcert=nope.pem", "sslrootcert names"),
        ("validate --log-format json nope.xml", r#""message":"cannot read nope.xml"#),
        ("user add tel:+15555550100 --org rail.example.org", "does not belong"),
        ("user set tel:+15555550199 --own-aliases on", "no organisation"),
        ("serve --tls-cert a.pem --tls-key a.pem", "cannot read the certificate a.pem"),
        ("serve --oidc-issuer a --oidc-audience b --oidc-jwks keys.json", "cannot get the keys from keys.json"),
        ("serve --demo --listen 127.0.0.1:0 --database mcptt-console.db", "real data"),
    ] {
        assert_fails(&installation, arguments, REFUSED, message);
    }
    assert_eq!(installation.ok("account list"), "lead\tsupervisor\tfire.example.org\tactive\n");
}

#[test]
fn wrong_usage_exits_with_2_and_says_what_is_expected() {
    let installation = Installation::new();
    for (arguments, message) in [
        ("org add a.org --release 23", "24.384"),
        ("account add other --role user --password-stdin", "possible values"),
        ("account add other --role admin", "--password-stdin"),
        ("org list --database a.db --database-from b", "not both"),
        ("org set fire.example.org --own-aliases maybe", "maybe"),
        ("serve --tls-cert a.pem", "--tls-key"),
        ("serve --oidc-issuer a", "--oidc-jwks"),
        ("serve --trusted-proxy everyone", "192.0.2.0/24"),
        ("schema team", "ue-config"),
        ("serve --public-url example.org", "https://"),
    ] {
        assert_fails(&installation, arguments, WRONG_USAGE, message);
    }
    assert_eq!(installation.ok("account list"), "");
}

#[test]
fn an_added_organisation_is_listed_with_its_name() {
    let installation = Installation::new();
    installation.ok("org add police.example.org --name Police --release 24.384");
    assert_contains(&installation.ok("org list"), "police.example.org\tPolice\n");
}

#[test]
fn an_account_stays_active_when_its_password_is_reset() {
    let installation = Installation::with_fire_service();
    installation.ok("account add lead --role supervisor --org fire.example.org --password-stdin");
    installation.ok("account reset-password lead --password-stdin");
    assert_eq!(installation.ok("account list"), "lead\tsupervisor\tfire.example.org\tactive\n");
}

#[test]
fn token_issue_prints_nothing_but_the_token() {
    let installation = Installation::with_fire_service();
    for grant in ["--role admin", "--role user --org fire.example.org --user unit-1"] {
        assert_eq!(installation.ok(&format!("token issue {grant}")).split_whitespace().count(), 1);
    }
}

/// The organisation `a.org` is in `other.db`, and the file `location` names that database.
fn with_another_database() -> Installation {
    let installation = Installation::new();
    installation.write("location", "other.db\n");
    installation.ok("org add a.org --database-from location");
    installation
}

#[test]
fn the_database_can_be_named_in_a_file_or_a_variable() {
    let installation = with_another_database();
    let output = installation.command("org list").env("MCPTT_DATABASE", "other.db").output().unwrap();
    assert_eq!(output.stdout, b"a.org\ta.org\n");
}

#[test]
fn a_flag_for_the_database_outranks_either_variable() {
    let installation = with_another_database();
    for (flag, variable) in
        [("--database other.db", "MCPTT_DATABASE_FROM"), ("--database-from location", "MCPTT_DATABASE")]
    {
        let output = installation.command(&format!("org list {flag}")).env(variable, "nowhere").output().unwrap();
        assert_eq!(output.stdout, b"a.org\ta.org\n");
    }
}

#[test]
fn a_misspelt_variable_gets_a_warning() {
    let installation = Installation::new();
    let output = installation.command("org list").env("MCPTT_LISTN", "").output().unwrap();
    assert!(output.status.success());
    assert_contains(&String::from_utf8(output.stderr).unwrap(), "MCPTT_LISTN is not a setting");
}

#[test]
fn a_file_that_is_no_database_is_refused() {
    let installation = Installation::new();
    installation.write("notes.txt", "These notes are not a database, and must stay as they are.");
    assert_contains(&installation.refusal("org list --database notes.txt"), "not a database");
}

#[test]
fn the_demo_says_that_it_is_one_and_stays_apart_from_the_real_data() {
    let demo = Installation::with_organisations().serve("--demo");
    assert_contains(demo.request("GET", "/sign-in").send().text(), "Demo: the data is made up");
    assert_eq!(demo.installation.ok("account list"), "");
    assert_eq!(demo.installation.ok("account list --database mcptt-demo.db").lines().count(), 4);

    let real = demo.restart();
    real.installation.ok("account add lead --role admin --password-stdin");
    assert!(!real.request("GET", "/sign-in").send().text().contains("demo-"));
    real.sign_in("demo-admin", "demo-password").send().assert_refused(403, WRONG_PASSWORD);
    assert_eq!(real.sign_in("lead", PASSWORD).send().status, 303);
}

#[test]
fn validate_accepts_the_example_of_every_kind_without_a_database() {
    let installation = Installation::new();
    for usage in usage::served() {
        installation.write("good.xml", example(usage));
        assert_eq!(installation.ok("validate good.xml"), format!("good.xml: valid {}\n", usage.kind));
    }
    assert!(!installation.path("mcptt-console.db").exists());
}

#[test]
fn the_schema_of_every_kind_is_printed_without_a_database() {
    let installation = Installation::new();
    for usage in usage::served() {
        assert_contains(&installation.ok(&format!("schema {}", usage.kind)), usage.namespace.uri);
    }
    assert!(!installation.path("mcptt-console.db").exists());
}

#[test]
fn validate_reports_every_problem_of_every_file_without_a_database() {
    let installation = Installation::new();
    let bad = example(&UE_CONFIG).replace("N10>2", "N10>5").replace("Relay-Service>", "Relay-Servce>");
    installation.write("bad.xml", bad);
    installation.write("twice.xml", example(&SERVICE_CONFIG).replace(" domain=", " domain='a' domain="));
    installation.write("good.xml", example(&usage::ts24484::SERVICE_CONFIG));
    let output = installation.run("validate bad.xml absent.xml twice.xml good.xml");
    assert_eq!(output.status.code(), Some(REFUSED));
    assert_eq!(
        String::from_utf8(output.stdout).unwrap().lines().collect::<Vec<_>>(),
        [
            "bad.xml:6:7: error: common/private-call/Max-Simul-Call-N10: Must be 1 to 4, as a whole number. \
             [element value out of range]",
            "bad.xml:20:5: warning: on-network: <Relay-Servce> is not known here. It is kept, and ignored. \
             Did you mean Relay-Service?",
            "twice.xml:3:44: error: The attribute “domain” is given twice. [duplicate attribute or element received]",
            "good.xml: valid service-config-24.484",
        ]
    );
    assert_contains(&String::from_utf8(output.stderr).unwrap(), "cannot read absent.xml");
    assert!(!installation.path("mcptt-console.db").exists());
}

fn profile_with_an_accent() -> String {
    example(&USER_PROFILE).replace("<ProfileName", "<Équipe/><ProfileName")
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|character| u8::try_from(character).unwrap()).collect()
}

#[test]
fn validate_reads_the_encoding_that_a_file_marks() {
    let installation = Installation::new();
    let text = profile_with_an_accent();
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(&format!("\u{feff}{text}")),
        utf16(&text.replace("UTF-8", "UTF-16")),
        latin1(&text.replace("UTF-8", "windows-1252")),
    ] {
        installation.write("a.xml", bytes);
        assert!(installation.ok("validate a.xml").starts_with("a.xml:3:3: warning: <Équipe> is not known"));
    }
}

#[test]
fn validate_never_guesses_an_encoding() {
    let installation = Installation::new();
    installation.write("a.xml", latin1(&profile_with_an_accent()));
    assert!(installation.problems("validate a.xml").starts_with("a.xml:3:4: error: This is not UTF-8."));
}

fn with_roster() -> Installation {
    let installation = Installation::with_fire_service();
    installation.write("good.csv", "mcptt_id,name\nunit-1,Unit 1\n");
    installation
}

#[track_caller]
fn assert_roster_imports_as_new(installation: &Installation) {
    assert_eq!(installation.ok(&format!("{IMPORT} good.csv")), "Imported: 1 created, 0 changed, 0 left alone.\n");
}

#[test]
fn a_dry_run_shows_what_an_import_would_do_and_writes_nothing() {
    let installation = with_roster();
    assert_eq!(
        installation.ok(&format!("{IMPORT} --dry-run good.csv")),
        "create Unit 1 (User profile)\n  Template: not set → Default\n\
         Dry run, nothing written: 1 created, 0 changed, 0 left alone.\n"
    );
    assert_roster_imports_as_new(&installation);
}

#[test]
fn a_refused_import_says_why_and_writes_nothing() {
    let installation = with_roster();
    installation.write("bad.csv", "mcptt_id,name\nunit-2,Unit 2\ntwo words,Unit 3\n");
    for (arguments, message) in [
        ("good.csv bad.csv", "bad.csv, row 3, column “mcptt_id” (A)"),
        ("--template None good.csv", "no template “None”"),
        ("absent.csv", "cannot read"),
    ] {
        assert_contains(&installation.refusal(&format!("{IMPORT} {arguments}")), message);
    }
    assert_roster_imports_as_new(&installation);
}

#[test]
fn an_export_imports_again_without_a_change() {
    let installation = with_roster();
    assert_roster_imports_as_new(&installation);
    installation.write("out.csv", installation.ok("export --org fire.example.org --format csv"));
    installation.ok("export --org fire.example.org --format zip --output out.zip");
    assert_eq!(installation.ok(&format!("{IMPORT} out.csv")), "Imported: 0 created, 0 changed, 1 left alone.\n");
    assert_eq!(installation.ok(&format!("{IMPORT} out.zip")), "Imported: 0 created, 0 changed, 2 left alone.\n");
}

#[test]
fn a_backup_taken_while_serving_restores_with_its_tokens_and_etags() {
    let (server, admin) = Server::with_admin();
    let stored = admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    server.installation.ok("backup saved");
    server.installation.ok("restore saved --database restored.db");
    assert_eq!(admin.delete(UE_CONFIG_PATH).status, 200);
    let restored = server.beside("--database restored.db");
    assert_eq!(restored.client_with(&admin.token).get(UE_CONFIG_PATH).header("etag"), stored.header("etag"));
}

#[test]
fn a_backup_is_not_restored_over_a_database_in_use() {
    let server = Installation::with_fire_service().serve("");
    server.installation.ok("backup saved");
    assert_contains(&server.installation.refusal("restore saved"), "The database is not empty.");
}

#[test]
fn completions_are_a_script_that_the_shell_takes() {
    let installation = Installation::new();
    let complete_ba = "COMP_WORDS=(mcptt-console ba); COMP_CWORD=1\n\
                       $(complete -p mcptt-console | grep -o ' _[^ ]*') mcptt-console ba\n\
                       echo $COMPREPLY";
    installation.write("script", installation.ok("completions bash") + complete_ba);
    let bash = std::process::Command::new("bash").current_dir(&installation.folder).arg("script").output().unwrap();
    assert_eq!(bash.stdout, b"backup\n");
}
