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
    let found: Vec<_> = sample
        .problems()
        .into_iter()
        .map(|problem| {
            (
                problem.position.line,
                problem.position.column,
                problem.is_error(),
                problem.path.to_string(),
                problem.message,
            )
        })
        .collect();
    let priority = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority[2]/@group-priority-hierarchy";
    let expected = [
        (6, 7, true, "common/private-call/Max-Simul-Call-N10", "Must be 1 to 4, as a whole number."),
        (14, 78, true, priority, "Must be 1 to 8, as a whole number."),
        (18, 3, true, "on-network/IPv6Preferred", "Missing. The document must have it."),
        (
            19,
            5,
            false,
            "on-network",
            "<IPv6Prefered> is not known here. It is kept, and ignored. Did you mean IPv6Preferred?",
        ),
    ];
    assert_eq!(
        found,
        expected.map(|(line, column, error, path, message)| (line, column, error, path.into(), message.into()))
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

#[test]
fn handset_identities() {
    for usage in [&UE_CONFIG, &UE_INIT_CONFIG] {
        let mask = "mcptt-UE-id/@IMEI-instance-id-mask";
        let range = "mcptt-UE-id/@IMEI-instance-id-range";
        let id = "mcptt-UE-id/@instance-id";
        let plain = example(usage).edit(&common::change::edit::Edit::Remove { path: "mcptt-UE-id".into() });
        let plain = plain.set(id, "urn:gsma:imei:35209900-176148-0");
        plain.check(
            id,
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
        plain.check(id, SEMANTIC, &bad_ids);
        assert_eq!(plain.remove(id).verdict(), MISSING);

        plain.check(mask, VALID, &["XXXXXXXX-XXXXXX", "********-******", "XXXXXXXX-XXX***"]);
        plain.check(mask, SEMANTIC, &["XXXXXXX-XXXXXX", "XXXXXXXX-XXXXXXX", "XXXXXXXX-XXXXX1", "xxxxxxxx-xxxxxx"]);
        plain.check(range, VALID, &["000000-999999", "176148-176148"]);
        plain.check(range, SEMANTIC, &["176149-176148", "1-2", "176000", "17600a-176999"]);
        let ranged = plain.set(range, "176000-176999");
        ranged.check(mask, VALID, &["XXXX****-XXXXXX"]);
        ranged.check(mask, SEMANTIC, &["XXXXXXXX-XXXXX*"]);
        ranged.check(id, WARNING, &["URN:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6"]);
    }
}
