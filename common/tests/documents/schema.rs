//! The derived XSDs, as xmllint reads them.

use common::change::blank;
use common::model::Start;
use common::usage::{self, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, schema};

use crate::support::{Sample, all_fields, example, seed, xmllint};

const INVALID: i32 = 3;

#[track_caller]
fn check(sample: &Sample, exit_code: i32) {
    let files = [("s.xsd".into(), schema::xsd(sample.usage)), ("d.xml".into(), sample.text.clone())];
    let output = xmllint(&files, &["--schema", "s.xsd", "d.xml"]);
    assert_eq!(output.status.code(), Some(exit_code), "{}{}", String::from_utf8_lossy(&output.stderr), sample.text);
}

#[test]
fn they_accept_the_examples_new_documents_and_every_field() {
    for usage in usage::served() {
        let mut full = example(usage);
        check(&full, 0);
        check(&full.with_text(blank::document(usage, &seed(usage))), 0);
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
        check(&full, 0);
    }
}

#[test]
fn they_refuse_wrong_values() {
    check(&example(&UE_CONFIG).set("common/private-call/Max-Simul-Call-N10", "5"), INVALID);
    check(&example(&UE_CONFIG).remove("@domain"), INVALID);
    check(&example(&UE_INIT_CONFIG).set("on-network/HPLMN/service/MCIDMConnection/@PDNtype", "4"), INVALID);
    check(&example(&UE_INIT_CONFIG).set("on-network/HPLMN/@PLMN", "1234"), INVALID);
    check(&example(&SERVICE_CONFIG).set("service-configuration-params/on-network/timer-TNG1", "P1D"), INVALID);
    check(&example(&USER_PROFILE).set("ruleset/rule/actions/allow-offnetwork", "maybe"), INVALID);
    check(&example(&USER_PROFILE).set("Common/PrivateCall/entry[2]/@index", "1"), INVALID);
}
