use common::address::Address;
use common::change::blank::{self, Seed};
use common::usage::{self, USER_PROFILE};

use crate::support::{example, seed};

#[test]
fn a_new_document_has_no_problem() {
    for usage in usage::served() {
        assert_eq!(example(usage).with_text(blank::document(usage, &seed(usage))).problems(), [], "{usage:?}");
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
