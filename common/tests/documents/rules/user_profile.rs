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
fn lacking_what_the_schema_requires_is_an_error() {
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
        "EmergencyCall/MCPTTGroupInitiation EmergencyCall/Recipient \
         ImminentPerilCall/MCPTTGroupInitiation EmergencyAlert/Recipient",
    );
}

#[test]
fn lacking_what_only_the_prose_requires_is_a_warning() {
    let sample = example(&USER_PROFILE);
    check_without(
        &sample,
        WARNING,
        "Common",
        "@index UserAlias UserAlias/alias-entry UserAlias/alias-entry/@index MCPTTUserID MaxAffiliations \
         PrivateCall MCPTT-group-call",
    );
    check_without(
        &sample,
        WARNING,
        GROUP_CALL,
        "MaxCalls MaxTransmissions EmergencyCall ImminentPerilCall EmergencyAlert Priority \
         EmergencyCall/Recipient/entry/@index",
    );
    check_without(
        &sample,
        WARNING,
        "OnNetwork",
        "@index MCPTTGroupInfo UserInfoID MaxAffiliations ImplicitAffiliations MCPTTGroupInfo/@index",
    );
    check_without(&sample, WARNING, "", "ruleset OffNetwork/@index OffNetwork/MCPTTGroupInfo");
}

#[test]
fn the_optional_parts_may_be_left_out() {
    let sample = example(&USER_PROFILE);
    check_without(
        &sample,
        VALID,
        "",
        "ProfileName Common OffNetwork OnNetwork ruleset/rule Common/MCPTTUserID/display-name",
    );
}

#[test]
fn a_repeated_field_is_an_error_only_where_the_schema_forbids_it() {
    let sample = example(&USER_PROFILE);
    assert_eq!(sample.repeat("Common/MaxAffiliations").verdict(), WARNING);
    assert_eq!(sample.repeat("Common/MCPTTUserID/uri-entry").verdict(), SCHEMA);
}

#[test]
fn the_profile_and_its_common_section_may_not_be_empty() {
    let sample = example(&USER_PROFILE);
    let emptied = |keys: &str, parent: &str| {
        keys.split(' ').fold(sample.clone(), |rest, key| rest.remove(&format!("{parent}/{key}"))).verdict()
    };
    assert_eq!(emptied("ProfileName Common OffNetwork OnNetwork ruleset", ""), MISSING);
    assert_eq!(emptied("UserAlias MCPTTUserID MaxAffiliations PrivateCall MCPTT-group-call", "Common"), MISSING);
}

#[test]
fn counts_and_the_priority_have_only_a_lower_bound() {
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
}

#[test]
fn an_entry_holds_a_uri() {
    let sample = example(&USER_PROFILE);
    sample.check("OnNetwork/PrivateCall/entry/uri-entry", VALID, &["tel:+15555550100"]);
    sample.check("OnNetwork/MCPTTGroupInfo/entry/uri-entry", SCHEMA, &["engine-1", ""]);
}

#[test]
fn a_language_is_a_language_tag_or_empty() {
    let sample = example(&USER_PROFILE);
    sample.check("ProfileName/@xml:lang", VALID, &["de-CH", ""]);
    sample.check("ProfileName/@xml:lang", SCHEMA, &["de_CH", "1a"]);
}

#[test]
fn all_fifteen_actions_are_booleans() {
    let names = "private-call manual-commencement automatic-commencement force-auto-answer failure-restriction \
         emergency-group-call emergency-private-call cancel-group-emergency cancel-private-emergency-call \
         imminent-peril-call cancel-imminent-peril activate-emergency-alert cancel-emergency-alert \
         offnetwork imminent-peril-change";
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
}

#[test]
fn the_priority_may_stand_in_either_place_but_draws_a_warning_in_both() {
    let sample = example(&USER_PROFILE);
    assert_eq!(sample.set("Common/Priority", "5").verdict(), WARNING);
    sample.remove("Common/MCPTT-group-call/Priority").check("Common/Priority", VALID, &["5"]);
}

#[test]
fn sibling_indexes_and_rule_ids_are_unique() {
    let sample = example(&USER_PROFILE);
    sample.check("Common/PrivateCall/entry[2]/@index", NOT_UNIQUE, &["1", " 1 "]);
    sample.check("Common/PrivateCall/entry[2]/@index", VALID, &["01", "b"]);
    for path in ["Common", "OnNetwork", "OffNetwork/MCPTTGroupInfo", "Common/UserAlias/alias-entry", "ruleset/rule"] {
        assert_eq!(sample.repeat(path).verdict(), NOT_UNIQUE, "{path}");
    }
    assert_eq!(
        sample.repeat("ruleset/rule").problems()[0].selector,
        "user-profile/n1:ruleset/n1:rule%5B2%5D/@id?xmlns(n1=urn:ietf:params:xml:ns:common-policy)"
    );
}

#[test]
fn a_rules_id_is_an_xml_name() {
    let sample = example(&USER_PROFILE);
    sample.check("ruleset/rule/@id", SCHEMA, &["1", "a b", ""]);
}

#[test]
fn a_rules_conditions_follow_the_common_policy_schema() {
    let sample = example(&USER_PROFILE);
    let identity = "ruleset/rule/conditions/identity";
    assert_eq!(sample.insert(identity).verdict(), SCHEMA);
    assert_eq!(sample.replace("<cp:actions>", "<cp:condition/><cp:actions>").verdict(), WARNING);
    let one = sample.set(&format!("{identity}/one/@id"), "sip:a@a.org");
    assert_eq!([one.verdict(), one.remove(&format!("{identity}/one/@id")).verdict()], [VALID, MISSING]);
    assert_eq!(one.replace("<cp:identity>", "<cp:sphere value='work'/><cp:identity>").verdict(), VALID);
    sample.check(&format!("{identity}/many/except/@domain"), VALID, &["a.org"]);
    sample.check(&format!("{identity}/many/@domain"), SCHEMA, &["a b"]);
}
