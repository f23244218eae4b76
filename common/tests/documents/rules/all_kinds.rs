use super::*;

fn with_a_domain() -> [(Sample, &'static str); 3] {
    [
        (example(&UE_CONFIG), "@domain"),
        (example(&UE_INIT_CONFIG), "@domain"),
        (example(&SERVICE_CONFIG), "service-configuration-params/@domain"),
    ]
}

#[test]
fn the_examples_have_no_problem() {
    for usage in usage::ALL {
        assert_eq!(example(usage).problems(), []);
    }
}

#[test]
fn the_domain_is_checked_for_syntax_then_existence_then_against_the_xui() {
    for (sample, path) in with_a_domain() {
        sample.check(path, VALID, &["fire.example.org", "FIRE.Example.ORG"]);
        let bad = ["", "a b", "a..b", "-a.org", "a-.org", "a_b.org", "sip:a.org", &format!("{}.org", "a".repeat(64))];
        sample.check(path, "syntactically incorrect domain name", &bad);
        sample.check(path, "unknown domain name", &["police.example.org", &format!("{}.org", "a".repeat(63))]);
        sample.check(path, "invalid XUI", &["rail.example.org"]);
        assert_eq!(sample.remove(path).verdict(), MISSING);

        for astray in [sample.stored_at(None, None), sample.stored_at(Some("nobody"), None)] {
            assert_eq!(astray.verdict(), "invalid XUI");
            astray.check(path, "unknown domain name", &["police.example.org"]);
            astray.check(path, "syntactically incorrect domain name", &["a b"]);
        }
    }
}

#[test]
fn a_wrong_root_or_namespace_fails_the_schema() {
    for usage in usage::ALL {
        let sample = example(usage);
        assert_eq!(sample.replace(usage.namespace.uri, "urn:other").verdict(), SCHEMA);
        assert_eq!(sample.with_text(format!("<other xmlns='{}'/>", usage.namespace.uri)).verdict(), SCHEMA);
    }
}

#[test]
fn every_problem_is_returned_with_its_place() {
    let sample = example(&UE_CONFIG)
        .set("common/private-call/Max-Simul-Call-N10", "5")
        .replace("hierarchy=\"3\"", "hierarchy=\"9\"")
        .replace("IPv6Preferred", "IPv6Prefered");
    let describe = |problem: &common::validate::Problem| {
        let Position { line, column } = problem.position;
        let severity = if problem.is_error() { "error" } else { "warning" };
        format!("{line}:{column} {severity} at {}: {}", problem.path, problem.message)
    };
    let priority = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority[2]/@group-priority-hierarchy";
    assert_eq!(
        Vec::from_iter(sample.problems().iter().map(describe)),
        [
            "6:7 error at common/private-call/Max-Simul-Call-N10: Must be 1 to 4, as a whole number.",
            &format!("14:78 error at {priority}: Must be 1 to 8, as a whole number."),
            "18:3 error at on-network/IPv6Preferred: Missing. The document must have it.",
            "19:5 warning at on-network: <IPv6Prefered> is not known here. It is kept, and ignored. \
             Did you mean IPv6Preferred?",
        ]
    );
}

#[test]
fn a_flood_of_problems_is_cut_short_and_says_so() {
    let flooded =
        example(&UE_INIT_CONFIG).replace("</off-network>", &format!("{}</off-network>", "<Timers/>".repeat(500)));
    let problems = flooded.set("@domain", "rail.example.org").problems();
    assert_eq!(problems.iter().filter(|problem| problem.is_error()).count(), common::validate::MAX_PROBLEMS);
    assert!(problems.last().unwrap().message.starts_with("There may be more problems"));
    assert_eq!(common::validate::decisive(&problems).unwrap().fault().unwrap().name(), "invalid XUI");
}

#[test]
fn a_key_draws_a_warning_where_anyone_can_read_it() {
    for (extension, verdict) in [
        ("<v:key>c2VjcmV0</v:key>", WARNING),
        ("<v:auth v:shared-secret='1'/>", WARNING),
        ("<v:a>-----BEGIN PRIVATE KEY-----</v:a>", WARNING),
        ("<v:key/><v:keyboard>de</v:keyboard>", VALID),
    ] {
        let mut sample = example(&UE_INIT_CONFIG).replace("<common>", &format!("<common xmlns:v='urn:v'>{extension}"));
        assert_eq!(sample.verdict(), VALID);
        sample.context.is_public = true;
        assert_eq!(sample.verdict(), verdict, "{extension}");
    }
}

#[test]
fn columns_count_characters_and_any_line_end_counts_once() {
    let sample = example(&UE_CONFIG).replace("<Max-Simul-Call-N10>2", "<!--ยข--><Max-Simul-Call-N10>5");
    for line_end in ["\n", "\r\n", "\r"] {
        assert_eq!(sample.replace("\n", line_end).problems()[0].position, Position { line: 6, column: 16 });
    }
}

#[test]
fn extensions_are_ignored_and_slips_draw_a_warning() {
    let sample = example(&UE_CONFIG);
    let with = |inside: &str| sample.replace("<common>", inside).verdict();
    assert_eq!(with("<common xmlns:v='urn:v' v:a='1'><v:private-call>9</v:private-call>"), VALID);
    assert_eq!(with("<common colour='red'>"), WARNING);
    assert_eq!(with("<common><anyExt/>"), WARNING);
    assert_eq!(with("<common>stray text"), SCHEMA);
}

#[test]
fn an_element_in_the_wrong_namespace_draws_a_warning_that_names_the_right_one() {
    let misplaced = example(&USER_PROFILE).replace("allow-offnetwork", "cp:allow-offnetwork").problems();
    assert_eq!(misplaced[0].severity, Severity::Warning);
    assert!(misplaced[0].message.contains("belongs in the namespace urn:3gpp:mcptt:user-profile"));
}

#[test]
fn children_may_come_in_any_order_and_under_any_prefix() {
    let text = "<u:mcptt-UE-configuration xmlns:u='urn:3gpp:ns:mcpttUEConfig:1.0' domain='fire.example.org'>\
         <u:on-network><u:Relay-Service/><u:IPv6Preferred> <![CDATA[tr]]>&#117;e </u:IPv6Preferred></u:on-network>\
         <u:uri>tel:+15555550100</u:uri></u:mcptt-UE-configuration>";
    assert_eq!(example(&UE_CONFIG).with_text(text).problems(), []);
}

const INSTANCE_ID: &str = "mcptt-UE-id/@instance-id";
const MASK: &str = "mcptt-UE-id/@IMEI-instance-id-mask";
const SERIALS: &str = "mcptt-UE-id/@IMEI-instance-id-range";

/// Both kinds of UE configuration, each for one IMEI and with neither a mask nor a range.
fn for_one_handset() -> [Sample; 2] {
    [&UE_CONFIG, &UE_INIT_CONFIG].map(|usage| {
        example(usage)
            .edit(&common::change::edit::Edit::Remove { path: "mcptt-UE-id".into() })
            .set(INSTANCE_ID, "urn:gsma:imei:35209900-176148-0")
    })
}

#[test]
fn a_handset_is_named_by_a_well_formed_urn() {
    for plain in for_one_handset() {
        plain.check(
            INSTANCE_ID,
            VALID,
            &["urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6", "URN:GSMA:IMEI:35209900-176148-0;svn=42;vers=0"],
        );
        let bad_ids = [
            "",
            "352099001761480",
            "urn:x",
            "urn:uuid:",
            "urn:uuid:a b",
            "urn:gsma:imei:3520990-176148-0",
            "urn:gsma:imei:35209900-176148",
            "urn:gsma:imei:35209900-176148-0;svn=4",
            "urn:gsma:imei:35209900-176148-0;vers=0;svn=12",
            "urn:gsma:imei:35209900-176148-0;foo=bar",
        ];
        plain.check(INSTANCE_ID, SEMANTIC, &bad_ids);
        assert_eq!(plain.remove(INSTANCE_ID).verdict(), MISSING);
    }
}

#[test]
fn a_mask_and_a_range_must_be_well_formed_and_fit_each_other_and_the_id() {
    for plain in for_one_handset() {
        plain.check(MASK, VALID, &["XXXXXXXX-XXXXXX", "********-******", "XXXXXXXX-XXX***"]);
        plain.check(MASK, SEMANTIC, &["XXXXXXX-XXXXXX", "XXXXXXXX-XXXXXXX", "XXXXXXXX-XXXXX1", "xxxxxxxx-xxxxxx"]);
        plain.check(SERIALS, VALID, &["000000-999999", "176148-176148"]);
        plain.check(SERIALS, SEMANTIC, &["176149-176148", "1-2", "176000", "17600a-176999"]);
        let ranged = plain.set(SERIALS, "176000-176999");
        ranged.check(MASK, VALID, &["XXXX****-XXXXXX"]);
        ranged.check(MASK, SEMANTIC, &["XXXXXXXX-XXXXX*"]);
        ranged.check(INSTANCE_ID, WARNING, &["URN:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6"]);
    }
}
