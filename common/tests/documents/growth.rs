//! Work grows in line with its input. Bytes allocated stand in for time, as they are the same on every machine.

use std::collections::{BTreeMap, BTreeSet};

use common::change::merge::Merge;
use common::change::{bulk, diff, edit, membership};
use common::model::Item;
use common::usage::{GROUP, RESOURCE_LISTS, USER_PROFILE};
use common::validate;
use common::xcap::patch;
use common::xml::Document;

use crate::support::{example, seed};

const ALIASES: &str = "Common[1]/UserAlias/alias-entry[1]";
const GROUPS: &str = "OnNetwork[1]/MCPTTGroupInfo[1]/entry[1]";

/// `prepare` makes the input for a number of rows, and returns the work.
#[track_caller]
fn assert_linear<W: FnOnce()>(prepare: impl Fn(usize) -> W) {
    let [small, large] = [200, 2000].map(|rows| allocation_counter::measure(prepare(rows)).bytes_total);
    assert!(small > 0 && large < 15 * small, "ten times the rows took {large} bytes in place of {small}");
}

fn names(prefix: &str, count: usize) -> Vec<String> {
    (0..count).map(|number| format!("{prefix}{number}")).collect()
}

fn with_rows(profile: &Document, list: &str, keys: &[String]) -> Document {
    let root = Item::root(&USER_PROFILE, profile).unwrap();
    let seed = seed(&USER_PROFILE);
    let field = USER_PROFILE.field(&list.into()).unwrap();
    let changed =
        edit::apply_all(&USER_PROFILE, profile, &bulk::set_rows(&root, &list.into(), field, keys, &seed), &seed);
    let changed = changed.unwrap();
    assert_eq!(bulk::rows(&Item::root(&USER_PROFILE, &changed).unwrap(), &list.into(), field).len(), keys.len());
    changed
}

fn profile_with(list: &str, keys: &[String]) -> Document {
    with_rows(&example(&USER_PROFILE).document(), list, keys)
}

#[test]
fn filling_a_list_takes_linear_work() {
    for list in [ALIASES, GROUPS] {
        assert_linear(|rows| move || drop(profile_with(list, &names("a", rows))));
    }
}

#[test]
fn replacing_or_emptying_a_list_takes_linear_work() {
    for (list, share) in [(ALIASES, 1), (GROUPS, 1), (ALIASES, 0), (GROUPS, 0)] {
        assert_linear(|rows| {
            let profile = profile_with(list, &names("a", rows));
            move || drop(with_rows(&profile, list, &names("b", rows * share)))
        });
    }
}

#[test]
fn merging_lists_that_were_added_to_or_reordered_takes_linear_work() {
    for is_reordered in [false, true] {
        assert_linear(|rows| {
            let mut keys = names("a", rows);
            let base = profile_with(GROUPS, &keys);
            let ours = if is_reordered {
                base.clone()
            } else {
                with_rows(&base, GROUPS, &[keys.clone(), names("b", rows)].concat())
            };
            if is_reordered {
                keys.reverse()
            } else {
                keys.extend(names("c", rows))
            }
            let theirs = profile_with(GROUPS, &keys);
            move || {
                let merge = Merge {
                    usage: &USER_PROFILE,
                    seed: &seed(&USER_PROFILE),
                    base: Some(&base),
                    ours: &ours,
                    theirs: &theirs,
                };
                assert_ne!(merge.run(&BTreeSet::new()).unwrap().0.text(), ours.text());
            }
        });
    }
}

#[test]
fn adding_and_then_changing_members_takes_linear_work() {
    assert_linear(|rows| {
        let changes = move |priority: &str| {
            let details = BTreeMap::from([("user-priority".to_owned(), priority.to_owned())]);
            BTreeMap::from_iter((0..rows).map(|user| (format!("sip:{user}@fire.example.org"), Some(details.clone()))))
        };
        move || {
            let group = membership::with_members(&example(&GROUP).document(), &changes(""), &BTreeMap::new()).unwrap();
            let group = membership::with_members(&group, &changes("3"), &BTreeMap::new()).unwrap();
            assert!(membership::members(&group).len() > rows);
        }
    });
}

#[test]
fn validating_comparing_and_patching_take_linear_work() {
    assert_linear(|rows| {
        let [old, new] = ["a", "b"].map(|prefix| profile_with(GROUPS, &names(prefix, rows)));
        move || {
            assert_eq!(validate::errors(&USER_PROFILE, &new, &Default::default()), []);
            assert_eq!(diff::diff(&USER_PROFILE, Some(&old), &new).changes.len(), rows);
            assert!(patch::between(&old, &new).is_some());
        }
    });
}

/// An address book whose root declares a prefix for each of its entries.
fn with_prefixes(rows: usize, name: &str) -> Document {
    let declarations = String::from_iter((0..rows).map(|row| format!(" xmlns:p{row}='urn:p{row}'")));
    let entries = String::from_iter((0..rows).map(|row| format!("<entry uri='sip:{name}{row}@a.org' p{row}:x=''/>")));
    let namespace = RESOURCE_LISTS.namespace.uri;
    Document::parse(format!(
        "<resource-lists xmlns='{namespace}'{declarations}><list>{entries}</list></resource-lists>"
    ))
    .unwrap()
}

#[test]
fn many_namespaces_give_no_patch_rather_than_a_slow_one() {
    let has_patch = |rows| patch::between(&with_prefixes(rows, "a"), &with_prefixes(rows, "b")).is_some();
    assert_eq!([has_patch(100), has_patch(2000)], [true, false]);
}

#[test]
fn an_element_takes_along_just_the_prefixes_that_it_uses() {
    let document = with_prefixes(12, "a");
    let last = document.elements().last().unwrap().standalone();
    assert_eq!(Vec::from_iter(last.matches("xmlns:")).len(), 1, "{last}");
    assert!(last.contains("xmlns:p11=\"urn:p11\""));
}
