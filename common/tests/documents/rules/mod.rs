//! Every constraint of clause 7, on both sides of each bound. Names and phrases are spelt out here, so that a mistake
//! in the model cannot pass by agreeing with itself.

mod all_kinds;
mod group;
mod resource_lists;
mod service_config;
mod ue_config;
mod ue_init_config;
mod user_profile;

use common::usage::{self, RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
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

/// Checks that both bounds are valid, and that a number beyond either gets the verdict.
#[track_caller]
fn check_bounds(sample: &Sample, path: &str, (min, max): (i64, i64), verdict: &str) {
    sample.check(path, VALID, &[&min.to_string(), &max.to_string()]);
    sample.check(path, verdict, &[&(min - 1).to_string(), &(max + 1).to_string(), &"9".repeat(30)]);
}

/// Checks the verdict on the sample without each of the keys in turn. Spaces separate the keys.
#[track_caller]
fn check_without(sample: &Sample, verdict: &str, parent: &str, keys: &str) {
    for key in keys.split(' ') {
        assert_eq!(sample.remove(&format!("{parent}/{key}")).verdict(), verdict, "without {parent}/{key}");
    }
}
