use common::address::Address;
use common::change::blank::{self, Seed};
use common::release::Release;
use common::usage::references::{Purpose, references};
use common::usage::{self, USER_PROFILE};
use common::validate::{self, Context, Home};
use common::xml::Document;

use crate::support::{address, example, seed};

#[test]
fn a_new_document_is_valid_and_names_nobody_but_its_owner() {
    for usage in usage::every_kind() {
        let document = Document::parse(blank::document(usage, &seed(usage))).unwrap();
        assert_eq!(validate::errors(usage, &document, &Context::default()), [], "{usage:?}");
        let others = references(usage, &document).into_iter().filter(|found| found.purpose != Purpose::Owner);
        let named = Vec::from_iter(others.map(|found| found.id).filter(|id| id.contains('@')));
        assert_eq!(named, [""; 0], "{usage:?}");
    }
}

#[test]
fn a_new_document_warns_only_of_whom_it_does_not_name_yet() {
    for usage in usage::served() {
        for problem in example(usage).with_text(blank::document(usage, &seed(usage))).problems() {
            assert!(usage.field(&problem.path).unwrap().needs_someone(), "{usage:?}: {problem:?}");
        }
    }
}

#[test]
fn a_new_template_has_no_problem_where_it_is_stored() {
    for release in Release::ALL {
        let usage = release.template();
        let address = release.template_address("fire.example.org", "Default");
        let document =
            Document::parse(blank::document(usage, &Seed::new(usage, "fire.example.org", &address))).unwrap();
        let home = Home { address, organisation: Some("fire.example.org".into()), known_domains: Vec::new() };
        assert_eq!(validate::validate(usage, &document, &Context { home: Some(home), ..Context::default() }), []);
    }
}

#[test]
fn a_draft_makes_up_no_address_from_the_domain() {
    for usage in usage::served() {
        let owner = address(usage).owner().to_owned();
        let text = blank::draft(usage, &seed(usage)).replace(&owner, "");
        assert!(!text.contains("@fire.example.org") && !text.contains(".fire.example.org"), "{text}");
    }
}

#[test]
fn a_copy_for_someone_else_changes_only_what_names_the_owner() {
    let source = example(&USER_PROFILE).set("Common/UserAlias/alias-entry[2]", "Second");
    let copy = |xui: &str, name: &str| {
        let to = Seed::new(&USER_PROFILE, "fire.example.org", &Address::new(USER_PROFILE.auid, Some(xui), name));
        blank::copy(&USER_PROFILE, &source.document(), &seed(&USER_PROFILE), &to).unwrap().text().to_owned()
    };
    let for_another =
        example(&USER_PROFILE).replace("unit-11", "unit-12").replace("Unit11", "unit-12").replace("Unit 11", "unit-12");
    assert_eq!(copy("sip:unit-12@fire.example.org", "user-profile"), for_another.text);
    assert_eq!(copy("sip:unit-11@fire.example.org", "user-profile-2"), source.set("@user-profile-index", "2").text);
}
