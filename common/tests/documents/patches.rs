//! RFC 5261 patches, applied by a reader of the test's own to a plain tree.

use std::collections::BTreeMap;

use common::usage;
use common::xcap::patch;
use common::xml::{Document, Element, Piece, Splice};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{example, reference, seeded, xmllint};

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Element { namespace: String, name: String, attributes: BTreeMap<String, String>, children: Vec<Node> },
    Text(String),
    Remark(String),
}

fn tree(element: Element<'_>) -> Node {
    let attributes = element.attributes().map(|attribute| {
        (format!("{}{}", attribute.namespace(), attribute.qualified_name()), attribute.value().into())
    });
    Node::Element {
        namespace: element.namespace().into(),
        name: element.qualified_name().into(),
        attributes: attributes.collect(),
        children: content(element),
    }
}

fn content(element: Element<'_>) -> Vec<Node> {
    joined(element.pieces().map(|piece| match piece {
        Piece::Element(child) => tree(child),
        Piece::Text(text) => Node::Text(text.into()),
        Piece::Remark(remark) => Node::Remark(remark.into()),
    }))
}

/// Drops empty texts and joins neighbouring ones, because XPath counts text nodes that way.
fn joined(nodes: impl IntoIterator<Item = Node>) -> Vec<Node> {
    let mut joined = Vec::new();
    for node in nodes {
        match (joined.last_mut(), node) {
            (_, Node::Text(text)) if text.is_empty() => {}
            (Some(Node::Text(text)), Node::Text(more)) => *text += &more,
            (_, node) => joined.push(node),
        }
    }
    joined
}

fn place_of(step: &str, siblings: &[Node]) -> usize {
    let (test, position) = step.trim_end_matches(']').split_once('[').unwrap_or((step, "1"));
    let fits = |node: &Node| match node {
        Node::Element { .. } => test == "*",
        Node::Text(_) => test == "text()",
        Node::Remark(remark) => {
            test == if remark.starts_with("<!--") { "comment()" } else { "processing-instruction()" }
        }
    };
    (0..siblings.len()).filter(|&place| fits(&siblings[place])).nth(position.parse::<usize>().unwrap() - 1).expect(step)
}

fn apply(operation: Element<'_>, steps: &[&str], siblings: &mut Vec<Node>) {
    let option = |name: &str| operation.attribute(name).map(|attribute| attribute.value().into_owned());
    let place = place_of(steps[0], siblings);
    let position = option("pos");
    match (operation.local_name(), &steps[1..], &mut siblings[place]) {
        ("remove", [name], Node::Element { attributes, .. }) if name.starts_with('@') => {
            drop(attributes.remove(name.split_at(1).1).unwrap())
        }
        ("replace", [name], Node::Element { attributes, .. }) if name.starts_with('@') => {
            *attributes.get_mut(name.split_at(1).1).unwrap() = operation.text().into()
        }
        (_, [_, ..], Node::Element { children, .. }) => apply(operation, &steps[1..], children),
        ("add", [], _) if position.as_deref() == Some("after") => {
            drop(siblings.splice(place + 1..place + 1, content(operation)))
        }
        ("add", [], Node::Element { attributes, children, .. }) => match option("type") {
            Some(name) => assert_eq!(attributes.insert(name.split_at(1).1.into(), operation.text().into()), None),
            None if position.is_some() => *children = joined([content(operation), children.clone()].concat()),
            None => *children = joined([children.clone(), content(operation)].concat()),
        },
        ("replace", [], old) => {
            let [new] = &content(operation)[..] else { panic!("one node replaces one") };
            assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new));
            *old = new.clone();
        }
        ("remove", [], _) => {
            siblings.remove(place);
            if option("ws").is_some() {
                assert!(matches!(siblings.remove(place - 1), Node::Text(text) if text.trim().is_empty()));
            }
        }
        _ => panic!("{}", operation.source()),
    }
    *siblings = joined(std::mem::take(siblings));
}

/// Checks that the patch between the two texts turns the old into the new, and returns it inside a notification.
#[track_caller]
fn checked_patch(old: &str, new: &str) -> String {
    let old = Document::parse(old).unwrap();
    let new = Document::parse(new).unwrap();
    let text = format!(
        "<xcap-diff xmlns='urn:ietf:params:xml:ns:xcap-diff' xcap-root='r'><document sel='d'>{}</document></xcap-diff>",
        patch::between(&old, &new).unwrap()
    );
    let notification = Document::parse(text.as_str()).unwrap();
    let mut patched = vec![tree(old.root())];
    for operation in notification.root().children().flat_map(Element::children) {
        apply(operation, &operation.attribute("sel").unwrap().value().split('/').collect::<Vec<_>>(), &mut patched);
    }
    assert_eq!(patched, [tree(new.root())], "{text}");
    text
}

#[test]
fn a_small_change_is_a_small_patch() {
    let rows = |skipped: u32| {
        format!(
            "<a>{}\n</a>",
            (0..10_000).filter(|n| *n != skipped).map(|n| format!("\n <b n='{n}'/>")).collect::<String>()
        )
    };
    assert!(checked_patch(&rows(10_000), &rows(5000)).contains("'d'><remove sel=\"*/*[5001]\" ws=\"before\"/></"));
    assert!(checked_patch(&rows(0), &rows(9999)).len() < 300);
    assert!(
        checked_patch("<a><b>1</b></a>", "<a><b>2</b></a>")
            .contains("'d'><replace sel=\"*/*[1]/text()[1]\">2</replace></")
    );
}

#[test]
fn a_change_of_layout_inside_a_tag_is_an_empty_patch() {
    assert!(checked_patch("<a n='1'></a>", "<a  n=\"1\"/>").contains("'d'></"));
}

#[test]
fn a_change_outside_the_root_has_no_patch() {
    assert_eq!(patch::between(&Document::parse("<a/>").unwrap(), &Document::parse("<!-- new --><a/>").unwrap()), None);
}

#[test]
fn every_kind_of_operation_is_as_the_schema_has_it() {
    let Some(schema) = reference("schemas/ietf/xcap-diff.xsd") else { return };
    let text = checked_patch(
        "<a x='1' y='1'><b>1</b> <c/><!--a--><d>1</d><e/><?p?></a>",
        "<a x='2' z='1'><!--b--><b>2</b><d/><f/>\n<g/></a>",
    );
    let output = xmllint(&[("d.xml".into(), text)], &["--noent", "--schema", schema.to_str().unwrap(), "d.xml"]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn any_content() -> impl Strategy<Value = String> {
    let leaf =
        select(vec!["", " ", "\n ", "\r\n", "t", "&lt;&#13;", "<![CDATA[]]>", "<!--c-->", "<?p i?>", "<a/>", "<p:a/>"])
            .prop_map(String::from);
    leaf.prop_recursive(3, 24, 5, |inner| {
        let start = select(vec![
            ("a", ""),
            ("a", " x='1'"),
            ("a", " x='&#10;' y=''"),
            ("b", " xmlns=''"),
            ("p:a", " p:x='1'"),
            ("a", " xmlns:p='urn:q'"),
        ]);
        (start, prop::collection::vec(inner, 0..5))
            .prop_map(|((name, attributes), inside)| format!("<{name}{attributes}>{}</{name}>", inside.concat()))
    })
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_patch_turns_any_tree_into_any_other(
        pieces in prop::collection::vec((any_content(), any_content(), 0..4), 0..7),
    ) {
        let wrap = |inside: String| format!("<r xmlns='urn:r' xmlns:p='urn:p'>{inside}</r>");
        let new = pieces.iter().map(|(old, other, choice)| if *choice == 0 { other.as_str() } else { old });
        let old = wrap(pieces.iter().map(|(old, ..)| old.as_str()).collect());
        let new = wrap(new.collect());
        checked_patch(&old, &new);
        checked_patch(&new, &old);
    }

    #[test]
    fn a_patch_follows_elements_that_are_dropped_doubled_and_moved(
        usage in select(usage::ALL),
        steps in prop::collection::vec((any::<Index>(), any::<Index>(), 0..3), 1..5),
    ) {
        let old = example(usage).text;
        let mut new = example(usage).text;
        for (pick, place, action) in steps {
            let document = Document::parse(new.as_str()).unwrap();
            let elements: Vec<_> = document.elements().skip(1).collect();
            let Some(&element) = elements.get(pick.index(elements.len().max(1))) else { break };
            let siblings: Vec<_> = element.parent().unwrap().children().collect();
            let copy = Splice::insert(place.get(&siblings).span().end, format!("\n  {}", element.source()));
            let splices = match action {
                0 => vec![element.remove()],
                1 => vec![copy, element.remove()],
                _ => vec![copy],
            };
            new = document.spliced(splices).unwrap().text().into();
        }
        checked_patch(&old, &new);
    }
}
