use super::*;

fn at(path: &str) -> String {
    format!("service-configuration-params/{path}")
}

#[test]
fn all_three_sections_at_once_need_the_organisations_setting() {
    let all = example(&SERVICE_CONFIG).set(&at("common/alias"), "fire");
    assert_eq!(all.verdict(), SEMANTIC);
    assert!(all.problems()[0].message.contains("organisation's settings"));
    let mut allowed = all.clone();
    allowed.context.allow_all_sections = true;
    assert_eq!(allowed.verdict(), VALID);
}

#[test]
fn any_one_or_two_sections_are_valid_but_none_is_not() {
    let all = example(&SERVICE_CONFIG).set(&at("common/alias"), "fire");
    for [first, second, third] in [
        ["common", "on-network", "off-network"],
        ["on-network", "off-network", "common"],
        ["off-network", "common", "on-network"],
    ] {
        let two = all.remove(&at(first));
        let one = two.remove(&at(second));
        assert_eq!([two.verdict(), one.verdict(), one.remove(&at(third)).verdict()], [VALID, VALID, MISSING]);
    }
    assert_eq!(all.remove("service-configuration-params").verdict(), MISSING);
}

#[test]
fn there_are_1_to_4_levels_of_priority_under_either_spelling() {
    let sample = example(&SERVICE_CONFIG);
    for section in ["on-network", "off-network"] {
        check_bounds(&sample, &at(&format!("{section}/num-levels-hierarchy")), (1, 4), RANGE);
    }
    let other_spelling = sample.replace("num-levels-hierarchy", "num-levels-priority-hierarchy");
    assert_eq!([other_spelling.verdict(), other_spelling.replace(">4</num", ">5</num").verdict()], [VALID, RANGE]);
}

#[test]
fn a_per_packet_priority_is_1_to_8() {
    let sample = example(&SERVICE_CONFIG);
    for name in [
        "private-call-signalling",
        "private-call-media",
        "emergency-private-call-signalling",
        "emergency-private-call-media",
    ] {
        check_bounds(
            &sample,
            &at(&format!("off-network/default-prose-per-packet-priority/mcptt-{name}")),
            (1, 8),
            RANGE,
        );
    }
}

#[test]
fn the_permission_to_log_is_a_boolean() {
    let sample = example(&SERVICE_CONFIG);
    sample.check(&at("off-network/allow-log-metadata"), SCHEMA, &["yes"]);
}

#[test]
fn the_queues_depth_and_the_broadcast_levels_are_1_to_65535() {
    let sample = example(&SERVICE_CONFIG).remove(&at("off-network"));
    for path in [
        "on-network/floor-control-queue/depth",
        "common/broadcast-group/num-levels-group-hierarchy",
        "common/broadcast-group/num-levels-user-hierarchy",
    ] {
        check_bounds(&sample, &at(path), (1, 65535), SEMANTIC);
        sample.check(&at(path), SEMANTIC, &["many", ""]);
    }
}

#[test]
fn a_duration_has_one_phrase_for_a_bad_format_and_another_for_a_bad_value() {
    let both = "emergency-call/private-cancel-timeout emergency-call/group-time-limit private-call/hang-time \
                private-call/max-duration-with-floor-control transmit-time/time-limit transmit-time/time-warning \
                hang-time-warning";
    let on_network =
        "private-call/max-duration-without-floor-control floor-control-queue/max-user-request-time timer-TNG1";
    let sample = example(&SERVICE_CONFIG);
    for (section, paths) in [("on-network", both), ("off-network", both), ("on-network", on_network)] {
        for path in paths.split(' ').map(|path| at(&format!("{section}/{path}"))) {
            sample.check(&path, VALID, &["PT0S", "PT0.3S", "PT1H", "PT2M", "PT1H2M3.25S", "PT90M"]);
            sample.check(
                &path,
                "invalid format for duration",
                &["", "30", "P1D", "PT", "PT5", "P1DT5S", "PT5S3M", "PT1.5M", "pt5s", "PT5SS", "PT1D5S", "PT1h30S"],
            );
            sample.check(
                &path,
                "invalid value for duration",
                &["PT-5S", "PTxS", "-PT5S", "PT1H-2M", "PT1.2.3S", "PT99999999999S"],
            );
        }
    }
}

#[test]
fn the_duration_that_does_not_apply_off_the_network_is_ignored() {
    let sample = example(&SERVICE_CONFIG);
    let ignored = at("off-network/private-call/max-duration-without-floor-control");
    sample.check(&ignored, VALID, &["", "nonsense", "PT-5S"]);
    assert_eq!(sample.set(&ignored, "x").replace(">x<", "><a/><a/><").verdict(), VALID);
}

#[test]
fn a_repeat_has_its_own_phrase_in_a_service_configuration_only() {
    let sample = example(&SERVICE_CONFIG);
    for path in ["", "on-network", "on-network/emergency-call", "on-network/transmit-time/time-limit"] {
        assert_eq!(sample.repeat(&at(path)).verdict(), DUPLICATE, "{path}");
    }
    let both_spellings = "<num-levels-priority-hierarchy>1</num-levels-priority-hierarchy></off-network>";
    assert_eq!(sample.replace("</off-network>", both_spellings).verdict(), DUPLICATE);
    assert_eq!(sample.replace(" domain=", " domain='a.org' domain=").verdict(), DUPLICATE);
    assert_eq!(example(&UE_CONFIG).replace(" domain=", " domain='a.org' domain=").verdict(), "not-well-formed");
}
