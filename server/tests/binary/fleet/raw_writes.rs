//! What operations leave alone, and the writes that no operation follows.

use common::usage::{GROUP, RESOURCE_LISTS};

use super::{Fleet, group_path, id};
use crate::support::{RAIL, assert_contains};

#[test]
fn a_put_changes_its_document_byte_for_byte_and_no_other() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let mut expected = fleet.documents();
    let group = expected.get_mut(&group_path("south")).unwrap();
    *group = group.replace(&id("engine-3"), &id("engine-1")).replace("Station South", "Harbour");
    assert_eq!(server.admin().put(&group_path("south"), GROUP.media_type, &group).status, 200);
    assert_eq!(fleet.documents(), expected);
    assert_eq!(fleet.failing_checks(), ["not-a-member", "unlisted-member"]);
}

#[test]
fn an_imported_xml_file_changes_its_document_byte_for_byte_and_no_other() {
    let fleet = Fleet::new();
    let mut expected = fleet.documents();
    let profile = expected.get_mut(&fleet.profile_path("engine-1")).unwrap();
    *profile = profile.replace(&id("north"), &id("south"));
    fleet.installation.write("profile.xml", &profile);
    assert_contains(&fleet.notes("import profile.xml"), "danger: Emergency calls go to the group Station South");
    assert_eq!(fleet.documents(), expected);
}

#[test]
fn an_address_book_keeps_a_user_whose_id_changes_or_who_is_removed() {
    let fleet = Fleet::new();
    let server = fleet.serve();
    let admin = server.admin();
    let path = format!("resource-lists/users/{}/index", id("engine-3"));
    let entries = ["engine-1", "engine-2"].map(|user| format!("<entry uri=\"{}\"/>", id(user))).concat();
    let book = format!(
        "<resource-lists xmlns=\"urn:ietf:params:xml:ns:resource-lists\"><list>{entries}</list></resource-lists>"
    );
    assert_eq!(admin.put(&path, RESOURCE_LISTS.media_type, &book).status, 201);
    fleet.ok("user rename engine-1 pump-1");
    fleet.ok("user remove engine-2");
    assert_eq!(admin.get(&path).text(), book);
}

#[test]
fn the_command_line_reaches_another_organisations_group_that_has_the_user() {
    let fleet = Fleet::new();
    fleet.installation.ok(&format!("org add {RAIL}"));
    fleet.installation.ok(&format!("group add joint --member {} --org {RAIL}", id("engine-1")));
    assert!(!fleet.profile("engine-1").contains("joint"));
    fleet.ok("user rename engine-1 pump-1");
    assert_contains(&fleet.installation.ok(&format!("group show joint --org {RAIL}")), &id("pump-1"));
}
