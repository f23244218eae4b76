use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use cms::{Access, Cms, Error, PasswordHash, Precondition, Result, Written};
use common::address::Address;
use common::change::blank::{self, Seed};
use common::change::edit::{self, Edit};
use common::model::Item;
use common::role::Role;
use common::usage::{GROUP, RESOURCE_LISTS, USER_PROFILE, Usage};
use common::wire::records::{Grant, ListQuery};
use common::wire::task::{File, Preview, Task};
use common::xml::Document;
use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use tempfile::TempDir;

pub const FIRE: &str = "fire.example.org";
pub const RAIL: &str = "rail.example.org";
pub const PASSWORD: &str = "correct horse";
pub const HERE: &str = "127.0.0.1";

/// Makes one call in a batch of its own, and commits it if it succeeds.
macro_rules! commit {
    ($access:expr, $($call:tt)+) => {
        $access.in_batch(async |batch| batch.$($call)+.await).await
    };
}
pub(crate) use commit;

pub struct Database {
    pub location: String,
    _folder: TempDir,
}

impl Database {
    pub async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let Ok(server) = std::env::var("MCPTT_TEST_POSTGRES") else {
            return Self { location: folder.path().join("a b?#%é.db").display().to_string(), _folder: folder };
        };
        sqlx::any::install_default_drivers();
        let name = folder.path().file_name().unwrap().to_string_lossy().replace('.', "");
        let mut connection = AnyConnection::connect(&server).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE \"{name}\""))).execute(&mut connection).await.unwrap();
        Self { location: server.replace("/postgres?", &format!("/{name}?")), _folder: folder }
    }

    /// Runs a query that gives one column of text.
    pub async fn column(&self, sql: &'static str) -> Vec<String> {
        sqlx::query_scalar(sql).fetch_all(&mut self.connect().await).await.unwrap()
    }

    pub async fn connect(&self) -> AnyConnection {
        sqlx::any::install_default_drivers();
        let url = match self.location.starts_with("postgres") {
            true => self.location.clone(),
            false => format!(
                "sqlite:{}?mode=rwc",
                percent_encoding::utf8_percent_encode(&self.location, percent_encoding::NON_ALPHANUMERIC)
            ),
        };
        AnyConnection::connect(&url).await.unwrap()
    }
}

/// A backend with two organisations and a clock that moves only when told to.
pub struct World {
    pub cms: Cms,
    pub operator: Access,
    pub database: Database,
    time: Arc<AtomicI64>,
}

impl World {
    pub async fn new() -> Self {
        let database = Database::new().await;
        let time = Arc::new(AtomicI64::new(1_000_000));
        let clock = time.clone();
        let cms =
            Cms::open(&database.location).await.unwrap().with_clock(Arc::new(move || clock.load(Ordering::SeqCst)));
        for domain in [FIRE, RAIL] {
            commit!(cms.operator(), add_organisation(domain, "")).unwrap();
        }
        Self { operator: cms.operator(), cms, database, time }
    }

    pub fn wait(&self, seconds: i64) {
        self.time.fetch_add(seconds, Ordering::SeqCst);
    }

    /// The access of a new token of the fire service. For the role `User`, the token is `unit-1`'s.
    pub async fn actor(&self, role: Role) -> Access {
        self.actor_in(FIRE, role).await
    }

    pub async fn actor_in(&self, domain: &str, role: Role) -> Access {
        let secret = commit!(self.operator, issue_token(&grant(role, domain))).unwrap();
        self.cms.by_token(&secret).await.unwrap().unwrap()
    }

    pub async fn add_account(&self, name: &str, role: Role, organisation: Option<&str>) {
        let password = PasswordHash::new(PASSWORD).await.unwrap();
        commit!(self.operator, add_account(name, role, organisation, &password)).unwrap();
    }
}

/// The part of a token's secret that names the token.
pub fn token_id(secret: &str) -> &str {
    secret.split('_').nth(1).unwrap()
}

pub fn grant(role: Role, domain: &str) -> Grant {
    let organisation = (role != Role::Admin).then(|| domain.into());
    let user = (role == Role::User).then(|| format!("sip:unit-1@{domain}"));
    Grant { label: String::new(), role, organisation, user }
}

/// A valid document, and where it goes.
#[derive(Clone)]
pub struct Doc {
    pub usage: &'static Usage,
    pub address: Address,
    pub body: String,
}

impl Doc {
    pub fn new(usage: &'static Usage, domain: &str, xui: &str) -> Self {
        let address = Address::new(usage.auid, Some(xui), &usage.naming.name("1"));
        Self { usage, body: blank::document(usage, &Seed::new(usage, domain, &address)), address }
    }

    /// A group of the fire service with these of its users as members.
    pub fn group(name: &str, members: &[&str]) -> Self {
        let address = Address::of_group(&common::address::complete_id(name, FIRE));
        let group = Self { usage: &GROUP, body: blank::document(&GROUP, &Seed::new(&GROUP, FIRE, &address)), address };
        (1..).zip(members).fold(group, |group, (row, user)| {
            group.set(&format!("list-service/list/entry[{row}]/@uri"), &common::address::complete_id(user, FIRE))
        })
    }

    pub fn set(&self, path: &str, value: &str) -> Self {
        let edit = Edit::Set { path: path.into(), value: value.into() };
        let seed = Seed::new(self.usage, FIRE, &self.address);
        let document = edit::apply(self.usage, &Document::parse(self.body.as_str()).unwrap(), &edit, &seed).unwrap();
        Self { body: document.text().into(), ..self.clone() }
    }

    /// The same document with a comment at its end, so that storing it makes a new version.
    pub fn noted(&self, note: impl std::fmt::Display) -> Self {
        Self { body: format!("{}<!-- {note} -->", self.body), ..self.clone() }
    }

    pub async fn put(&self, access: &Access) -> Result<Written> {
        self.put_if(access, &Precondition::default()).await
    }

    pub async fn put_if(&self, access: &Access, precondition: &Precondition) -> Result<Written> {
        commit!(access, put_document(self.usage, &self.address, self.body.as_bytes(), precondition))
    }

    pub async fn delete(&self, access: &Access) -> Result<()> {
        commit!(access, delete_document(&self.address, &Precondition::default()))
    }
}

/// Names an outcome in a few words, and an invalid document by its XCAP phrase. `Error::Refused` has too many causes
/// for one name, so it fails the test: check it with [`assert_refused`].
pub fn outcome<T>(result: Result<T>) -> &'static str {
    match result {
        Ok(_) => "ok",
        Err(Error::Forbidden) => "forbidden",
        Err(Error::NotFound(_)) => "not found",
        Err(Error::PreconditionFailed) => "stale",
        Err(Error::WrongPassword) => "wrong password",
        Err(Error::Throttled) => "throttled",
        Err(Error::Invalid(problems)) => common::validate::decisive(&problems).unwrap().fault().unwrap().name(),
        Err(other) => panic!("{other}"),
    }
}

pub fn ignore_progress(_done: usize, _total: usize) {}

/// Previews a task, and applies it if it can be.
pub async fn run(access: &Access, task: Task) -> Preview {
    let plan = access.plan(task, &ignore_progress).await.unwrap();
    let preview = plan.preview.clone();
    let applied = access.apply(plan, "a reason", &ignore_progress).await;
    if preview.obstacles.is_empty() {
        applied.unwrap();
    } else {
        assert_refused(applied, "there are problems to mend first");
    }

    preview
}

pub fn import_of(name: &str, bytes: impl AsRef<[u8]>) -> Task {
    Task::Import {
        organisation: FIRE.into(),
        template: None,
        files: vec![File { name: name.into(), bytes: bytes.as_ref().into() }],
    }
}

pub fn obstacles(preview: &Preview) -> Vec<String> {
    preview.obstacles.iter().map(|obstacle| format!("{}: {}", obstacle.place, obstacle.message)).collect()
}

pub fn profile_of(user: &str) -> Address {
    Address::new(USER_PROFILE.auid, Some(&format!("sip:{user}@{FIRE}")), "user-profile")
}

impl World {
    pub async fn with_roster(roster: &str) -> Self {
        let world = Self::new().await;
        assert_eq!(obstacles(&run(&world.operator, import_of("roster.csv", roster)).await), [""; 0]);
        world
    }

    /// All values of a user's profile that `keys` leads to.
    pub async fn values(&self, user: &str, keys: &str) -> Vec<String> {
        let document = Document::parse(self.operator.document(&profile_of(user)).await.unwrap().body).unwrap();
        Item::root(&USER_PROFILE, &document).unwrap().all(keys).iter().map(Item::value).collect()
    }

    /// Finds the one check whose name has these words, and lists each failing document with the value at fault.
    pub async fn failing(&self, words: &str) -> Vec<String> {
        let checks = self.operator.checks(FIRE).await.unwrap();
        let [check] = checks.iter().filter(|check| check.contains(words)).collect::<Vec<_>>()[..] else {
            panic!("{words}")
        };
        let offences = self.operator.offences(FIRE, check, 0).await.unwrap().rows.into_iter();
        let mut found: Vec<_> = offences
            .map(|one| {
                format!("{} {}", one.document.title, one.value.unwrap_or_default()).replace("@fire.example.org", "")
            })
            .collect();
        found.sort();
        found
    }

    /// The fire service's documents, each with its address and template.
    pub async fn contents(&self) -> Vec<(Address, Option<String>, String)> {
        let query = ListQuery { organisation: Some(FIRE.into()), ..ListQuery::default() };
        let mut contents = Vec::new();
        for usage in common::usage::stored() {
            for info in self.operator.all_documents(usage, &query).await.unwrap() {
                let body = self.operator.document(&info.address).await.unwrap().body;
                contents.push((info.address, info.template, body));
            }
        }
        contents.sort();
        contents
    }
}

/// A source of random numbers that repeats for the same seed, so that a failure can be reproduced.
pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    pub fn pick<'i, T>(&mut self, items: &'i [T]) -> &'i T {
        &items[self.below(items.len())]
    }
}

/// An address book of exactly this many bytes, whose text differs for each `mark`.
pub fn address_book(user: &str, name: &str, bytes: usize, mark: usize) -> Doc {
    let text = |padding: usize| {
        let list = format!("<list name='{mark}'/><!--{}-->", " ".repeat(padding));
        format!("<resource-lists xmlns='{}'>{list}</resource-lists>", RESOURCE_LISTS.namespace.uri)
    };
    let address = Address::new(RESOURCE_LISTS.auid, Some(&format!("sip:{user}@{FIRE}")), name);
    Doc { usage: &RESOURCE_LISTS, address, body: text(bytes - text(0).len()) }
}

impl Doc {
    /// Stores the document through the write queue, as XCAP does.
    pub async fn write(&self, access: &Access) -> Result<Option<Written>> {
        let write = cms::Write::Document(self.usage, self.body.clone().into());
        Arc::new(access.clone()).write(self.address.clone(), write, Precondition::default()).await
    }
}

/// The reason that an `Error::Refused` gives. Any other outcome fails the test.
#[track_caller]
pub fn refusal<T>(result: Result<T>) -> String {
    match result {
        Err(Error::Refused(reason)) => reason,
        Err(other) => panic!("it failed in another way: {other:?}"),
        Ok(_) => panic!("it was not refused"),
    }
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, words: &str) {
    assert_has(&refusal(result), &[words]);
}

/// Checks that a document is refused with this XCAP phrase, and with these words in the message.
#[track_caller]
pub fn assert_invalid<T>(result: Result<T>, phrase: &str, words: &str) {
    let error = result.err().expect("it was not refused");
    assert_has(&error.to_string(), &[words]);
    assert_eq!(outcome::<()>(Err(error)), phrase);
}

/// Checks that something was not found, and that these words name it.
#[track_caller]
pub fn assert_not_found<T>(result: Result<T>, words: &str) {
    match result.err() {
        Some(Error::NotFound(what)) => assert_has(&what, &[words]),
        other => panic!("another outcome than “not found”: {other:?}"),
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "“{part}” is not in: {text}");
    }
}

/// Checks that just one thing stands in a task's way, and that its line has these words.
#[track_caller]
pub fn assert_obstacle(preview: &Preview, words: &str) {
    let found = obstacles(preview);
    assert!(matches!(&found[..], [only] if only.contains(words)), "“{words}” is not the one obstacle in {found:?}");
}
