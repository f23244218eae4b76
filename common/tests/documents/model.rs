//! Rules that the description of every usage must follow.

use std::collections::BTreeSet;

use common::model::Start;
use common::usage::{self, Usage};

use crate::support::{all_fields, seed};

#[test]
fn keys_are_unique_among_siblings() {
    for usage in usage::served() {
        let fields = all_fields(usage);
        let paths: BTreeSet<_> = fields.iter().map(|(path, _)| path.as_str().replace("[1]", "")).collect();
        assert_eq!(paths.len(), fields.len(), "{usage:?}");
    }
}

#[test]
fn every_value_has_a_label_a_line_of_help_and_a_valid_start() {
    for usage in usage::served() {
        for (path, field) in all_fields(usage) {
            let Some(value_type) = field.value else { continue };
            assert!(!field.label.is_empty() && field.help.ends_with('.'), "{path}");
            if matches!(field.start, Start::Default(_) | Start::Example(_)) {
                assert_eq!(value_type.check(&seed(usage).fill(field)), Ok(()), "{path}");
            }
        }
    }
}

#[test]
fn media_types_are_read_in_either_spelling() {
    for content_type in [
        "application/vnd.3gpp.mcptt-ue-config+xml",
        "vnd.3gpp.mcptt-ue-config+xml",
        "Application/VND.3gpp.mcptt-ue-config+xml ; charset=UTF-8",
    ] {
        assert_eq!(Usage::by_media_type(content_type), Some(&usage::UE_CONFIG));
    }
    assert_eq!(Usage::by_media_type("text/vnd.3gpp.mcptt-ue-config+xml"), None);
}
