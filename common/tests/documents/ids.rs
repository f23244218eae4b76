//! The typed identifiers accept one spelling of each thing, and say what is wrong with any other text.

use std::fmt::Debug;
use std::str::FromStr;

use common::address::{Address, MAX_PART};
use common::ids::{Domain, GroupId, InvalidId, McpttId};

fn refusal<T: FromStr<Err = InvalidId> + Debug>(text: &str) -> String {
    text.parse::<T>().unwrap_err().to_string()
}

#[test]
fn a_domain_is_held_in_lower_case() {
    assert_eq!("Fire.Example.ORG".parse::<Domain>().unwrap().as_str(), "fire.example.org");
}

#[test]
fn text_that_is_no_domain_name_is_refused() {
    for text in ["", "fire example", "192.0.2.1", "fire.example.org\0", "sip:fire.example.org"] {
        assert_eq!(refusal::<Domain>(text), format!("“{text}” is no domain name. One looks like fire.example.org."));
    }
}

#[test]
fn an_mcptt_id_is_held_in_its_canonical_spelling() {
    for (typed, canonical, host) in [
        ("SIP:Unit-11@Fire.Example.org", "sip:Unit-11@fire.example.org", Some("fire.example.org")),
        ("tel:+1-555-555-0100", "tel:+15555550100", None),
    ] {
        let id: McpttId = typed.parse().unwrap();
        assert_eq!(id.as_str(), canonical);
        assert_eq!(id.host().as_deref(), host);
    }
}

#[test]
fn text_that_names_no_user_is_no_mcptt_id() {
    for text in ["", "unit-11", "sip:fire.example.org", "tel:engine-1"] {
        assert!(refusal::<McpttId>(text).starts_with(&format!("“{text}” is no MCPTT ID.")), "{text}");
    }
}

#[test]
fn a_group_id_may_be_a_name_after_tel() {
    let id: GroupId = "tel:engine-1".parse().unwrap();
    assert_eq!(id.as_str(), "tel:engine-1");
    assert_eq!(id.host(), None);
}

#[test]
fn a_bare_word_is_no_group_id() {
    assert!(refusal::<GroupId>("engine-1").starts_with("“engine-1” is no group ID."));
}

#[test]
fn an_id_that_is_too_long_is_refused_with_the_limit() {
    let id_of_length = |length: usize| format!("sip:{}@x.example", "a".repeat(length - "sip:@x.example".len()));
    assert_eq!(id_of_length(MAX_PART).parse::<McpttId>().unwrap().len(), MAX_PART);
    assert_eq!(refusal::<McpttId>(&id_of_length(MAX_PART + 1)), "An ID has at most 512 bytes.");
    assert_eq!(refusal::<GroupId>(&id_of_length(MAX_PART + 1)), "An ID has at most 512 bytes.");
}

#[test]
fn an_address_under_the_organisation_names_no_user() {
    let under = |xui| Address::new("resource-lists", Some(xui), "index").user().map(String::from);
    assert_eq!(under("sip:unit-11@Fire.example.org").as_deref(), Some("sip:unit-11@fire.example.org"));
    assert_eq!(under("sip:fire.example.org"), None);
}
