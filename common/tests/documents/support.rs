use std::io::Write;
use std::process::{Command, Output};

use common::address::Address;
use common::change::blank::Seed;
use common::change::edit::{self, Edit};
use common::model::{Field, Item, Path};
use common::usage::{Naming, Usage};
use common::validate::{Context, Home, Problem, decisive, validate};
use common::xml::Document;
use proptest::test_runner::{Config, RngSeed};

pub const DOMAIN: &str = "fire.example.org";

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(24384),
        failure_persistence: None,
        max_shrink_iters: 8,
        ..Config::default()
    }
}

/// A document under test, stored where the console would put it.
#[derive(Clone, Debug)]
pub struct Sample {
    pub usage: &'static Usage,
    pub text: String,
    pub context: Context,
}

pub fn address(usage: &Usage) -> Address {
    match usage.naming {
        Naming::Indexed(name) | Naming::PerUser(name) => {
            Address::new(usage.auid, Some("sip:unit-11@fire.example.org"), name)
        }
        Naming::Numbered(_) => usage.address(DOMAIN, Some("sip:unit-11@fire.example.org"), ""),
        Naming::Global(_) => usage.address(DOMAIN, None, ""),
        Naming::ById(_) => Address::of_group("sip:engine-1@fire.example.org"),
        naming => Address::new(usage.auid, Some("sip:fire.example.org"), &naming.name("default")),
    }
}

pub fn seed(usage: &Usage) -> Seed {
    Seed::new(usage, DOMAIN, &address(usage))
}

pub fn example(usage: &'static Usage) -> Sample {
    let text =
        std::fs::read_to_string(format!("{}/../examples/{}.xml", env!("CARGO_MANIFEST_DIR"), usage.kind)).unwrap();
    let known_domains = vec![DOMAIN.into(), "rail.example.org".into()];
    let home = Home { address: address(usage), organisation: Some(DOMAIN.into()), known_domains };
    Sample { usage, text, context: Context { home: Some(home), ..Context::default() } }
}

/// The first occurrence of every field of a usage, parents first. A recursive list is entered once.
pub fn all_fields(usage: &'static Usage) -> Vec<(Path, &'static Field)> {
    fn collect(path: &Path, trail: &[&'static Field], found: &mut Vec<(Path, &'static Field)>) {
        for child in trail
            .last()
            .unwrap()
            .children
            .iter()
            .filter(|child| !trail.iter().any(|outer| std::ptr::eq(*outer, *child)))
        {
            found.push((path.child(child, 0), child));
            collect(&path.child(child, 0), &[trail, &[child]].concat(), found);
        }
    }
    let mut found = Vec::new();
    collect(&Path::default(), &[&usage.root], &mut found);
    found
}

impl Sample {
    pub fn document(&self) -> Document {
        Document::parse(self.text.as_str()).unwrap()
    }

    pub fn with_text(&self, text: impl Into<String>) -> Self {
        Self { text: text.into(), ..self.clone() }
    }

    #[track_caller]
    pub fn edit(&self, edit: &Edit) -> Self {
        self.with_text(edit::apply(self.usage, &self.document(), edit, &seed(self.usage)).unwrap().text())
    }

    #[track_caller]
    pub fn set(&self, path: &str, value: &str) -> Self {
        self.edit(&Edit::Set { path: path.into(), value: value.into() })
    }

    #[track_caller]
    pub fn insert(&self, path: &str) -> Self {
        self.edit(&Edit::Insert { path: path.into() })
    }

    #[track_caller]
    pub fn remove(&self, path: &str) -> Self {
        assert!(self.get(path).is_some(), "{path} is not there to remove");
        self.edit(&Edit::Remove { path: path.into() })
    }

    #[track_caller]
    pub fn replace(&self, from: &str, to: &str) -> Self {
        assert!(self.text.contains(from), "{from} is not there to replace");
        self.with_text(self.text.replace(from, to))
    }

    /// Writes an element a second time.
    pub fn repeat(&self, path: &str) -> Self {
        let document = self.document();
        let element = Item::root(self.usage, &document).unwrap().first(path).unwrap().element().unwrap();
        let mut text = self.text.clone();
        text.insert_str(element.span().end, element.source());
        self.with_text(text)
    }

    pub fn stored_at(&self, xui: Option<&str>, organisation: Option<&str>) -> Self {
        let mut sample = self.clone();
        let home = sample.context.home.as_mut().unwrap();
        home.address = Address::new(self.usage.auid, xui, &home.address.name);
        home.organisation = organisation.map(str::to_owned);
        sample
    }

    pub fn get(&self, path: &str) -> Option<String> {
        let document = self.document();
        Item::root(self.usage, &document)?.first(path).map(|item| item.text().into_owned())
    }

    pub fn problems(&self) -> Vec<Problem> {
        match Document::parse(self.text.as_str()) {
            Ok(document) => validate(self.usage, &document, &self.context),
            Err(error) => vec![common::validate::unreadable(self.usage.on_repeat, &error)],
        }
    }

    /// `valid`, `warning`, or the phrase or error element that XCAP would answer with.
    pub fn verdict(&self) -> &'static str {
        let problems = self.problems();
        match decisive(&problems) {
            Some(problem) => problem.fault().unwrap().name(),
            None if problems.is_empty() => "valid",
            None => "warning",
        }
    }

    /// Checks the verdict on each of the values in one field.
    #[track_caller]
    pub fn check(&self, path: &str, verdict: &str, values: &[&str]) {
        for value in values {
            assert_eq!(self.set(path, value).verdict(), verdict, "{path} = {value:?}");
        }
    }
}

/// Runs xmllint in a fresh folder that holds `files`.
pub fn xmllint(files: &[(String, String)], arguments: &[&str]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let mut command = Command::new("xmllint");
    command
        .current_dir(&folder)
        .args(["--noout", "--nonet"])
        .args(arguments)
        .output()
        .expect("xmllint: run scripts/setup test")
}

/// The path of a file among the published specifications and schemas, or `None` if their folder is not given.
pub fn reference(path: &str) -> Option<std::path::PathBuf> {
    let folder = std::env::var_os("MCPTT_REFERENCE_DIR");
    if folder.is_none() {
        // Unlike `eprintln!`, this is not captured by the test harness, so it shows although the test passes.
        writeln!(std::io::stderr(), "skipped: the check against {path} needs MCPTT_REFERENCE_DIR").unwrap();
    }
    Some(std::path::Path::new(&folder?).join(path))
}

/// Checks that something was refused, with these words in the message.
#[track_caller]
pub fn assert_refused<T>(result: Result<T, impl std::fmt::Display>, words: &str) {
    let Err(error) = result else { panic!("it was not refused, so nothing says “{words}”") };
    assert!(error.to_string().contains(words), "“{words}” is not in: {error}");
}
