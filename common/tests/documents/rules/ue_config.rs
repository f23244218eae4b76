use super::*;

const GROUP_CALL: &str = "common/MCPTT-Group-Call";
const PRIORITY: &str = "common/MCPTT-Group-Call/Prioritized-MCPTT-Group/MCPTT-Group-Priority";
const RELAYED: &str = "on-network/Relay-Service/Relay-MCPTT-Groups/Relay-MCPTT-Group-ID";

#[test]
fn counts_and_priorities_have_bounds() {
    let sample = example(&UE_CONFIG);
    check_bounds(&sample, "common/private-call/Max-Simul-Call-N10", (1, 4), RANGE);
    check_bounds(&sample, &format!("{PRIORITY}/@group-priority-hierarchy"), (1, 8), RANGE);
    for name in ["Max-Simul-Call-N4", "Max-Simul-Trans-N5"] {
        sample.check(&format!("{GROUP_CALL}/{name}"), VALID, &["1", "100000"]);
        sample.check(&format!("{GROUP_CALL}/{name}"), RANGE, &["0", "-1"]);
    }
}

#[test]
fn a_number_is_written_as_xml_schema_writes_an_integer() {
    let sample = example(&UE_CONFIG);
    sample.check("common/private-call/Max-Simul-Call-N10", VALID, &[" 4\n", "+4", "04"]);
    sample.check("common/private-call/Max-Simul-Call-N10", SCHEMA, &["", "two", "2.0", "1 2", "٣", "\u{a0}2"]);
}

#[test]
fn a_group_id_is_a_sip_or_tel_uri() {
    let sample = example(&UE_CONFIG);
    for row in [PRIORITY, RELAYED] {
        sample.check(&format!("{row}/@MCPTT-Group-ID"), VALID, &["sip:g@a.org", "sips:g@a.org", "tel:+15555550100"]);
        sample.check(
            &format!("{row}/@MCPTT-Group-ID"),
            SEMANTIC,
            &["", "g@a.org", "sip:", "http://a.org", "sip:a b@a.org"],
        );
    }
}

#[test]
fn a_group_with_two_priorities_draws_a_warning() {
    let sample = example(&UE_CONFIG);
    sample.check(&format!("{PRIORITY}/@MCPTT-Group-ID"), WARNING, &["sip:engine-1@fire.example.org"]);
}

#[test]
fn a_relay_service_code_has_24_bits_in_decimal_or_hexadecimal() {
    let sample = example(&UE_CONFIG);
    let code = format!("{RELAYED}/@Relay-Service-Code");
    check_bounds(&sample, &code, (0, 16_777_215), SEMANTIC);
    sample.check(&code, VALID, &["0x0", "0xFFFFFF", "0xabc"]);
    sample.check(&code, SEMANTIC, &["0x1000000", "0x", "0x+1", "FF", ""]);
}

#[test]
fn a_user_is_named_by_a_uri() {
    let sample = example(&UE_CONFIG);
    sample.check("uri", VALID, &["sip:unit-11@fire.example.org"]);
    sample.check("uri", SCHEMA, &["unit-11"]);
}

#[test]
fn the_preference_for_ipv6_is_a_boolean() {
    let sample = example(&UE_CONFIG);
    sample.check("on-network/IPv6Preferred", VALID, &["true", "false", "1", "0"]);
    sample.check("on-network/IPv6Preferred", SCHEMA, &["yes", "TRUE", ""]);
}

#[test]
fn each_section_is_optional_but_one_must_be_there() {
    let sample = example(&UE_CONFIG);
    check_without(&sample, VALID, "", "common on-network mcptt-UE-id on-network/Relay-Service");
    assert_eq!(sample.remove("common").remove("on-network").verdict(), SEMANTIC);
}

#[test]
fn a_section_may_not_be_repeated() {
    let sample = example(&UE_CONFIG);
    assert_eq!(sample.repeat("common").verdict(), SEMANTIC);
    assert_eq!(sample.replace("<common>", "<common/><common>").verdict(), SEMANTIC);
    assert_eq!(sample.repeat("on-network").verdict(), SEMANTIC);
    assert_eq!(sample.repeat("common/private-call").verdict(), SCHEMA);
}

#[test]
fn the_list_of_priorities_may_be_empty() {
    let sample = example(&UE_CONFIG);
    assert_eq!(sample.remove(PRIORITY).remove(PRIORITY).verdict(), VALID);
}

#[test]
fn a_section_must_have_its_mandatory_fields() {
    let sample = example(&UE_CONFIG);
    check_without(&sample, MISSING, "common", "private-call private-call/Max-Simul-Call-N10 MCPTT-Group-Call");
    check_without(&sample, MISSING, GROUP_CALL, "Max-Simul-Call-N4 Max-Simul-Trans-N5 Prioritized-MCPTT-Group");
    check_without(&sample, MISSING, PRIORITY, "@MCPTT-Group-ID @group-priority-hierarchy");
    check_without(&sample, MISSING, RELAYED, "@MCPTT-Group-ID @Relay-Service-Code");
    check_without(&sample, MISSING, "on-network", "IPv6Preferred");
}
