//! The group's description against the published schema, and the edits of its members.

use std::collections::{BTreeMap, BTreeSet};

use common::change::membership::{self, Details};
use common::model::Start;
use common::usage::group::GROUP_INFO;
use common::usage::{GROUP, USER_PROFILE};
use common::validate::{Context, errors};
use common::xml::Document;
use proptest::prelude::*;

use crate::support::{all_fields, example, reference, seed, seeded, xmllint};

#[test]
fn every_mcptt_element_of_the_schema_has_a_field() {
    let Some(path) = reference("schemas/3gpp/group-info.xsd") else { return };
    let schema = Document::parse(std::fs::read_to_string(&path).unwrap()).unwrap();
    let fields = all_fields(&GROUP);
    let declared = schema.root().children().filter(|child| child.local_name() == "element");
    let names = declared.map(|element| element.attribute("name").unwrap().value().into_owned());
    let lacking: Vec<_> = names
        .filter(|name| !name.starts_with("mcvideo") && !name.starts_with("mcdata"))
        .filter(|name| fields.iter().all(|(_, field)| field.key != name || field.namespace != Some(&GROUP_INFO)))
        .collect();
    assert_eq!(lacking, [""; 0]);
}

#[test]
fn the_schema_accepts_a_group_with_every_field_filled_in() {
    let Some(path) = reference("schemas/3gpp/group-info.xsd") else { return };
    let fields = all_fields(&GROUP);
    let mut full = example(&GROUP);
    for (path, field) in fields.iter().filter(|(_, field)| field.value.is_some()) {
        let value = if matches!(field.start, Start::Numbered(_)) { "a".into() } else { seed(&GROUP).fill(field) };
        full = full.set(path.as_str(), &value);
    }
    for area in ["permitted-geographic-area", "mandatory-geographic-area"] {
        full = (2..=3)
            .fold(full, |full, corner| full.insert(&format!("list-service/{area}/PolygonArea/Corner[{corner}]")));
    }
    assert_eq!(errors(&GROUP, &full.document(), &full.context), []);
    // No schema of the list service is at hand, so this one only leads xmllint to the elements inside.
    let wrapper = format!(
        r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{}">
             <import namespace="{}" schemaLocation="{}"/><element name="group"/></schema>"#,
        GROUP.namespace.uri,
        GROUP_INFO.uri,
        path.display()
    );
    let check = |text: &str| {
        xmllint(&[("s.xsd".into(), wrapper.clone()), ("d.xml".into(), text.into())], &["--schema", "s.xsd", "d.xml"])
    };
    assert!(check(&full.text).status.success(), "{}", String::from_utf8_lossy(&check(&full.text).stderr));
    let refused = check(&full.set("list-service/on-network-group-priority", "256").text);
    assert!(!refused.status.success());
    assert!(String::from_utf8_lossy(&refused.stderr).contains("on-network-group-priority': [facet 'maxInclusive']"));
}

#[test]
fn another_servers_group_is_valid() {
    let Some(path) = reference("samples/group-cims.xml") else { return };
    let group = Document::parse(std::fs::read_to_string(path).unwrap()).unwrap();
    assert_eq!(errors(&GROUP, &group, &Context::default()), []);
    assert_eq!(membership::members(&group)[2].detail("participant-type"), "chair");
}

const NEW_GROUP: &str = "sip:new@fire.example.org";

fn join(profile: &Document) -> Document {
    membership::joined(profile, NEW_GROUP, "New", &seed(&USER_PROFILE)).unwrap()
}

#[test]
fn a_profile_joins_once_and_leaves_all_its_lists() {
    let sample = example(&USER_PROFILE);
    let joined = join(&sample.document());
    assert_eq!((joined.text().matches(NEW_GROUP).count(), join(&joined).text()), (1, joined.text()));
    let affiliated = sample
        .with_text(joined.text())
        .set("OnNetwork/ImplicitAffiliations/entry[2]/uri-entry", "sip:new@FIRE.example.org");
    assert_eq!(membership::left(&affiliated.document(), NEW_GROUP).unwrap().text(), sample.text);
}

#[test]
fn joining_adds_the_list_of_groups_to_a_profile_that_has_none() {
    let sample = example(&USER_PROFILE);
    for bare in [sample.remove("OnNetwork"), sample.remove("OnNetwork/MCPTTGroupInfo")] {
        let joined = bare.with_text(join(&bare.document()).text());
        assert_eq!(errors(&USER_PROFILE, &joined.document(), &joined.context), []);
        assert_eq!(joined.get("OnNetwork/MCPTTGroupInfo/entry/uri-entry").as_deref(), Some(NEW_GROUP));
    }
}

#[test]
fn members_that_are_left_out_come_back_byte_for_byte() {
    let sample = example(&GROUP).set("list-service/list/entry[2]/@uri", "tel:+15555550100");
    assert_eq!(membership::abridged(&sample.text, 2), None);
    let short = sample.with_text(membership::abridged(&sample.text, 1).unwrap());
    assert!(membership::members(&short.document()).is_empty() && membership::has_placeholder(&short.document()));
    assert!(!membership::has_placeholder(&short.replace("<list>", "<list/>").replace("</list>", "").document()));
    let renamed = |sample: &crate::support::Sample| sample.set("list-service/display-name", "New").text;
    assert_eq!(membership::unabridged(&renamed(&short), &sample.text), renamed(&sample));
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_group_ends_up_with_just_the_members_asked_for(
        // Each round maps a unit's number to `None` if it leaves, and otherwise to the priority that it may be given.
        rounds in prop::collection::vec(
            prop::collection::btree_map(10..20, prop::option::of(prop::option::of(0..256)), 0..8),
            1..4,
        ),
    ) {
        let mut group = example(&GROUP).document();
        let mut expected = BTreeMap::from([("sip:unit-11@fire.example.org".to_owned(), "5".to_owned())]);
        for round in rounds {
            let details = |priority: Option<i32>| {
                Details::from([("user-priority".into(), priority.map(|n| n.to_string()).unwrap_or_default())])
            };
            let changes: BTreeMap<_, _> = round
                .into_iter()
                .map(|(unit, wish)| (format!("sip:unit-{unit}@fire.example.org"), wish.map(details)))
                .collect();
            group = membership::with_members(&group, &changes, &BTreeMap::new()).unwrap();
            for (user, details) in changes {
                let _ = match details {
                    Some(details) => expected.insert(user, details["user-priority"].clone()),
                    None => expected.remove(&user),
                };
            }
        }
        let members: BTreeSet<_> = membership::members(&group)
            .iter()
            .map(|member| (member.mcptt_id.clone(), member.detail("user-priority").to_owned()))
            .collect();
        prop_assert_eq!(members, BTreeSet::from_iter(expected));
        prop_assert_eq!(errors(&GROUP, &group, &Context::default()), []);
    }
}
