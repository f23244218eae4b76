//! The derived XSDs, as xmllint reads them.

use common::change::blank;
use common::model::Start;
use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, schema};

use crate::support::{Sample, all_fields, example, seed, xmllint};

/// xmllint's exit code for a document that its schema refuses.
const INVALID: i32 = 3;

/// Checks xmllint's exit code, and returns its messages.
#[track_caller]
fn validated(sample: &Sample, exit_code: i32) -> String {
    let files = [("s.xsd".into(), schema::xsd(sample.usage)), ("d.xml".into(), sample.text.clone())];
    let output = xmllint(&files, &["--schema", "s.xsd", "d.xml"]);
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(exit_code), "{messages}{}", sample.text);
    messages
}

#[track_caller]
fn assert_accepted(sample: &Sample) {
    validated(sample, 0);
}

#[test]
fn the_derived_schemas_accept_the_examples_new_documents_and_every_field() {
    for usage in usage::served() {
        let mut full = example(usage);
        assert_accepted(&full);
        assert_accepted(&full.with_text(blank::document(usage, &seed(usage))));
        for (path, field) in all_fields(usage).into_iter().filter(|(_, field)| field.value.is_some()) {
            let value = if matches!(field.start, Start::Empty | Start::Numbered(_))
                && field.value.unwrap().check("a").is_ok()
            {
                "a".into()
            } else {
                seed(usage).fill(field)
            };
            full = full.set(path.as_str(), &value);
        }
        assert_accepted(&full);
    }
}

#[test]
fn the_derived_schemas_refuse_wrong_values() {
    for (sample, words) in [
        (example(&UE_CONFIG).set("common/private-call/Max-Simul-Call-N10", "5"), "Max-Simul-Call-N10"),
        (example(&UE_CONFIG).remove("@domain"), "'domain' is required"),
        (example(&UE_INIT_CONFIG).set("on-network/HPLMN/service/MCIDMConnection/@PDNtype", "4"), "attribute 'PDNtype'"),
        (example(&UE_INIT_CONFIG).set("on-network/HPLMN/@PLMN", "1234"), "attribute 'PLMN'"),
        (example(&SERVICE_CONFIG).set("service-configuration-params/on-network/timer-TNG1", "P1D"), "timer-TNG1"),
        (example(&USER_PROFILE).set("ruleset/rule/actions/allow-offnetwork", "maybe"), "allow-offnetwork"),
        (example(&USER_PROFILE).set("Common/PrivateCall/entry[2]/@index", "1"), "Duplicate key"),
    ] {
        let messages = validated(&sample, INVALID);
        assert!(messages.contains(words), "“{words}” is not in: {messages}");
    }
}
