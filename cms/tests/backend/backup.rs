use std::io::{Cursor, Read};

use cms::{Backup, Cms, demo};
use common::role::Role;
use common::usage::USER_PROFILE;
use common::wire::records::ListQuery;
use sqlx::{AssertSqlSafe, Row};

use crate::support::{
    Database, Dice, FIRE, HERE, World, address_book, assert_refused, commit, grant, import_of, outcome, run,
};

/// Every row of every table, except the short-lived ones that a backup leaves out.
async fn dump(database: &Database) -> Vec<String> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../migrations")).unwrap();
    let migrations: String = folder.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let mut connection = database.connect().await;
    let mut lines = Vec::new();
    for table in migrations.split("CREATE TABLE ").skip(1).map(|rest| rest.split(' ').next().unwrap()) {
        if !["sessions", "sign_in_attempts", "subscriptions", "acknowledged"].contains(&table) {
            for row in
                sqlx::query(AssertSqlSafe(format!("SELECT * FROM {table}"))).fetch_all(&mut connection).await.unwrap()
            {
                let cell = |column| {
                    (row.try_get::<Option<i64>, _>(column).ok(), row.try_get::<Option<String>, _>(column).ok())
                };
                lines.push(format!("{table} {:?}", Vec::from_iter((0..row.len()).map(cell))));
            }
        }
    }
    lines.sort();
    lines
}

#[tokio::test]
async fn a_restored_database_is_the_same_row_for_row_and_goes_on_working() {
    let original = Database::new().await;
    let restored = Database::new().await;
    let folder = tempfile::tempdir().unwrap();
    let cms = Cms::open(&original.location).await.unwrap();
    let file = folder.path().join("backup");
    cms.fill_demo().await.unwrap();
    let token = commit!(cms.operator(), issue_token(&grant(Role::Server, FIRE))).unwrap();
    cms.back_up(&file).await.unwrap();
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);

    let bytes = std::fs::read(&file).unwrap();
    let copy = Cms::open(&restored.location).await.unwrap();
    copy.restore(&file).await.unwrap();
    assert!(dump(&original).await.len() > 500 && dump(&original).await == dump(&restored).await);
    assert!(std::fs::read(&file).unwrap() == bytes);
    assert!(copy.by_token(&token).await.unwrap().is_some());
    copy.sign_in("demo-admin", demo::PASSWORD, HERE).await.unwrap();
    assert_eq!(run(&copy.operator(), import_of("roster.csv", "mcptt_id\nnew\n")).await.created, 1);
}

#[tokio::test]
async fn a_backup_during_writes_holds_whole_change_sets() {
    let world = World::new().await;
    let folder = tempfile::tempdir().unwrap();
    let writes = async {
        for pair in 0..25 {
            run(&world.operator, import_of("roster.csv", format!("mcptt_id\na-{pair}\nb-{pair}\n"))).await;
        }
    };
    let files = ["1", "2", "3"].map(|name| folder.path().join(name));
    let backups = async {
        for file in &files {
            world.cms.back_up(file).await.unwrap();
        }
    };
    tokio::join!(writes, backups);
    for file in &files {
        let database = Database::new().await;
        let copy = Cms::open(&database.location).await.unwrap();
        copy.restore(file).await.unwrap();
        let profiles = copy.operator().documents(&USER_PROFILE, &ListQuery::default()).await.unwrap().total;
        // Each of the two organisations took two records.
        assert_eq!((profiles % 2, copy.last_change().await.unwrap()), (0, 4 + i64::from(profiles)));
    }
}

#[tokio::test]
async fn an_empty_database_is_not_backed_up() {
    let empty = Database::new().await;
    let folder = tempfile::tempdir().unwrap();
    let cms = Cms::open(&empty.location).await.unwrap();
    assert_refused(cms.back_up(&folder.path().join("backup")).await, "The database is empty");
}

#[tokio::test]
async fn neither_a_backup_nor_a_restore_overwrites_anything() {
    let world = World::new().await;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("backup");
    world.cms.back_up(&file).await.unwrap();
    assert_refused(world.cms.back_up(&file).await, "exists already");
    assert_refused(world.cms.restore(&file).await, "The database is not empty");
}

#[tokio::test]
async fn a_file_that_is_no_whole_backup_restores_nothing() {
    let empty = Database::new().await;
    let target = Cms::open(&empty.location).await.unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    let whole = new_backup().await;
    for (bytes, reason) in [
        (&b""[..], "backup command did not make it"),
        (b"mcptt_id\n", "backup command did not make it"),
        (&whole[..whole.len() / 2], "is damaged"),
    ] {
        std::fs::write(&file, bytes).unwrap();
        assert_refused(target.restore(file.path()).await, reason);
        assert_eq!(target.last_change().await.unwrap(), 0);
    }
}

async fn new_backup() -> Vec<u8> {
    let world = World::new().await;
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("backup");
    world.cms.back_up(&file).await.unwrap();
    std::fs::read(file).unwrap()
}

fn format_4_backup() -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(include_bytes!("../fixtures/format-4-backup.zip"))).unwrap();
    let mut bytes = Vec::new();
    archive.by_index(0).unwrap().read_to_end(&mut bytes).unwrap();
    bytes
}

/// Opens the bytes as a backup, and tells whether it has a checksum.
async fn verify(bytes: &[u8]) -> cms::Result<bool> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let backup = Backup::open(file.path()).await?;
    let has_checksum = backup.has_checksum();
    backup.close().await;
    Ok(has_checksum)
}

#[tokio::test]
async fn a_change_to_any_byte_or_to_the_length_is_named_as_damage() {
    let whole = new_backup().await;
    assert!(verify(&whole).await.unwrap());

    let mut dice = Dice(13);
    let anywhere = Vec::from_iter((0..40).map(|_| dice.below(whole.len())));
    let flipped = (0..20).chain(whole.len() - 100..whole.len()).step_by(3).chain(anywhere).map(|place| {
        let mut bytes = whole.clone();
        bytes[place] ^= 1;
        bytes
    });
    let last_page_ends = whole.len() / 4096 * 4096;
    let cut =
        [whole.len() - 1, last_page_ends, last_page_ends - 4096, 5000, 100].map(|length| whole[..length].to_vec());
    for bytes in flipped.chain(cut).chain([[&whole[..], b"\n"].concat()]) {
        assert_refused(verify(&bytes).await, " is damaged: ");
    }
}

#[tokio::test]
async fn a_backup_of_format_4_restores() {
    let database = Database::new().await;
    let file = tempfile::NamedTempFile::new().unwrap();
    assert!(!verify(&format_4_backup()).await.unwrap());
    std::fs::write(&file, format_4_backup()).unwrap();
    let cms = Cms::open(&database.location).await.unwrap();
    cms.restore(file.path()).await.unwrap();
    let user = cms.by_identity("sip:unit-11@fire.example.org").await.unwrap();
    let stored = user.document(&address_book("unit-11", "index", 200, 0).address).await.unwrap();
    assert!(stored.info.etag == "03346b631827ae929fcb08ba" && stored.body.contains("second"));
    assert_eq!(outcome(cms.by_identity("sip:banned@fire.example.org").await), "forbidden");
}

#[tokio::test]
async fn a_backup_of_format_4_with_a_changed_document_or_a_lost_end_is_named_as_damaged() {
    let mut bytes = format_4_backup();
    assert_refused(verify(&bytes[..bytes.len() - 4096]).await, "is damaged");
    let value = bytes.windows(13).position(|text| text == b"name=\"second\"").unwrap();
    bytes[value + 6] = b'S';
    assert_refused(verify(&bytes).await, "is damaged: the document that change");
}
