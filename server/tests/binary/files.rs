//! The files that commands make: each appears whole or not at all, and a new database is announced.

use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output, Stdio};

use crate::support::{FIRE, Installation, address_book, assert_contains, eventually, example, send_signal};

/// Holds so much that a backup lasts long enough to be interrupted.
fn large_installation() -> Installation {
    let installation = Installation::with_fire_service();
    let files = Vec::from_iter((0..8).map(|user| format!("unit-{user}.xml")));
    files.iter().for_each(|file| installation.write(file, address_book(4_000_000, 0)));
    installation.ok(&format!("import --org {FIRE} {}", files.join(" ")));
    files.iter().for_each(|file| std::fs::remove_file(installation.path(file)).unwrap());
    installation
}

fn partial_copies(installation: &Installation) -> usize {
    installation.files().iter().filter(|name| name.contains("partial")).count()
}

/// Sends a signal to `backup` while it is copying, and returns how it ended.
fn interrupt_backup(installation: &Installation, signal: &str) -> Output {
    let backup = installation.command("backup saved").stderr(Stdio::piped()).spawn().unwrap();
    eventually("a partial copy", || {
        let copies = installation.files().into_iter().filter(|name| name.contains("partial"));
        copies.map(|name| installation.path(&name).join("partial")).any(|copy| copy.exists())
    });
    send_signal(backup.id(), signal);
    backup.wait_with_output().unwrap()
}

#[test]
fn a_backup_that_is_stopped_leaves_nothing() {
    let installation = large_installation();
    for signal in ["TERM", "INT"] {
        let ended = interrupt_backup(&installation, signal);
        assert_eq!(ended.status.code(), Some(1), "{signal}");
        assert_contains(&String::from_utf8(ended.stderr).unwrap(), "stopped by a signal, so no backup was made");
        assert_eq!(partial_copies(&installation), 0, "{signal}");
        assert!(!installation.path("saved").exists(), "{signal}");
    }
}

#[test]
fn what_a_killed_backup_leaves_goes_with_the_next() {
    let installation = large_installation();
    assert_eq!(interrupt_backup(&installation, "KILL").status.signal(), Some(9));
    assert_eq!(partial_copies(&installation), 1);
    installation.ok("backup saved");
    assert_eq!(partial_copies(&installation), 0);
}

fn permissions_of(installation: &Installation, name: &str) -> u32 {
    installation.path(name).metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn only_its_owner_may_read_a_backup() {
    let installation = Installation::with_fire_service();
    installation.ok("backup saved");
    assert_eq!(permissions_of(&installation, "saved"), 0o600);
}

#[test]
fn an_export_or_a_package_that_fails_leaves_the_earlier_file_as_it_was() {
    let installation = Installation::with_fire_service();
    let handsets = String::from_iter((0..300).map(|number| format!("urn:uuid:00000000-0000-4000-8000-{number:012}\n")));
    installation.write("handsets", handsets);
    let users = String::from_iter((0..300).map(|user| format!("unit-{user}\n")));
    installation.write("roster.csv", format!("mcptt_id\n{users}"));
    installation.write("default.xml", example(&common::usage::SERVICE_CONFIG));
    installation.ok(&format!("import --org {FIRE} roster.csv default.xml"));
    for arguments in ["export --format zip", "package --from handsets"] {
        installation.write("out.zip", "earlier");
        // A limit on the size of files stands in for a full disk.
        let command = installation.command(&format!("{arguments} --org {FIRE} --output out.zip"));
        let mut limited = Command::new("prlimit");
        limited
            .arg("--fsize=65536")
            .arg(command.get_program())
            .args(command.get_args())
            .current_dir(&installation.folder);
        let output = limited.envs(command.get_envs().map(|(name, value)| (name, value.unwrap()))).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{arguments}");
        assert_contains(&String::from_utf8(output.stderr).unwrap(), "cannot write out.zip: File too large");
        assert_eq!((installation.read("out.zip").as_str(), partial_copies(&installation)), ("earlier", 0));
    }
}

/// Exports the roster, and returns what the command printed.
fn export_to(installation: &Installation, output: &str) -> String {
    installation.ok(&format!("export --org {FIRE} --format csv --output {output}"))
}

#[test]
fn an_export_through_a_link_keeps_the_link_and_the_files_permissions() {
    let installation = Installation::with_fire_service();
    installation.write("real.csv", "earlier");
    std::fs::set_permissions(installation.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.csv", installation.path("link.csv")).unwrap();
    export_to(&installation, "link.csv");
    assert!(installation.path("link.csv").is_symlink());
    assert_eq!(permissions_of(&installation, "real.csv"), 0o640);
    assert_contains(&installation.read("real.csv"), "mcptt_id");
}

#[test]
fn an_export_through_a_dangling_link_creates_its_target() {
    let installation = Installation::with_fire_service();
    symlink("coming.csv", installation.path("link.csv")).unwrap();
    export_to(&installation, "link.csv");
    assert!(installation.path("link.csv").is_symlink());
    assert!(installation.path("coming.csv").is_file());
}

#[test]
fn an_export_keeps_the_owner_of_the_file_that_it_replaces() {
    const NOBODY: u32 = 65534;
    let installation = Installation::with_fire_service();
    installation.write("real.csv", "earlier");
    // Only root can give a file away.
    if chown(installation.path("real.csv"), Some(NOBODY), Some(NOBODY)).is_ok() {
        export_to(&installation, "real.csv");
        assert_eq!(installation.path("real.csv").metadata().unwrap().uid(), NOBODY);
    }
}

#[test]
fn an_export_can_go_to_a_device() {
    let installation = Installation::with_fire_service();
    export_to(&installation, "real.csv");
    assert_eq!(export_to(&installation, "/dev/stdout"), installation.read("real.csv"));
}

fn bytes_of_a_backup() -> Vec<u8> {
    let installation = Installation::with_fire_service();
    installation.ok("backup saved");
    std::fs::read(installation.path("saved")).unwrap()
}

#[test]
fn a_backup_is_verified_without_a_database() {
    let installation = Installation::on("new.db");
    installation.write("sound", bytes_of_a_backup());
    assert_eq!(installation.ok("backup --verify sound"), "No damage was found in sound.\n");
    assert_eq!(installation.files(), ["sound"]);
}

#[test]
fn a_damaged_backup_is_refused_and_makes_no_database() {
    let mut bytes = bytes_of_a_backup();
    let domain = bytes.windows(FIRE.len()).position(|text| text == FIRE.as_bytes()).unwrap();
    bytes[domain] = b'w';
    let installation = Installation::on("new.db");
    installation.write("changed", &bytes);
    for command in ["backup --verify changed", "restore changed"] {
        assert_contains(&installation.refusal(command), "changed is damaged: its content does not match its checksum");
    }
    assert_eq!(installation.files(), ["changed"]);
}

#[test]
fn a_backup_without_a_checksum_restores_with_a_note() {
    let installation = Installation::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../cms/tests/fixtures/format-4-backup.zip");
    assert!(Command::new("unzip").args(["-q", fixture]).current_dir(&installation.folder).status().unwrap().success());
    for command in ["backup --verify format-4.backup", "restore format-4.backup"] {
        assert_contains(&installation.notes(command), "has no checksum");
    }
    assert_eq!(installation.ok("account list").lines().count(), 3);
}

#[test]
fn a_command_that_creates_a_database_says_so_once() {
    let installation = Installation::new();
    let first = installation.run("token issue --role admin");
    assert!(String::from_utf8(first.stderr).unwrap().starts_with("note: created a new database"));
    assert!(first.stdout.starts_with(b"mcptt_"));
    assert_eq!(installation.notes("token issue --role admin"), "");
}

#[test]
fn a_token_for_a_deleted_user_says_that_it_brings_them_back() {
    let installation = Installation::with_fire_service();
    let user = "sip:unit-1@fire.example.org";
    installation
        .with_backend(async |cms| cms.operator().in_batch(async |batch| batch.delete_user(user).await).await.unwrap());
    let issue = format!("token issue --role user --user {user}");
    assert_contains(&installation.notes(&issue), "had been deleted");
    assert_eq!(installation.notes(&issue), "");
}
