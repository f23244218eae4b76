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
        sample.check(&format!("{row}/@MCPTT-Group-ID"), VALID, &["sip:g@a.org", "sips:g@a.org", "tel:+15555550100"]);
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
    assert_eq!(sample.replace("<common>", "<common/><common>").verdict(), SEMANTIC);
    assert_eq!(sample.repeat("on-network").verdict(), SEMANTIC);
    assert_eq!(sample.repeat("common/private-call").verdict(), SCHEMA);
    assert_eq!(sample.remove(PRIORITY).remove(PRIORITY).verdict(), VALID);
    check_without(&sample, MISSING, "common", "private-call private-call/Max-Simul-Call-N10 MCPTT-Group-Call");
    check_without(&sample, MISSING, GROUP_CALL, "Max-Simul-Call-N4 Max-Simul-Trans-N5 Prioritized-MCPTT-Group");
    check_without(&sample, MISSING, PRIORITY, "@MCPTT-Group-ID @group-priority-hierarchy");
    check_without(&sample, MISSING, RELAYED, "@MCPTT-Group-ID @Relay-Service-Code");
    check_without(&sample, MISSING, "on-network", "IPv6Preferred");
}
