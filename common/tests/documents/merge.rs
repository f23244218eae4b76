use std::collections::BTreeSet;

use common::change::edit::Edit;
use common::change::merge::Merge;
use common::model::{Item, Path};
use common::usage::{self, USER_PROFILE};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{Sample, all_fields, example, seed, seeded};

const CONTACT: &str = "Common/PrivateCall/entry";

/// The side that wins every clash.
#[derive(PartialEq)]
enum Winner {
    Ours,
    Theirs,
}

/// Returns the merged document, and the label of each clash.
fn merge(base: Option<&Sample>, ours: &Sample, theirs: &Sample, winner: Winner) -> (Sample, Vec<String>) {
    let base = base.map(Sample::document);
    let documents = [ours, theirs].map(Sample::document);
    let seed = seed(ours.usage);
    let merge =
        Merge { usage: ours.usage, seed: &seed, base: base.as_ref(), ours: &documents[0], theirs: &documents[1] };
    let clashes = merge.run(&BTreeSet::new()).unwrap().1;
    let take = clashes.iter().filter(|_| winner == Winner::Theirs).map(|clash| clash.path.clone()).collect();
    (ours.with_text(merge.run(&take).unwrap().0.text()), clashes.into_iter().map(|clash| clash.label).collect())
}

fn contacts(sample: &Sample) -> Vec<String> {
    let document = sample.document();
    Item::root(&USER_PROFILE, &document).unwrap().all(CONTACT).iter().map(Item::row_key).collect()
}

/// All values but the rows' numbers.
fn values(sample: &Sample) -> BTreeSet<(Path, String)> {
    let document = sample.document();
    let mut values = BTreeSet::new();
    let mut note = |item: &Item<'_>| {
        values.extend(item.field().value.filter(|_| item.field().key != "@index").map(|_| (item.path(), item.shown())))
    };
    Item::root(sample.usage, &document).unwrap().walk(&mut note);
    values
}

#[test]
fn rows_merge_by_their_address_not_their_place() {
    let base = example(&USER_PROFILE);
    let ours = base
        .set(&format!("{CONTACT}[3]/uri-entry"), "sip:ours@a.org")
        .set(&format!("{CONTACT}[2]/display-name"), "Desk");
    let theirs = base.set(&format!("{CONTACT}[3]/uri-entry"), "sip:theirs@a.org").remove(CONTACT);
    let (merged, clashes) = merge(Some(&base), &ours, &theirs, Winner::Ours);
    assert_eq!(contacts(&merged), ["tel:+15555550100", "sip:ours@a.org", "sip:theirs@a.org"]);
    assert_eq!(
        (merged.get(&format!("{CONTACT}/display-name")).unwrap().as_str(), merged.verdict(), clashes.len()),
        ("Desk", "valid", 0)
    );
}

#[test]
fn a_field_that_both_sides_have_changed_is_a_clash_that_either_can_win() {
    let base = example(&USER_PROFILE);
    let address = format!("{CONTACT}/uri-entry");
    for (ours, theirs, label) in [
        (base.set("ProfileName", "A"), base.set("ProfileName", "B"), "Profile name"),
        (base.remove("OffNetwork"), base.set("OffNetwork/MCPTTGroupInfo/entry/display-name", "B"), "Off the network"),
        (
            base.set(&address, "sip:a@a.org"),
            base.set(&address, "sip:b@a.org"),
            "Identity and calls › Private call contacts",
        ),
    ] {
        let (kept, clashes) = merge(Some(&base), &ours, &theirs, Winner::Ours);
        assert_eq!((kept.text.as_str(), clashes), (ours.text.as_str(), vec![label.to_owned()]));
        assert_eq!(values(&merge(Some(&base), &ours, &theirs, Winner::Theirs).0), values(&theirs));
    }
}

fn edited(base: &Sample, picks: &[(Index, u8)]) -> Sample {
    let fields: Vec<_> = all_fields(base.usage).into_iter().filter(|(_, field)| !field.unique).collect();
    picks.iter().fold(base.clone(), |sample, (pick, choice)| match (pick.get(&fields), choice) {
        ((path, field), 1..) if field.value.is_some() => sample.set(path.as_str(), &format!("v{choice}")),
        ((path, field), 1..) if field.is_rows() => sample.insert(path.as_str()),
        ((path, _), _) => sample.edit(&Edit::Remove { path: path.clone() }),
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn one_sides_changes_all_arrive_and_nothing_else_does(
        kind in select(&usage::ALL[..4]),
        picks in prop::collection::vec((any::<Index>(), 0..3_u8), 1..5),
    ) {
        let base = example(kind);
        let changed = edited(&base, &picks);
        let (taken, clashes) = merge(Some(&base), &base, &changed, Winner::Ours);
        prop_assert_eq!((values(&taken), clashes), (values(&changed), vec![]));
        prop_assert_eq!(merge(Some(&base), &changed, &base, Winner::Ours).0.text, changed.text.clone());
        prop_assert_eq!(merge(Some(&base), &changed, &changed, Winner::Ours).0.text, changed.text.clone());
        prop_assert_eq!(values(&merge(None, &changed, &base, Winner::Theirs).0), values(&base));
    }
}
