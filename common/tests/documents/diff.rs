use common::change::diff::diff;
use common::change::edit::Edit;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};

use crate::support::{Sample, example};

fn described(before: &Sample, after: &Sample) -> Vec<String> {
    let diff = diff(before.usage, Some(&before.document()), &after.document());
    let show = |value: Option<String>| value.map_or("absent".into(), |value| format!("'{value}'"));
    let lines = diff
        .changes
        .into_iter()
        .map(|change| format!("{}: {} to {}", change.label, show(change.before), show(change.after)));
    lines.chain(diff.outside_fields.then(|| "outside fields".into())).collect()
}

#[test]
fn values_read_as_the_form_shows_them() {
    let before = example(&SERVICE_CONFIG);
    assert_eq!(described(&before, &before), [""; 0]);
    let after = before
        .set("service-configuration-params/on-network/transmit-time/time-limit", "PT90S")
        .remove("service-configuration-params/off-network/allow-log-metadata");
    assert_eq!(
        described(&before, &after),
        [
            "On the network › Transmissions › Longest transmission: '1m' to '1m30s'",
            "Off the network › Log call details: 'Yes' to absent"
        ]
    );
}

#[test]
fn removing_a_row_does_not_change_the_rows_after_it() {
    let before = example(&USER_PROFILE);
    assert_eq!(
        described(&before, &before.remove("Common/PrivateCall/entry[1]")),
        ["Identity and calls › Private call contacts › Contact 1 › Address: 'sip:dispatch@fire.example.org' to absent"]
    );
}

#[test]
fn a_moved_row_is_shown_by_its_positions() {
    let before = example(&USER_PROFILE);
    let moved = before.edit(&Edit::Move { path: "Common/PrivateCall/entry[2]".into(), to: 0 });
    assert_eq!(
        described(&before, &moved)[0],
        "Identity and calls › Private call contacts › Contact 1: 'position 2' to 'position 1'"
    );
}

#[test]
fn absent_empty_and_false_differ() {
    let before = example(&USER_PROFILE);
    let after = before.set("ProfileName", "").set("ruleset/rule/actions/allow-force-auto-answer", "false");
    assert_eq!(
        described(&before, &after),
        [
            "Profile name: 'Crew member' to ''",
            "Permissions › Rule › Allowed actions › Force an automatic answer: absent to 'No'"
        ]
    );
}

#[test]
fn a_change_outside_the_fields_is_never_silent() {
    let before = example(&UE_CONFIG);
    assert_eq!(described(&before, &before.replace("  ", " ")), ["outside fields"]);
    let after = before.replace("outranks", "beats").set("on-network/IPv6Preferred", "true");
    assert_eq!(described(&before, &after), ["On the network › Prefer IPv6: 'No' to 'Yes'", "outside fields"]);
}
