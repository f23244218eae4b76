//! Every constraint of clause 7, on both sides of each bound. Names and phrases are spelt out, not taken from the model.

use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use common::validate::Severity;
use common::xml::Position;

use crate::support::{Sample, example};

const VALID: &str = "valid";
const WARNING: &str = "warning";
const SCHEMA: &str = "schema-validation-error";
const NOT_UNIQUE: &str = "uniqueness-failure";
const RANGE: &str = "element value out of range";
const SEMANTIC: &str = "semantic error";
const MISSING: &str = "mandatory element is missing";
const DUPLICATE: &str = "duplicate attribute or element received";

#[track_caller]
fn check_bounds(sample: &Sample, path: &str, (min, max): (i64, i64), verdict: &str) {
    sample.check(path, VALID, &[&min.to_string(), &max.to_string()]);
    sample.check(path, verdict, &[&(min - 1).to_string(), &(max + 1).to_string(), &"9".repeat(30)]);
}

#[track_caller]
fn check_without(sample: &Sample, verdict: &str, parent: &str, keys: &str) {
    for key in keys.split(' ') {
        assert_eq!(sample.remove(&format!("{parent}/{key}")).verdict(), verdict, "without {parent}/{key}");
    }
}

mod all_kinds {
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
            let bad =
                ["", "a b", "a..b", "-a.org", "a-.org", "a_b.org", "sip:a.org", &format!("{}.org", "a".repeat(64))];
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
        let priority =
            "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority[2]/@group-priority-hierarchy";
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
            let (id, mask, range) = (
                "mcptt-UE-id/@instance-id",
                "mcptt-UE-id/@IMEI-instance-id-mask",
                "mcptt-UE-id/@IMEI-instance-id-range",
            );
            let plain = example(usage).edit(&common::edit::Edit::Remove { path: "mcptt-UE-id".into() });
            let plain = plain.set(id, "urn:gsma:imei:35209900-176148-0");
            plain.check(
                id,
                VALID,
                &["urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6", "URN:GSMA:IMEI:35209900-176148-0;svn=42"],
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
            ranged.check(id, WARNING, &["urn:uuid:f81d4fae-7dec-11d0-a765-00a0c91e6bf6"]);
        }
    }
}

mod ue_config {
    use super::*;

    const GROUP_CALL: &str = "common/MCPTT-Group-Call";
    const PRIORITY: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";
    const RELAYED: &str = "on-network/Relay-Service/Relay-MCPTT-Groups/Relay-MCPTT-Group-ID";

    #[test]
    fn numbers() {
        let sample = example(&UE_CONFIG);
        check_bounds(&sample, "common/private-call/Max-Simul-Call-N10", (1, 4), RANGE);
        sample.check("common/private-call/Max-Simul-Call-N10", VALID, &[" 4\n", "+4", "04"]);
        sample.check("common/private-call/Max-Simul-Call-N10", SCHEMA, &["", "two", "2.0", "1 2", "٣", "\u{a0}2"]);
        check_bounds(&sample, &format!("{PRIORITY}/@group-priority-hierarchy"), (1, 8), RANGE);
        for name in ["Max-Simul-Call-N4", "Max-Simul-Trans-N5"] {
            sample.check(&format!("{GROUP_CALL}/{name}"), VALID, &["1", "100000"]);
            sample.check(&format!("{GROUP_CALL}/{name}"), RANGE, &["0", "-1"]);
        }
    }

    #[test]
    fn groups_users_and_relays() {
        let sample = example(&UE_CONFIG);
        for row in [PRIORITY, RELAYED] {
            sample.check(
                &format!("{row}/@MCPTT-Group-ID"),
                VALID,
                &["sip:g@a.org", "sips:g@a.org", "tel:+15555550100"],
            );
            sample.check(
                &format!("{row}/@MCPTT-Group-ID"),
                SEMANTIC,
                &["", "g@a.org", "sip:", "http://a.org", "sip:a b@a.org"],
            );
        }
        sample.check(&format!("{PRIORITY}/@MCPTT-Group-ID"), WARNING, &["sip:engine-1@fire.example.org"]);
        let code = format!("{RELAYED}/@Relay-Service-Code");
        check_bounds(&sample, &code, (0, 16_777_215), SEMANTIC);
        sample.check(&code, VALID, &["0x0", "0xFFFFFF", "0xabc"]);
        sample.check(&code, SEMANTIC, &["0x1000000", "0x", "0x+1", "FF", ""]);
        sample.check("uri", VALID, &["sip:unit-11@fire.example.org"]);
        sample.check("uri", SCHEMA, &["unit-11"]);
        sample.check("on-network/IPv6Preferred", VALID, &["true", "false", "1", "0"]);
        sample.check("on-network/IPv6Preferred", SCHEMA, &["yes", "TRUE", ""]);
    }

    #[test]
    fn structure() {
        let sample = example(&UE_CONFIG);
        check_without(&sample, VALID, "", "common on-network mcptt-UE-id on-network/Relay-Service");
        assert_eq!(sample.remove("common").remove("on-network").verdict(), SEMANTIC);
        assert_eq!(sample.repeat("common").verdict(), SEMANTIC);
        assert_eq!(sample.repeat("on-network").verdict(), SEMANTIC);
        assert_eq!(sample.repeat("common/private-call").verdict(), SCHEMA);
        assert_eq!(sample.remove(PRIORITY).remove(PRIORITY).verdict(), VALID);
        check_without(&sample, MISSING, "common", "private-call private-call/Max-Simul-Call-N10 MCPTT-Group-Call");
        check_without(&sample, MISSING, GROUP_CALL, "Max-Simul-Call-N4 Max-Simul-Trans-N5 Prioritized-MCPTT-Group");
        check_without(&sample, MISSING, PRIORITY, "@MCPTT-Group-ID @group-priority-hierarchy");
        check_without(&sample, MISSING, RELAYED, "@MCPTT-Group-ID @Relay-Service-Code");
        check_without(&sample, MISSING, "on-network", "IPv6Preferred");
    }
}

mod ue_init_config {
    use super::*;

    #[test]
    fn timers_and_counters() {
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
        let (label, longest) = ("a".repeat(63), format!("{}.{}", "a".repeat(63), "b".repeat(36)));
        for network in ["on-network/HPLMN", "on-network/HPLMN/VPLMN"] {
            for (name, words) in [
                ("MCPTTServiceConnection", "MCPTT Service"),
                ("MCCommonCoreConnection", "MC Common Core"),
                ("MCIDMConnection", "MC IDM"),
            ] {
                let connection = format!("{network}/service/{name}");
                let (apn, pdn) = (format!("{connection}/@APN"), format!("{connection}/@PDNtype"));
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

        let hyphenated = sample.replace("MCPTTServiceC", "MCPTT-ServiceC").replace("MCCommonCoreC", "MCCommonCore-C");
        assert_eq!(hyphenated.verdict(), VALID);
        assert_eq!(
            hyphenated.replace("mcptt.fire", "-").verdict(),
            "syntactically incorrect APN in MCPTT Service Connection value"
        );
    }

    #[test]
    fn networks_servers_and_structure() {
        let sample = example(&UE_INIT_CONFIG);
        for network in ["on-network/HPLMN", "on-network/HPLMN/VPLMN"] {
            sample.check(&format!("{network}/@PLMN"), VALID, &["12345", "123456"]);
            sample.check(&format!("{network}/@PLMN"), SEMANTIC, &["1234", "1234567", "1234a", ""]);
            check_without(&sample, MISSING, network, "@PLMN service");
        }
        for server in ["idms", "gms", "cms", "kms"].map(|name| format!("on-network/App-Server-Info/@{name}")) {
            sample.check(&server, VALID, &["https://[2001:db8::1]:8443/a?b=c", "sip:gms.example.org"]);
            sample.check(&server, SCHEMA, &["", "example.org", "https://", "https://a b"]);
            assert_eq!(sample.remove(&server).verdict(), MISSING);
        }
        sample.check("common/Resource-Priority", SCHEMA, &["", "two words"]);
        check_without(&sample, SEMANTIC, "", "common on-network off-network");
        for section in ["common", "on-network", "off-network"] {
            assert_eq!(sample.repeat(section).verdict(), SEMANTIC);
        }
        check_without(&sample, MISSING, "", "common/Resource-Priority off-network/Timers off-network/Counters");
        check_without(&sample, MISSING, "on-network", "Timers HPLMN App-Server-Info");
        check_without(&sample, VALID, "on-network", "HPLMN/VPLMN");
    }
}

mod service_config {
    use super::*;

    fn at(path: &str) -> String {
        format!("service-configuration-params/{path}")
    }

    #[test]
    fn six_combinations_of_sections_or_seven_with_the_setting() {
        let all = example(&SERVICE_CONFIG).set(&at("common/alias"), "fire");
        assert_eq!(all.verdict(), SEMANTIC);
        assert!(all.problems()[0].message.contains("organisation's settings"));
        let mut allowed = all.clone();
        allowed.context.allow_all_sections = true;
        assert_eq!(allowed.verdict(), VALID);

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
    fn numbers() {
        let sample = example(&SERVICE_CONFIG);
        for section in ["on-network", "off-network"] {
            check_bounds(&sample, &at(&format!("{section}/num-levels-hierarchy")), (1, 4), RANGE);
        }
        let other_spelling = sample.replace("num-levels-hierarchy", "num-levels-priority-hierarchy");
        assert_eq!([other_spelling.verdict(), other_spelling.replace(">4</num", ">5</num").verdict()], [VALID, RANGE]);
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
        sample.check(&at("off-network/allow-log-metadata"), SCHEMA, &["yes"]);

        let sample = sample.remove(&at("off-network"));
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
    fn durations() {
        let both = "emergency-call/private-cancel-timeout emergency-call/group-time-limit private-call/hang-time \
                    private-call/max-duration-with-floor-control transmit-time/time-limit transmit-time/time-warning hang-time-warning";
        let on_network =
            "private-call/max-duration-without-floor-control floor-control-queue/max-user-request-time timer-TNG1";
        let sample = example(&SERVICE_CONFIG);
        for (section, paths) in [("on-network", both), ("off-network", both), ("on-network", on_network)] {
            for path in paths.split(' ').map(|path| at(&format!("{section}/{path}"))) {
                sample.check(&path, VALID, &["PT0S", "PT0.3S", "PT1H", "PT2M", "PT1H2M3.25S", "PT90M"]);
                sample.check(
                    &path,
                    "invalid format for duration",
                    &["", "30", "P1D", "PT", "PT5", "P1DT5S", "PT5S3M", "PT1.5M", "pt5s", "PT5SS"],
                );
                sample.check(
                    &path,
                    "invalid value for duration",
                    &["PT-5S", "PTxS", "-PT5S", "PT1H-2M", "PT1.2.3S", "PT99999999999S"],
                );
            }
        }
        let ignored = at("off-network/private-call/max-duration-without-floor-control");
        sample.check(&ignored, VALID, &["", "nonsense", "PT-5S"]);
        assert_eq!(sample.set(&ignored, "x").replace(">x<", "><a/><a/><").verdict(), VALID);
    }

    #[test]
    fn anything_repeated() {
        let sample = example(&SERVICE_CONFIG);
        for path in ["", "on-network", "on-network/emergency-call", "on-network/transmit-time/time-limit"] {
            assert_eq!(sample.repeat(&at(path)).verdict(), DUPLICATE, "{path}");
        }
        let both_spellings = "<num-levels-priority-hierarchy>1</num-levels-priority-hierarchy></off-network>";
        assert_eq!(sample.replace("</off-network>", both_spellings).verdict(), DUPLICATE);
        assert_eq!(sample.replace(" domain=", " domain='a.org' domain=").verdict(), DUPLICATE);
        assert_eq!(example(&UE_CONFIG).replace(" domain=", " domain='a.org' domain=").verdict(), "not-well-formed");
    }
}

mod user_profile {
    use super::*;

    const GROUP_CALL: &str = "Common/MCPTT-group-call";

    #[test]
    fn the_profile_is_stored_under_its_own_user() {
        let sample = example(&USER_PROFILE);
        sample.check("@XUI-URI", VALID, &["SIP:unit-11@FIRE.example.org"]);
        sample.check(
            "@XUI-URI",
            "Wrong User Profile URI",
            &["sip:unit-12@fire.example.org", "sip:UNIT-11@fire.example.org", "nonsense"],
        );
        assert_eq!(sample.stored_at(None, None).verdict(), "Wrong User Profile URI");
        sample.stored_at(Some("sip:a@police.example.org"), None).check(
            "@XUI-URI",
            "unknown domain name",
            &["sip:a@police.example.org"],
        );
    }

    #[test]
    fn what_the_schema_requires_is_an_error_and_what_only_the_prose_requires_is_a_warning() {
        let sample = example(&USER_PROFILE);
        check_without(
            &sample,
            MISSING,
            "",
            "@XUI-URI @user-profile-index Common/MCPTTUserID/uri-entry Common/PrivateCall/entry/uri-entry ruleset/rule/@id",
        );
        check_without(
            &sample,
            MISSING,
            GROUP_CALL,
            "EmergencyCall/MCPTTGroupInitiation EmergencyCall/Recipient ImminentPerilCall/MCPTTGroupInitiation EmergencyAlert/Recipient",
        );
        check_without(
            &sample,
            WARNING,
            "Common",
            "@index UserAlias UserAlias/alias-entry UserAlias/alias-entry/@index MCPTTUserID MaxAffiliations PrivateCall MCPTT-group-call",
        );
        check_without(
            &sample,
            WARNING,
            GROUP_CALL,
            "MaxCalls MaxTransmissions EmergencyCall ImminentPerilCall EmergencyAlert Priority EmergencyCall/Recipient/entry/@index",
        );
        check_without(
            &sample,
            WARNING,
            "OnNetwork",
            "@index MCPTTGroupInfo UserInfoID MaxAffiliations ImplicitAffiliations MCPTTGroupInfo/@index",
        );
        check_without(&sample, WARNING, "", "ruleset OffNetwork/@index OffNetwork/MCPTTGroupInfo");
        check_without(
            &sample,
            VALID,
            "",
            "ProfileName Common OffNetwork OnNetwork ruleset/rule Common/MCPTTUserID/display-name",
        );
        assert_eq!(sample.repeat("Common/MaxAffiliations").verdict(), WARNING);
        assert_eq!(sample.repeat("Common/MCPTTUserID/uri-entry").verdict(), SCHEMA);
        let emptied = |keys: &str, parent: &str| {
            keys.split(' ').fold(sample.clone(), |rest, key| rest.remove(&format!("{parent}/{key}"))).verdict()
        };
        assert_eq!(emptied("ProfileName Common OffNetwork OnNetwork ruleset", ""), MISSING);
        assert_eq!(emptied("UserAlias MCPTTUserID MaxAffiliations PrivateCall MCPTT-group-call", "Common"), MISSING);
    }

    #[test]
    fn values() {
        let sample = example(&USER_PROFILE);
        for (path, min) in [
            ("Common/MaxAffiliations", 0),
            ("OnNetwork/MaxAffiliations", 0),
            ("Common/MCPTT-group-call/Priority", 0),
            ("Common/MCPTT-group-call/MaxCalls", 1),
            ("Common/MCPTT-group-call/MaxTransmissions", 1),
        ] {
            sample.check(path, VALID, &[&min.to_string(), "100000"]);
            sample.check(path, SCHEMA, &[&(min - 1).to_string(), "many"]);
        }
        sample.check("OnNetwork/PrivateCall/entry/uri-entry", VALID, &["tel:+15555550100"]);
        sample.check("OnNetwork/MCPTTGroupInfo/entry/uri-entry", SCHEMA, &["engine-1", ""]);
        sample.check("ProfileName/@xml:lang", VALID, &["de-CH", ""]);
        sample.check("ProfileName/@xml:lang", SCHEMA, &["de_CH", "1a"]);
    }

    #[test]
    fn all_fifteen_actions_are_booleans() {
        let names = "private-call manual-commencement automatic-commencement force-auto-answer failure-restriction \
             emergency-group-call emergency-private-call cancel-group-emergency cancel-private-emergency-call \
             imminent-peril-call cancel-imminent-peril activate-emergency-alert cancel-emergency-alert offnetwork imminent-peril-change";
        for path in names.split(' ').map(|name| format!("ruleset/rule/actions/allow-{name}")) {
            example(&USER_PROFILE).check(&path, VALID, &["true", "false"]);
            example(&USER_PROFILE).check(&path, SCHEMA, &["yes"]);
        }
        assert_eq!(USER_PROFILE.field(&"ruleset/rule/actions".into()).unwrap().children.len(), 15);
    }

    #[test]
    fn both_spellings_are_read() {
        let sample = example(&USER_PROFILE)
            .set("ruleset/rule/actions/allow-cancel-group-emergency", "true")
            .set("ruleset/rule/actions/allow-cancel-imminent-peril", "true");
        let other = sample
            .replace("<Common", "<common")
            .replace("</Common", "</common")
            .replace("MaxAffiliations", "MaxAffililations")
            .replace("group-emergency>", "group-emergency-call>")
            .replace("cancel-imminent-peril>", "cancel-imminent-peril-call>");
        assert_eq!(other.problems(), []);
        assert_eq!(other.replace(">8<", ">x<").verdict(), SCHEMA);
        assert!(other.set("Common/MaxAffiliations", "3").text.contains("<MaxAffililations>3<"));

        assert_eq!(sample.set("Common/Priority", "5").verdict(), WARNING);
        sample.remove("Common/MCPTT-group-call/Priority").check("Common/Priority", VALID, &["5"]);
    }

    #[test]
    fn sibling_indexes_and_rule_ids_are_unique() {
        let sample = example(&USER_PROFILE);
        sample.check("Common/PrivateCall/entry[2]/@index", NOT_UNIQUE, &["1", " 1 "]);
        sample.check("Common/PrivateCall/entry[2]/@index", VALID, &["01", "b"]);
        for path in ["Common", "OnNetwork", "OffNetwork/MCPTTGroupInfo", "Common/UserAlias/alias-entry", "ruleset/rule"]
        {
            assert_eq!(sample.repeat(path).verdict(), NOT_UNIQUE, "{path}");
        }
        assert_eq!(sample.repeat("ruleset/rule").problems()[0].selector, "user-profile/cp:ruleset/cp:rule%5B2%5D/@id");
        sample.check("ruleset/rule/@id", SCHEMA, &["1", "a b", ""]);
    }

    #[test]
    fn identity_conditions() {
        let (sample, identity) = (example(&USER_PROFILE), "ruleset/rule/conditions/identity");
        assert_eq!(sample.insert(identity).verdict(), SCHEMA);
        let one = sample.set(&format!("{identity}/one/@id"), "sip:a@a.org");
        assert_eq!([one.verdict(), one.remove(&format!("{identity}/one/@id")).verdict()], [VALID, MISSING]);
        assert_eq!(one.replace("<cp:identity>", "<cp:sphere value='work'/><cp:identity>").verdict(), VALID);
        sample.check(&format!("{identity}/many/except/@domain"), VALID, &["a.org"]);
        sample.check(&format!("{identity}/many/@domain"), SCHEMA, &["a b"]);
    }
}
