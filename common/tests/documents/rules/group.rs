use super::*;
use common::usage::GROUP;

const MEMBER: &str = "list-service/list/entry";
const WRONG_URI: &str = "Wrong Group URI";

fn check(key: &str, verdict: &str, values: &[&str]) {
    example(&GROUP).check(&format!("list-service/{key}"), verdict, values);
}

#[test]
fn ids_and_codes_are_hexadecimal_of_a_fixed_length() {
    for key in ["off-network-ProSe-layer-2-group-id", "off-network-ProSe-relay-service-code"] {
        check(key, VALID, &["000000", "ffFFff", " 00A001\n"]);
        check(key, SCHEMA, &["", "00A0", "00A00100", "00A00", "00G001", "0x00A0"]);
    }
    for key in ["list/entry/user-info-id", "tmgi"] {
        check(key, VALID, &["0000000A0011"]);
        check(key, SCHEMA, &["00A001", "0000000A001100"]);
    }
    check("off-network-ProSe-media-PPPP", SCHEMA, &["5", "0g"]);
}

#[test]
fn a_priority_is_0_to_255() {
    check_bounds(&example(&GROUP), "list-service/on-network-group-priority", (0, 255), SCHEMA);
    check_bounds(&example(&GROUP), &format!("{MEMBER}/user-priority"), (0, 255), SCHEMA);
}

#[test]
fn the_multicast_address_must_be_in_a_multicast_range() {
    let key = "off-network-IP-multicast-address";
    check(key, VALID, &["224.0.0.0", "239.255.255.255", "ff3e::1", "FF02::1"]);
    check(key, SCHEMA, &["223.255.255.255", "240.0.0.0", "fe80::1", "233.252.0", "group.example.org", ""]);
}

#[test]
fn a_pdn_type_that_does_not_fit_the_address_draws_a_warning() {
    check("off-network-PDN-type", VALID, &["IPv4"]);
    check("off-network-PDN-type", WARNING, &["IPv6", "4"]);
}

#[test]
fn a_timer_is_any_xml_schema_duration_that_is_not_negative() {
    check("on-network-hang-timer", VALID, &["PT30S", "P1D", "P1Y2M3DT4H5M6.5S", "PT0S"]);
    check("on-network-hang-timer", SCHEMA, &["30", "P", "PT", "P1DT", "P1S", "P1D1Y", "-PT5S", "PT1D"]);
}

#[test]
fn a_flag_has_no_content() {
    check("on-network-disabled", VALID, &[""]);
    check("on-network-disabled", SCHEMA, &["false"]);
}

#[test]
fn a_participant_type_is_free_text() {
    check("list/entry/participant-type", VALID, &["dispatch supervisor", "chair"]);
}

#[test]
fn a_member_is_listed_once_however_spelt() {
    let sample = example(&GROUP);
    let second = format!("{MEMBER}[2]/@uri");
    sample.check(&second, NOT_UNIQUE, &["sip:unit-11@fire.example.org", "SIP:unit-11@FIRE.example.org"]);
    sample.check(&second, VALID, &["sip:Unit-11@fire.example.org", "sip:unit-11@rail.example.org", "tel:+15555550100"]);
    sample.check(&second, SCHEMA, &["unit-12"]);
    let problems = sample.set(&second, "sip:unit-11@fire.example.org").problems();
    assert_eq!(problems[0].selector, "group/list-service/list/entry%5B2%5D/@uri");
}

#[test]
fn the_id_agrees_with_the_path() {
    check("@uri", VALID, &["SIP:engine-1@Fire.example.org"]);
    check("@uri", WRONG_URI, &["sip:engine-2@fire.example.org", "sip:Engine-1@fire.example.org"]);
    assert_eq!(example(&GROUP).stored_at(Some("sip:fire.example.org"), Some("fire.example.org")).verdict(), WRONG_URI);
    assert_eq!(example(&GROUP).stored_at(None, None).verdict(), "unknown domain name");
}

#[test]
fn the_list_service_has_an_order_and_other_namespaces_have_none() {
    let sample = example(&GROUP);
    let name = "<display-name>Engine 1</display-name>";
    let owner = "<gi:owner>fire.example.org</gi:owner>";
    assert_eq!(sample.replace(name, "").replace("</list>", &format!("</list>{name}")).verdict(), SCHEMA);
    assert_eq!(sample.replace(owner, "").replace("<list>", &format!("{owner}<list>")).verdict(), SCHEMA);
    assert_eq!(
        sample.replace(owner, "").replace("</list>", &format!("</list><v:x xmlns:v='urn:v'/>{owner}")).verdict(),
        VALID
    );
    assert_eq!(sample.replace("</list>", "</list><members/>").verdict(), SCHEMA);
    assert_eq!(
        sample.replace("</list>", "</list><gi:mcdata-protect-media>true</gi:mcdata-protect-media>").verdict(),
        VALID
    );
}

#[test]
fn a_misspelt_element_gets_a_suggestion() {
    let sample = example(&GROUP);
    assert!(sample.replace("gi:owner", "gi:ownr").problems()[0].message.ends_with("Did you mean owner?"));
}

#[test]
fn the_live_state_takes_nothing_else() {
    let sample = example(&GROUP).set("list-service/live-state/call-ongoing", "true");
    assert_eq!(sample.verdict(), WARNING);
    assert_eq!(sample.replace("</mc:live-state>", "<gi:on-network-disabled/></mc:live-state>").verdict(), SCHEMA);
    assert_eq!(sample.replace("</mc:call-ongoing>", "<gi:owner/></mc:call-ongoing>").verdict(), SCHEMA);
    sample.check("list-service/live-state/emergency-status", SCHEMA, &["fire"]);
}
