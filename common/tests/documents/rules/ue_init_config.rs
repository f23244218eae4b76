use super::*;

#[test]
fn every_timer_and_counter_is_mandatory_and_has_bounds() {
    let sample = example(&UE_INIT_CONFIG);
    let off_network_timers = "TFG1 TFG2 TFG3 TFG4 TFG5 TFG11 TFG12 TFP1 TFP2 TFP3 TFP4 TFP5 TFP6 TFP7 TFB1 TFB2 \
                              T201 T202 T203 T204 T205 T230 TFE1 TFE2";
    for (parent, names, max) in [
        ("on-network/Timers", "T100 T101 T103 T104 T132", 255),
        ("off-network/Timers", off_network_timers, 65535),
        ("off-network/Counters", "CFP1 CFP3 CFP4 CFP6 CFP11 CFP12 C201 C204 C205", 65535),
    ] {
        for path in names.split(' ').map(|name| format!("{parent}/@{name}")) {
            check_bounds(&sample, &path, (0, max), RANGE);
            sample.check(&path, SCHEMA, &["1.5"]);
            assert_eq!(sample.remove(&path).verdict(), MISSING);
        }
    }
}

#[test]
fn each_connection_has_its_own_phrases() {
    let label = "a".repeat(63);
    let longest = format!("{}.{}", "a".repeat(63), "b".repeat(36));
    for network in ["on-network/HPLMN", "on-network/HPLMN/VPLMN"] {
        for (name, words) in [
            ("MCPTTServiceConnection", "MCPTT Service"),
            ("MCCommonCoreConnection", "MC Common Core"),
            ("MCIDMConnection", "MC IDM"),
        ] {
            let connection = format!("{network}/service/{name}");
            let apn = format!("{connection}/@APN");
            let pdn = format!("{connection}/@PDNtype");
            let sample = example(&UE_INIT_CONFIG).set(&apn, "a");
            sample.check(&apn, VALID, &["a-1.b", &label, &longest]);
            let bad = ["", "-a", "a-", "a..b", "a.", "a_b", &format!("{label}a"), &format!("{longest}b")];
            sample.check(&apn, &format!("syntactically incorrect APN in {words} Connection value"), &bad);
            sample.check(&pdn, VALID, &["1", "2", "3", "5", "6"]);
            sample.check(
                &pdn,
                &format!("syntactically incorrect PDN Type in {words} Connection value"),
                &["0", "4", "7", "IPv4", ""],
            );
            check_without(&sample, MISSING, &connection, "@APN @PDNtype");
        }
    }
}

#[test]
fn a_service_has_all_three_references_or_a_connection() {
    let sample = example(&UE_INIT_CONFIG);
    check_without(
        &sample,
        MISSING,
        "on-network/HPLMN/VPLMN/service",
        "MCPTT-to-con-ref MC-common-core-to-con-ref MC-ID-to-con-ref",
    );
    let one = sample
        .remove("on-network/HPLMN/service/MCPTTServiceConnection")
        .remove("on-network/HPLMN/service/MCIDMConnection");
    assert_eq!(one.verdict(), VALID);
    assert_eq!(one.remove("on-network/HPLMN/service/MCCommonCoreConnection").verdict(), MISSING);
}

#[test]
fn a_connections_name_may_be_spelt_with_a_hyphen() {
    let sample = example(&UE_INIT_CONFIG);
    let hyphenated = sample.replace("MCPTTServiceC", "MCPTT-ServiceC").replace("MCCommonCoreC", "MCCommonCore-C");
    assert_eq!(hyphenated.verdict(), VALID);
    assert_eq!(
        hyphenated.replace("mcptt.fire", "-").verdict(),
        "syntactically incorrect APN in MCPTT Service Connection value"
    );
}

#[test]
fn a_network_has_a_plmn_of_5_or_6_digits_and_a_service() {
    let sample = example(&UE_INIT_CONFIG);
    for network in ["on-network/HPLMN", "on-network/HPLMN/VPLMN"] {
        sample.check(&format!("{network}/@PLMN"), VALID, &["12345", "123456"]);
        sample.check(&format!("{network}/@PLMN"), SEMANTIC, &["1234", "1234567", "1234a", ""]);
        check_without(&sample, MISSING, network, "@PLMN service");
    }
}

#[test]
fn each_of_the_four_servers_needs_an_absolute_uri() {
    let sample = example(&UE_INIT_CONFIG);
    for server in ["idms", "gms", "cms", "kms"].map(|name| format!("on-network/App-Server-Info/@{name}")) {
        sample.check(&server, VALID, &["https://[2001:db8::1]:8443/a?b=c", "sip:gms.example.org"]);
        sample.check(&server, SCHEMA, &["", "example.org", "https://", "https://a b"]);
        assert_eq!(sample.remove(&server).verdict(), MISSING);
    }
}

#[test]
fn the_resource_priority_is_one_word() {
    let sample = example(&UE_INIT_CONFIG);
    sample.check("common/Resource-Priority", SCHEMA, &["", "two words"]);
}

#[test]
fn each_section_must_be_there_exactly_once() {
    let sample = example(&UE_INIT_CONFIG);
    check_without(&sample, SEMANTIC, "", "common on-network off-network");
    for section in ["common", "on-network", "off-network"] {
        assert_eq!(sample.repeat(section).verdict(), SEMANTIC);
    }
}

#[test]
fn a_section_must_have_all_its_parts_but_a_visited_network() {
    let sample = example(&UE_INIT_CONFIG);
    check_without(&sample, MISSING, "", "common/Resource-Priority off-network/Timers off-network/Counters");
    check_without(&sample, MISSING, "on-network", "Timers HPLMN App-Server-Info");
    check_without(&sample, VALID, "on-network", "HPLMN/VPLMN");
}
