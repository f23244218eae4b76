//! From V13.0.1 to TS 24.484, and what is made from the result.

use common::change::convert::{Answers, Findings, to_ts24484};
use common::change::{blank, membership, template};
use common::handset::matching::{Audience, Closeness};
use common::handset::mo;
use common::handset::per_handset::MadeFor;
use common::model::Item;
use common::release::Release;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage, ts24484};
use common::validate::errors;

use crate::published_schemas::objections;
use crate::support::{DOMAIN, Sample, address, assert_refused, example, seed};

const PRIORITY: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority/group-priority-hierarchy";

#[track_caller]
fn assert_valid(sample: &Sample) {
    assert_eq!(errors(sample.usage, &sample.document(), &sample.context), []);
    assert_eq!(objections(sample.usage, std::slice::from_ref(&sample.text)).unwrap_or_default().concat(), "");
}

#[track_caller]
fn converted(sample: &Sample, answers: &Answers) -> (Sample, Findings) {
    let later = sample.usage.in_release(Release::Ts24484);
    let (text, findings) = to_ts24484(sample.usage, &sample.document(), &seed(later), answers);
    let later = example(later).with_text(text);
    assert_valid(&later);
    assert_eq!(Usage::of(&later.document()), Some(later.usage));
    (later, findings)
}

#[test]
fn every_value_is_carried_over_or_reported() {
    for usage in [&USER_PROFILE, &UE_CONFIG, &UE_INIT_CONFIG, &SERVICE_CONFIG] {
        for sample in [example(usage), example(usage).with_text(blank::document(usage, &seed(usage)))] {
            assert_eq!(Usage::of(&sample.document()), Some(usage));
            let (_, Findings { mapped, dropped, .. }) = converted(&sample, &Answers::new());
            let told: Vec<_> = mapped.iter().map(|(from, _)| from).chain(&dropped).collect();
            Item::root(usage, &sample.document()).unwrap().walk(&mut |item| {
                let is_bookkeeping = ["@index", "@xml:lang", "@user-profile-index"].contains(&item.field().key);
                if item.field().value.is_some() && !is_bookkeeping {
                    let trail = std::iter::successors(Some(item.clone()), |item| item.parent().cloned());
                    let labels: Vec<_> = trail.map(|item| item.field().label).collect();
                    let is_told = |line: &&String| {
                        labels.iter().any(|label| !label.is_empty() && line.ends_with(label))
                            || line.contains(item.field().label)
                    };
                    assert!(told.iter().any(is_told), "{}", item.path());
                }
            });
        }
    }
}

#[test]
fn the_emergency_button_does_what_it_did() {
    let calls = "Common/MCPTT-group-call";
    let before = example(&USER_PROFILE)
        .set(&format!("{calls}/EmergencyCall/MCPTTGroupInitiation/uri-entry"), "sip:mayday@fire.example.org")
        .set(&format!("{calls}/EmergencyCall/Recipient/entry/uri-entry"), "sip:first@fire.example.org")
        .set(&format!("{calls}/EmergencyCall/Recipient/entry[2]/uri-entry"), "sip:second@fire.example.org")
        .set(&format!("{calls}/EmergencyAlert/Recipient/entry/uri-entry"), "sip:watch@fire.example.org");
    let answers = [("mcptt-user-profile/Common/ParticipantType".to_owned(), "dispatcher".to_owned())].into();
    let (after, findings) = converted(&before, &answers);
    let values = [
        ("Common/MCPTT-group-call/EmergencyCall/MCPTTGroupInitiation/entry/uri-entry", "sip:mayday@fire.example.org"),
        ("Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/entry/uri-entry", "sip:first@fire.example.org"),
        ("OnNetwork/PrivateEmergencyAlert/entry/uri-entry", "sip:watch@fire.example.org"),
        ("Common/ParticipantType", "dispatcher"),
        ("@user-profile-index", "0"),
    ];
    for (path, value) in values {
        assert_eq!(after.get(path).as_deref(), Some(value), "{path}");
    }
    assert!(
        findings
            .dropped
            .iter()
            .any(|what| what.contains("Emergency call recipients") && what.ends_with("after the first"))
    );
    let permissions = |sample: &Sample| sample.usage.summary(&address(sample.usage), &sample.document()).permissions;
    assert_eq!(
        Vec::from_iter(permissions(&after).symmetric_difference(&permissions(&before))),
        [&"allow-private-call-participation"]
    );
}

#[test]
fn the_same_handsets_are_covered_or_the_mask_is_an_obstacle() {
    let covered = |sample: &Sample| {
        let audience = Audience::of(&address(sample.usage), &Item::root(sample.usage, &sample.document()).unwrap());
        Vec::from_iter(
            audience.handsets.into_iter().map(|one| (one.key, one.pattern, one.low, one.high, one.closeness)),
        )
    };
    let ranged = example(&UE_CONFIG);
    let masked =
        |mask| ranged.remove("mcptt-UE-id/@IMEI-instance-id-range").set("mcptt-UE-id/@IMEI-instance-id-mask", mask);
    for sample in [ranged.clone(), masked("XXXXXXXX-******"), masked("XXXXXXXX-XXXXXX"), ranged.remove("mcptt-UE-id")] {
        assert_eq!(covered(&converted(&sample, &Answers::new()).0), covered(&sample));
    }
    let block = covered(&converted(&masked("XXXXXXXX-XXX***"), &Answers::new()).0);
    assert_eq!(block, [("35209900".into(), "35209900______".into(), 176_000, 176_999, Closeness::Range(1000, 0))]);
    for mask in ["XXXX****-******", "XXXXXXXX-*XXXXX"] {
        let obstacles = converted(&masked(mask), &Answers::new()).1.obstacles;
        assert!(
            matches!(&obstacles[..], [only] if only.contains("this mask is none of them")),
            "{mask}: {obstacles:?}"
        );
    }
}

#[test]
fn a_conversion_leaves_empty_each_address_that_nobody_has_chosen() {
    let mut left_open = 0;
    for usage in [&common::usage::UE_CONFIG, &common::usage::UE_INIT_CONFIG] {
        let sample = example(usage).with_text(blank::document(usage, &seed(usage)));
        for wanted in converted(&sample, &Answers::new()).1.wanted {
            assert!(!wanted.value.contains("@fire") && !wanted.value.contains(".fire"), "{wanted:?}");
            left_open += usize::from(wanted.value.is_empty());
        }
    }
    assert!(left_open >= 5, "{left_open}");
}

#[test]
fn templates_and_changes_of_membership_make_valid_profiles() {
    let profile = example(&ts24484::USER_PROFILE);
    let own = seed(&ts24484::USER_PROFILE);
    let pattern = profile.with_text(blank::document(&ts24484::TEMPLATE, &seed(&ts24484::TEMPLATE))).document();
    let instance = template::instance(&pattern, &own).unwrap();
    let joined = membership::joined(&instance, "sip:new@fire.example.org", "New", &own).unwrap();
    assert!(joined.text().contains("sip:new@fire.example.org"));
    let left = membership::left(&joined, "sip:new@fire.example.org").unwrap();
    assert_eq!(common::change::diff::diff(&ts24484::USER_PROFILE, Some(&instance), &left).changes, []);
    let bare = profile.remove("OnNetwork").document();
    let others = [
        template::conform(&profile.document(), &pattern, &own).unwrap(),
        membership::joined(&bare, "sip:new@fire.example.org", "New", &own).unwrap(),
    ];
    for document in [instance, joined].iter().chain(&others) {
        assert_valid(&profile.with_text(document.text()));
    }
}

#[test]
fn a_configuration_made_for_one_handset_is_valid_and_names_only_that_handset() {
    for master in [example(&ts24484::UE_CONFIG), example(&ts24484::UE_INIT_CONFIG)] {
        let made = MadeFor::new(master.usage, None, "urn:uuid:1<&").fill_in(master.usage, &master.document()).unwrap();
        let made = master.with_text(made.text());
        assert_valid(&made);
        assert_eq!(
            (made.get("mcptt-UE-id/Instance-ID-URN").unwrap(), made.get("mcptt-UE-id/IMEI-range")),
            ("urn:uuid:1<&".into(), None)
        );
    }
}

#[test]
fn the_management_object_goes_there_and_back() {
    let sample = example(&ts24484::UE_CONFIG).set(PRIORITY, "7").set("common/MCPTT-Group-Call/Max-Simul-Call-N4", "77");
    let tree = mo::Object::new(&sample.document(), "radios").unwrap().tree();
    let after_name = tree.split_once("<NodeName>MCPTTGroupPriority</NodeName>").unwrap().1;
    assert!(after_name.split_once("<Value>").unwrap().1.starts_with("1<"));
    assert_eq!(mo::import(&tree, DOMAIN).unwrap().document.text(), sample.text);
    let changed = mo::import(&tree.replace("<Value>77</Value>", "<Value>9</Value>"), DOMAIN).unwrap();
    assert_eq!(changed.document.text(), sample.text.replace(">77<", ">9<"));
}

#[test]
fn a_priority_that_the_management_object_cannot_hold_is_refused() {
    let sample = example(&ts24484::UE_CONFIG).set(PRIORITY, "8");
    assert_refused(mo::Object::new(&sample.document(), "radios"), "higher than the management object can hold");
}

fn with_a_condition() -> Sample {
    example(&USER_PROFILE).set("ruleset/rule/conditions/identity/one/@id", "sip:dispatch@fire.example.org")
}

#[test]
fn taking_part_in_private_calls_stays_allowed_by_a_rule_without_conditions() {
    let profile = example(&USER_PROFILE);
    for (sample, rule) in [(with_a_condition(), 2), (profile.remove("ruleset"), 1)] {
        let after = converted(&sample, &Answers::new()).0;
        assert_eq!(
            after.get(&format!("ruleset/rule[{rule}]/actions/allow-private-call-participation")).unwrap(),
            "true"
        );
        assert_eq!(after.get(&format!("ruleset/rule[{rule}]/conditions")), None);
    }
}

#[test]
fn a_condition_that_cannot_be_converted_is_an_obstacle() {
    let timed = with_a_condition().replace("</cp:conditions>", "<cp:validity/></cp:conditions>");
    assert!(converted(&timed, &Answers::new()).1.obstacles[0].contains("<cp:validity> cannot be converted"));
}

#[test]
fn the_lower_of_two_limits_on_affiliations_is_kept() {
    let profile = example(&USER_PROFILE);
    for [common, own] in [["20", "2"], ["2", "20"]] {
        let sample = profile.set("Common/MaxAffiliations", common).set("OnNetwork/MaxAffiliations", own);
        assert_eq!(converted(&sample, &Answers::new()).0.get("OnNetwork/MaxAffiliationsN2").unwrap(), "2");
    }
}

#[test]
fn a_recipient_does_not_take_the_name_of_one_in_a_later_section() {
    let profile = example(&USER_PROFILE);
    let recipient = "Common[2]/MCPTT-group-call/EmergencyCall/Recipient/entry";
    let twice = profile
        .repeat("Common")
        .set(&format!("{recipient}/uri-entry"), "sip:police@fire.example.org")
        .set(&format!("{recipient}/display-name"), "Police");
    assert_eq!(
        converted(&twice, &Answers::new())
            .0
            .get("Common/PrivateCall/EmergencyCall/MCPTTPrivateRecipient/entry/display-name"),
        None
    );
}

#[test]
fn signalling_is_protected_unless_the_answer_says_otherwise() {
    let unprotected = [("signalling/integrity".to_owned(), "no".to_owned())].into();
    for (usage, path) in [
        (&UE_INIT_CONFIG, "on-network/integrity-protection-enabled"),
        (&SERVICE_CONFIG, "service-configuration-params/on-network/signalling-protection/integrity-protection"),
    ] {
        assert_eq!(
            [&Answers::new(), &unprotected].map(|answers| converted(&example(usage), answers).0.get(path).unwrap()),
            ["true", "false"]
        );
    }
}
