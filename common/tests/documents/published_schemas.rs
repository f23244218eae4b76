//! TS 24.484's descriptions against the published XSDs, as xmllint reads them.

use std::collections::BTreeSet;

use common::change::edit::{self, Edit};
use common::change::rewrite::{Named, Rewrite, rewritten};
use common::change::targets::{self, Filling, Targets};
use common::change::{blank, order};
use common::model::{Item, Start};
use common::usage::references::{Purpose, Reference};
use common::usage::{Usage, ts24484};
use common::validate::{Context, errors};
use common::xml::{Document, Element, Splice};
use proptest::prelude::Rng;
use proptest::test_runner::TestRunner;

use crate::support::{Sample, all_fields, example, reference, seed, seeded, xmllint};

fn schema_of(usage: &Usage) -> Option<std::path::PathBuf> {
    reference(&format!("schemas/3gpp/{}.xsd", usage.family.replace("profile-template", "user-profile")))
}

/// Returns xmllint's first error for each text, which is empty for a valid one, or `None` without the reference folder.
pub fn objections(usage: &Usage, texts: &[String]) -> Option<Vec<String>> {
    let files: Vec<_> =
        texts.iter().enumerate().map(|(number, text)| (format!("{number}.xml"), text.clone())).collect();
    let schema = schema_of(usage)?;
    let arguments: Vec<_> =
        ["--schema", schema.to_str().unwrap()].into_iter().chain(files.iter().map(|(name, _)| name.as_str())).collect();
    let report = String::from_utf8(xmllint(&files, &arguments).stderr).unwrap();
    let verdict = |(name, _): &(String, String)| {
        let found = report.lines().find(|line| line.starts_with(&format!("{name}:")) && line.contains("error"));
        assert!(found.is_some() || report.lines().any(|line| line == format!("{name} validates")), "{report}");
        found.unwrap_or_default().to_owned()
    };
    Some(files.iter().map(verdict).collect())
}

fn our_errors(sample: &Sample) -> Vec<common::validate::Problem> {
    errors(sample.usage, &sample.document(), &Context::default())
}

/// Fills in one field after another, and skips any that would make the document invalid. Returns the document after
/// each step, and the reason for each skipped field.
fn filled(start: &Sample) -> (Vec<Sample>, Vec<String>) {
    let mut steps = vec![start.clone()];
    let mut refused = Vec::new();
    let seed = seed(start.usage);
    for (path, field) in all_fields(start.usage).into_iter().filter(|(_, field)| field.value.is_some()) {
        let value = match field.start {
            Start::Empty | Start::Numbered(_) => {
                ["a", "1", "", "0A"].into_iter().find(|value| field.value.unwrap().check(value).is_ok()).unwrap().into()
            }
            _ => seed.fill(field),
        };
        let next = completed(steps.last().unwrap().set(path.as_str(), &value));
        match our_errors(&next).first() {
            None => steps.push(next),
            Some(problem) => refused.push(format!("{path}: {}", problem.message)),
        }
    }
    (steps, refused)
}

/// Does what a person would about the errors that a new row brings: types the examples in, and adds corners.
fn completed(mut sample: Sample) -> Sample {
    for _ in 0..6 {
        let mend = |problem: &common::validate::Problem| {
            let field = sample.usage.field(&problem.path)?;
            match field.child("Corner") {
                Some(corner) => Some(Edit::Insert { path: problem.path.child(corner, 0) }),
                None => {
                    field.value.map(|_| Edit::Set { path: problem.path.clone(), value: seed(sample.usage).fill(field) })
                }
            }
        };
        let edits: Vec<_> = our_errors(&sample).iter().filter_map(mend).collect();
        if edits.is_empty() {
            break;
        }
        sample = sample
            .with_text(edit::apply_all(sample.usage, &sample.document(), &edits, &seed(sample.usage)).unwrap().text());
    }
    sample
}

#[test]
fn every_declaration_has_a_field() {
    for usage in ts24484::ALL {
        let Some(schema) = schema_of(usage) else { return };
        let schema = Document::parse(std::fs::read_to_string(schema).unwrap()).unwrap();
        let fields: BTreeSet<_> =
            all_fields(usage).iter().map(|(_, field)| field.key).chain([usage.root.key]).collect();
        let key = |declaration: Element<'_>| {
            let mark = [("element", ""), ("attribute", "@")]
                .into_iter()
                .find(|(name, _)| *name == declaration.local_name())?
                .1;
            Some(format!("{mark}{}", declaration.attribute("name")?.value()))
        };
        // No document can hold a type that nothing refers to.
        let is_reachable = |declaration: &Element<'_>| {
            let outermost = std::iter::successors(Some(*declaration), |inner| {
                inner.parent().filter(|outer| outer.parent().is_some())
            })
            .last()
            .unwrap();
            outermost.local_name() != "complexType"
                || schema.text().contains(&format!(":{}\"", outermost.attribute("name").unwrap().value()))
        };
        let declared: BTreeSet<_> = schema.elements().filter(is_reachable).filter_map(key).collect();
        assert!(declared.len() > 20);
        assert_eq!(Vec::from_iter(declared.iter().filter(|key| !fields.contains(key.as_str()))), [""; 0], "{usage:?}");
    }
}

#[test]
fn whatever_a_form_lets_one_save_is_valid() {
    for usage in ts24484::ALL {
        let new = example(usage).with_text(blank::document(usage, &seed(usage)));
        assert_eq!((our_errors(&new), our_errors(&example(usage))), (vec![], vec![]), "{usage:?}");
        let (steps, refused) = filled(&new);
        // Only the second of two alternatives cannot be added.
        assert_eq!(
            Vec::from_iter(refused.iter().filter(|why| {
                ["cannot stand beside", "two forms", "Must have either"].iter().all(|words| !why.contains(words))
            })),
            [""; 0]
        );
        let mut texts: Vec<_> = steps.iter().step_by(25).chain(steps.last()).map(|step| step.text.clone()).collect();
        texts.push(example(usage).text);
        let Some(objections) = objections(usage, &texts) else { continue };
        assert_eq!(BTreeSet::from_iter(objections), [String::new()].into(), "{usage:?}");
    }
}

#[test]
fn a_profile_is_valid_with_its_targets_filled_in_and_taken_out_again() {
    let usage = &ts24484::USER_PROFILE;
    let own = seed(usage);
    let new = example(usage).with_text(blank::document(usage, &own));
    let new = new.set("ruleset/rule/actions/allow-emergency-private-call", "true");
    let named = |id: &str| Some(Named::new(id, Some("Someone".into())));
    let targets = Targets::new(named("sip:command@fire.example.org"), named("sip:control@fire.example.org"));
    let full = targets::filled(&new.document(), &targets, Filling::Usual, &own).unwrap();
    assert!(!targets::lacks_any(&full));
    let remove = |found: &Reference<'_>| (found.purpose != Purpose::Owner).then_some(Rewrite::Remove);
    let emptied = rewritten(usage, &full, &own, remove).unwrap().unwrap();
    let texts = [full, emptied].map(|document| document.text().to_owned());
    for text in &texts {
        assert_eq!(our_errors(&new.with_text(text)), [], "{text}");
    }
    let Some(objections) = objections(usage, &texts) else { return };
    assert_eq!(objections, ["", ""]);
}

const VALUES: [&str; 16] =
    ["", "0", "1", "-1", "255", "256", "65536", "true", "yes", "a b", "PT5S", "5s", "0A", "1.5", "123456789", "%z"];

/// Makes one random mistake in one element.
fn mutated(document: &Document, rng: &mut impl Rng) -> Option<String> {
    let elements: Vec<_> = document.elements().skip(1).collect();
    let mut pick = |count: usize| rng.next_u32() as usize % count.max(1);
    let element = elements[pick(elements.len())];
    let siblings = Vec::from_iter(element.parent()?.children());
    let attributes = Vec::from_iter(element.attributes());
    let other = siblings[pick(siblings.len())];
    let value = VALUES[pick(VALUES.len())];
    let attribute =
        attributes.get(pick(attributes.len())).filter(|attribute| !attribute.qualified_name().starts_with("xmlns"));
    let splices = match pick(9) {
        0 => vec![element.remove()],
        1 => vec![Splice::insert(element.span().end, element.source())],
        2 if other != element => vec![element.replace_with_sibling(other), other.replace_with_sibling(element)],
        3 => vec![Splice::insert(element.span().start, "<unheard-of/>")],
        4 => vec![Splice::insert(element.span().end, "<v:note xmlns:v='urn:example:vendor'/>")],
        5 => vec![element.add_attribute("unheard-of", "1")],
        6 => vec![attribute?.remove()],
        7 => vec![attribute?.set_value(value)],
        _ if element.children().next().is_none() => element.set_text(value),
        _ => return None,
    };
    Some(document.spliced(splices).ok()?.text().to_owned())
}

/// Whether we refuse this on purpose although the XSDs accept it. `docs/ts-24-484.md` gives the reasons.
fn is_deliberate(sample: &Sample, problem: &common::validate::Problem) -> bool {
    let field = sample.usage.field(&problem.path).unwrap();
    ["@domain", "@PLMN", "Max-Simul-Call-N10"].contains(&field.key)
        || problem.path.as_str().contains("OffNetworkGroupServerInfo")
        || (field.absent_means == "true" && sample.get(problem.path.as_str()).as_deref() == Some(""))
}

#[test]
fn on_mutations_we_agree_with_xmllint() {
    let mut runner = TestRunner::new(seeded(1));
    let mut differences = BTreeSet::new();
    for usage in ts24484::ALL {
        let usual = example(usage);
        let bases = [usual.document(), filled(&usual).0.last().unwrap().document()];
        let texts: Vec<_> = bases
            .iter()
            .cycle()
            .take(if usage.is(&ts24484::USER_PROFILE) { 300 } else { 500 })
            .filter_map(|base| mutated(base, runner.rng()))
            .collect();
        let Some(objections) = objections(usage, &texts) else { return };
        assert!(objections.iter().filter(|objection| !objection.is_empty()).count() > 50);
        for (text, objection) in texts.into_iter().zip(objections) {
            let sample = usual.with_text(text);
            let ours = our_errors(&sample);
            match ours.iter().find(|problem| !is_deliberate(&sample, problem)) {
                None if ours.is_empty() && !objection.is_empty() => {
                    differences.insert(format!("only xmllint: {}", objection.split_once("error").unwrap().1))
                }
                Some(problem) if objection.is_empty() => {
                    differences.insert(format!("only we: {}: {}", problem.path, problem.message))
                }
                _ => false,
            };
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}

#[test]
fn shuffled_elements_are_put_back_in_order() {
    let mut runner = TestRunner::new(seeded(1));
    let mut misordered = 0;
    for sample in ts24484::ALL.iter().map(|usage| example(usage)) {
        assert!(order::put_in_order(sample.usage, &sample.document()).is_none());
        for _ in 0..20 {
            let mut document = sample.document();
            for _ in 0..6 {
                let elements: Vec<_> = document.elements().skip(1).collect();
                let element = elements[runner.rng().next_u32() as usize % elements.len()];
                let other = element.parent().unwrap().children().next().unwrap();
                if other.local_name() != element.local_name() {
                    document = document
                        .spliced([element.replace_with_sibling(other), other.replace_with_sibling(element)])
                        .unwrap();
                }
            }
            let ordered = order::put_in_order(sample.usage, &document);
            assert_eq!(ordered.is_some(), !our_errors(&sample.with_text(document.text())).is_empty());
            misordered += usize::from(ordered.is_some());
            let ordered = ordered.as_ref().unwrap_or(&document);
            assert_eq!(our_errors(&sample.with_text(ordered.text())), []);
            let signature = |document| Item::root(sample.usage, document).unwrap().signature(|_| true);
            assert_eq!(signature(ordered), signature(&document));
        }
    }
    assert!(misordered > 40);
}
