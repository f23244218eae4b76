//! The files that commands make: each appears whole or not at all, and a new database is announced.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use crate::support::{FIRE, Installation, address_book, eventually};

/// With enough in it that a backup takes a while.
fn filled() -> Installation {
    let installation = Installation::with_organisations();
    let files = Vec::from_iter((0..8).map(|user| format!("unit-{user}.xml")));
    files.iter().for_each(|file| installation.write(file, address_book(4_000_000, 0)));
    installation.ok(&format!("import --org {FIRE} {}", files.join(" ")));
    files.iter().for_each(|file| std::fs::remove_file(installation.0.path().join(file)).unwrap());
    installation
}

fn partial_copies(installation: &Installation) -> usize {
    installation.files().iter().filter(|name| name.contains("partial")).count()
}

/// Sends a signal to `backup` while it is copying, and returns whether it succeeded all the same.
fn interrupt_backup(installation: &Installation, signal: &str) -> bool {
    let mut backup = installation.command("backup saved").stderr(Stdio::null()).spawn().unwrap();
    eventually("a partial copy", || {
        let copies = installation.files().into_iter().filter(|name| name.contains("partial"));
        copies.map(|name| installation.0.path().join(name).join("partial")).any(|copy| copy.exists())
    });
    assert!(Command::new("sh").args(["-c", &format!("kill -{signal} {}", backup.id())]).status().unwrap().success());
    backup.wait().unwrap().success()
}

#[test]
fn a_backup_that_is_stopped_leaves_nothing() {
    let installation = filled();
    for signal in ["TERM", "INT"] {
        assert!(!interrupt_backup(&installation, signal));
        assert!(partial_copies(&installation) == 0 && !installation.files().contains(&"saved".into()), "{signal}");
    }
}

#[test]
fn what_a_killed_backup_leaves_goes_with_the_next() {
    let installation = filled();
    assert!(!interrupt_backup(&installation, "KILL"));
    assert_eq!(partial_copies(&installation), 1);
    installation.ok("backup saved");
    assert_eq!(partial_copies(&installation), 0);
    assert_eq!(std::fs::metadata(installation.0.path().join("saved")).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn an_export_or_a_package_that_fails_leaves_the_earlier_file_as_it_was() {
    let installation = Installation::with_organisations();
    let handsets = String::from_iter((0..300).map(|number| format!("urn:uuid:00000000-0000-4000-8000-{number:012}\n")));
    installation.write("handsets", handsets);
    installation
        .write("roster.csv", format!("mcptt_id\n{}", String::from_iter((0..300).map(|user| format!("unit-{user}\n")))));
    installation.write("default.xml", crate::support::example(&common::usage::SERVICE_CONFIG));
    installation.ok(&format!("import --org {FIRE} roster.csv default.xml"));
    for arguments in ["export --format zip", "package --from handsets"] {
        installation.write("out.zip", "earlier");
        // A limit on the size of files stands in for a full disk.
        let command = installation.command(&format!("{arguments} --org {FIRE} --output out.zip"));
        let mut limited = Command::new("prlimit");
        limited.arg("--fsize=65536").arg(command.get_program()).args(command.get_args()).current_dir(&installation.0);
        let output = limited.envs(command.get_envs().map(|(name, value)| (name, value.unwrap()))).output().unwrap();
        assert!(
            String::from_utf8(output.stderr).unwrap().contains("cannot write out.zip: File too large"),
            "{arguments}"
        );
        assert_eq!((installation.read("out.zip").as_str(), partial_copies(&installation)), ("earlier", 0));
    }
}

#[test]
fn an_export_keeps_a_link_and_a_files_permissions_and_can_go_to_a_device() {
    let installation = Installation::with_organisations();
    let path = |name: &str| installation.0.path().join(name);
    installation.write("real.csv", "earlier");
    std::fs::set_permissions(path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("real.csv", path("link.csv")).unwrap();
    installation.ok(&format!("export --org {FIRE} --format csv --output link.csv"));
    assert!(
        path("link.csv").is_symlink() && path("real.csv").metadata().unwrap().permissions().mode() & 0o777 == 0o640
    );
    std::os::unix::fs::symlink("coming.csv", path("ahead.csv")).unwrap();
    installation.ok(&format!("export --org {FIRE} --format csv --output ahead.csv"));
    assert!(path("ahead.csv").is_symlink() && path("coming.csv").is_file());
    // Only root can give a file away.
    if std::os::unix::fs::chown(path("real.csv"), Some(65534), Some(65534)).is_ok() {
        installation.ok(&format!("export --org {FIRE} --format csv --output real.csv"));
        assert_eq!(std::os::unix::fs::MetadataExt::uid(&path("real.csv").metadata().unwrap()), 65534);
    }
    assert_eq!(
        installation.read("real.csv"),
        installation.ok(&format!("export --org {FIRE} --format csv --output /dev/stdout"))
    );
}

#[test]
fn verify_needs_no_database_and_a_damaged_backup_makes_none() {
    let installation = Installation::with_organisations();
    let elsewhere = Installation::on("new.db");
    installation.ok("backup saved");
    let mut bytes = std::fs::read(installation.0.path().join("saved")).unwrap();
    elsewhere.write("sound", &bytes);
    let domain = bytes.windows(FIRE.len()).position(|text| text == FIRE.as_bytes()).unwrap();
    bytes[domain] = b'w';
    elsewhere.write("changed", &bytes);
    assert_eq!(elsewhere.ok("backup --verify sound"), "No damage was found in sound.\n");
    for command in ["backup --verify changed", "restore changed"] {
        assert!(elsewhere.refusal(command).contains("changed is damaged: its content does not match its checksum"));
    }
    assert_eq!(elsewhere.files(), ["changed", "sound"]);
}

#[test]
fn a_backup_without_a_checksum_restores_with_a_note() {
    let installation = Installation::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../cms/tests/fixtures/format-4-backup.zip");
    assert!(Command::new("unzip").args(["-q", fixture]).current_dir(&installation.0).status().unwrap().success());
    for command in ["backup --verify format-4.backup", "restore format-4.backup"] {
        let output = installation.run(command);
        assert!(output.status.success() && String::from_utf8(output.stderr).unwrap().contains("has no checksum"));
    }
    assert_eq!(installation.ok("account list").lines().count(), 3);
}

#[test]
fn a_command_that_creates_a_database_says_so_once() {
    let installation = Installation::new();
    let [first, second] = [(); 2].map(|()| installation.run("token issue --role admin"));
    assert!(String::from_utf8(first.stderr).unwrap().starts_with("note: created a new database"));
    assert!(first.stdout.starts_with(b"mcptt_") && second.stderr.is_empty());
}

#[test]
fn a_token_for_a_deleted_user_says_that_it_brings_them_back() {
    let installation = Installation::with_organisations();
    let user = "sip:unit-1@fire.example.org";
    installation
        .with_backend(async |cms| cms.operator().in_batch(async |batch| batch.delete_user(user).await).await.unwrap());
    let [first, second] = [(); 2].map(|()| installation.run(&format!("token issue --role user --user {user}")));
    assert!(String::from_utf8(first.stderr).unwrap().contains("had been deleted") && second.stderr.is_empty());
}
