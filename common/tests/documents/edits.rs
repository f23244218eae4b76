//! Edits lose nothing.

use std::collections::BTreeMap;

use common::change::bulk;
use common::change::edit::{Edit, EditError, apply, apply_all};
use common::model::{Item, Path};
use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};
use common::xml::{is_xml_char, keep_line_ends};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{Sample, all_fields, example, seed, seeded};

const PRIORITY: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";

/// The examples as other tools might have written them.
fn samples() -> Vec<Sample> {
    let styles = |plain: Sample| {
        let (declaration, body) = plain.text.split_once('\n').unwrap();
        let prefixed = body
            .replace("</", "\u{1}")
            .replace("<!", "\u{2}")
            .replace('<', "<m:")
            .replace('\u{1}', "</m:")
            .replace('\u{2}', "<!");
        let prefixed = prefixed
            .replace("m:cp:", "cp:")
            .replace("m:rl:", "rl:")
            .replace("m:gi:", "gi:")
            .replace("xmlns=", "xmlns='urn:default' xmlns:m=");
        [
            plain.replace("\n", "\r\n").replace("  ", "\t").replace("\"", "'"),
            plain.with_text(plain.text.lines().map(str::trim).collect::<String>()),
            plain.with_text(format!("\u{feff}{declaration}<?keep me?>{prefixed}")),
            plain.replace("\n  </", "\n    <!-- note --><v:x xmlns:v='urn:v' v:y='&amp;'><![CDATA[<]]></v:x>\n  </"),
            plain,
        ]
    };
    // An element written `<a/>` cannot get its first child by insertion alone, so these are written out in full.
    // `an_empty_element_opens_up_for_its_first_child` covers the short form.
    let opened = |sample: Sample| {
        sample.with_text(
            sample
                .text
                .replace("<is-list-member/>", "<is-list-member></is-list-member>")
                .replace("engine-1@fire.example.org\"/>", "engine-1@fire.example.org\">\n      </entry>"),
        )
    };
    usage::ALL.iter().flat_map(|usage| styles(opened(example(usage)))).collect()
}

fn values(sample: &Sample) -> BTreeMap<Path, String> {
    let document = sample.document();
    let mut values = BTreeMap::new();
    Item::root(sample.usage, &document).unwrap().walk(&mut |item| {
        values.extend(item.field().value.map(|_| (item.path(), item.text().into_owned())));
    });
    values
}

fn any_value() -> impl Strategy<Value = String> {
    let character = prop_oneof![select(vec!['<', '>', '&', '"', '\'', ']', ' ', '\t', '\n', '\r', 'ก']), any::<char>()];
    prop::collection::vec(character, 0..12)
        .prop_map(|characters| characters.into_iter().filter(|&c| is_xml_char(c)).collect())
}

/// Whether `long` is `short` with one stretch put in.
fn is_one_insertion(short: &str, long: &str) -> bool {
    let prefix = short.bytes().zip(long.bytes()).take_while(|(a, b)| a == b).count();
    long.as_bytes().ends_with(&short.as_bytes()[prefix..])
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn setting_a_value_changes_that_value_alone(sample in select(samples()), pick: Index, value in any_value()) {
        let mut expected = values(&sample);
        let (path, original) = expected.clone().into_iter().nth(pick.index(expected.len())).unwrap();
        let changed = sample.set(path.as_str(), &value);
        expected.insert(path.clone(), value);
        prop_assert_eq!(values(&changed), expected);
        prop_assert_eq!(changed.set(path.as_str(), &original).text, sample.text);
    }

    #[test]
    fn adding_any_field_is_one_insertion_that_removing_takes_back(
        sample in select(samples()),
        pick: Index,
        value in any_value(),
    ) {
        let is_absent = |path: &Path| sample.get(path.as_str()).is_none();
        let absent: Vec<_> = all_fields(sample.usage).into_iter().filter(|(path, _)| is_absent(path)).collect();
        let (path, field) = pick.get(&absent);
        let added = match field.value {
            Some(_) => sample.set(path.as_str(), &value),
            None => sample.insert(path.as_str()),
        };
        prop_assert!(field.value.is_none() || added.get(path.as_str()) == Some(value));
        prop_assert!(is_one_insertion(&sample.text, &added.text), "{}", added.text);
        let outermost = std::iter::successors(Some(path.clone()), Path::parent).take_while(is_absent).last();
        prop_assert_eq!(added.remove(outermost.unwrap().as_str()).text, sample.text);
    }

    #[test]
    fn a_run_of_edits_gives_what_they_give_one_by_one(
        sample in select(samples()),
        pick: Index,
        rounds in prop::collection::vec(prop::collection::vec("[a-f]", 0..6), 1..4),
    ) {
        let lists = Vec::from_iter(bulk::targets(sample.usage).into_iter().filter(|(_, field)| field.is_rows()));
        prop_assume!(!lists.is_empty());
        let (list, field) = pick.get(&lists);
        let seed = seed(sample.usage);
        let mut sample = sample;
        for keys in rounds {
            let document = sample.document();
            let root = Item::root(sample.usage, &document).unwrap();
            let copies = bulk::rows(&root, list, field).into_iter().map(|row| row.to_new_element());
            let mut edits = bulk::set_rows(&root, list, field, &keys, &seed);
            edits.extend(copies.take(3).map(|element| Edit::Append { path: list.clone(), element }));
            sample = edits.iter().fold(sample.clone(), |sample, edit| sample.edit(edit));
            let at_once = apply_all(sample.usage, &document, &edits, &seed).unwrap();
            prop_assert_eq!(at_once.text(), &sample.text);
        }
    }

    #[test]
    fn a_text_area_changes_only_what_was_typed(
        lines in prop::collection::vec(("[ab]{1,3}", select(vec!["\n", "\r\n", "\r"])), 1..6),
        pick: Index,
    ) {
        let join = |lines: &[(String, &str)], end: Option<&str>| {
            lines.iter().map(|(text, own)| format!("{text}{}", end.unwrap_or(own))).collect::<String>()
        };
        let mut typed = lines.clone();
        typed[pick.index(lines.len())].0.push('é');
        prop_assert_eq!(keep_line_ends(&join(&lines, None), &join(&typed, Some("\n"))), join(&typed, None));
    }
}

#[test]
fn setting_every_field_to_what_it_holds_changes_no_byte() {
    for sample in samples().into_iter().chain([example(&UE_CONFIG).replace(">2<", "><![CDATA[]]>&#50;<!-- two --><")]) {
        assert_eq!(sample.verdict(), "valid");
        let saved =
            values(&sample).into_iter().fold(sample.clone(), |saved, (path, value)| saved.set(path.as_str(), &value));
        assert_eq!(saved.text, sample.text);
    }
}

#[test]
fn a_comment_inside_a_value_survives() {
    let sample = example(&UE_CONFIG).replace("N10>2<", "N10>2<!-- agreed --> <");
    assert!(sample.set("common/private-call/Max-Simul-Call-N10", "3").text.contains("N10>3<!-- agreed --></Max"));
}

#[test]
fn new_fields_go_in_the_specifications_order_and_the_documents_style() {
    let sample = example(&SERVICE_CONFIG).replace("\n", "\r\n").replace("  ", "\t");
    let added = sample.set("service-configuration-params/off-network/transmit-time/time-limit", "PT5S");
    let expected = "2</num-levels-hierarchy>\r\n\t\t\t<transmit-time>\r\n\
                    \t\t\t\t<time-limit>PT5S</time-limit>\r\n\t\t\t</transmit-time>\r\n\t\t\t<default-prose";
    assert!(added.text.contains(expected), "{}", added.text);
}

#[test]
fn an_empty_element_opens_up_for_its_first_child() {
    let added = example(&usage::RESOURCE_LISTS).set("list/entry[2]/display-name", "Desk");
    assert!(added.text.contains("0100\">\n      <display-name>Desk</display-name>\n    </entry>\n  </list>"));
}

#[test]
fn a_missing_namespace_is_declared() {
    let bare =
        example(&USER_PROFILE).remove("ruleset").replace(" xmlns:cp=\"urn:ietf:params:xml:ns:common-policy\"", "");
    let added = bare.set("ruleset/rule/actions/allow-offnetwork", "true");
    assert!(added.text.contains("<cp:ruleset xmlns:cp=\"urn:ietf:params:xml:ns:common-policy\">"));
    assert_eq!(added.problems(), []);
}

#[test]
fn rows_number_themselves() {
    let sample =
        example(&USER_PROFILE).set("Common/PrivateCall/entry[1]/@index", "7").insert("Common/PrivateCall/entry[1]");
    let indexes = [1, 2, 3].map(|row| sample.get(&format!("Common/PrivateCall/entry[{row}]/@index")).unwrap());
    assert_eq!(indexes, ["8", "7", "2"]);
    assert_eq!(sample.get("Common/PrivateCall/entry[1]/uri-entry").unwrap(), "");
    assert_eq!(sample.insert("ruleset/rule[2]").get("ruleset/rule[2]/@id").unwrap(), "rule-1");
}

#[test]
fn a_moved_row_takes_its_comment_along() {
    let sample = example(&UE_CONFIG);
    let moved = sample.edit(&Edit::Move { path: PRIORITY.into(), to: 1 });
    let lines: Vec<_> = moved.text.lines().skip(11).take(3).map(str::trim).collect();
    assert!(lines[0].contains("engine-1") && lines[1].starts_with("<!-- Command") && lines[2].contains("sip:command"));
    assert_eq!(moved.edit(&Edit::Move { path: format!("{PRIORITY}[2]").as_str().into(), to: 0 }).text, sample.text);
}

#[test]
fn a_removed_row_leaves_its_comment() {
    let sample = example(&UE_CONFIG);
    assert!(sample.remove(PRIORITY).text.contains("<!-- Command outranks"));
}

fn failure(edit: Edit) -> EditError {
    apply(&UE_CONFIG, &example(&UE_CONFIG).document(), &edit, &seed(&UE_CONFIG)).unwrap_err()
}

#[test]
fn an_edit_of_a_field_or_row_that_cannot_exist_names_its_path() {
    let assert_names = |edit: Edit, path: &str| match failure(edit) {
        EditError::NoSuchField(named) => assert_eq!(named.as_str(), path),
        other => panic!("{path}: {other}"),
    };
    for path in ["", "nowhere", "common", "uri[2]", "uri[0]"] {
        assert_names(Edit::Set { path: path.into(), value: "1".into() }, path);
    }
    assert_names(
        Edit::Set { path: "common[2]/private-call/Max-Simul-Call-N10".into(), value: "1".into() },
        "common[2]",
    );
    assert_names(Edit::Insert { path: "common".into() }, "common");
    assert_names(Edit::Move { path: PRIORITY.into(), to: 2 }, PRIORITY);
}

#[test]
fn a_character_that_xml_cannot_hold_is_refused() {
    let edit = Edit::Set { path: "@domain".into(), value: "a\u{1}".into() };
    assert_eq!(failure(edit).to_string(), "XML cannot hold the character U+0001.");
}
