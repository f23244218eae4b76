use common::text::{clean, clean_code, fold};
use common::value::{ValueType, formats};
use proptest::prelude::*;

#[test]
fn a_form_stores_what_a_pasted_value_looks_like() {
    for (value_type, pasted, stored) in [
        (ValueType::Text, "Zoe\u{308}\u{a0}M\u{200b} – 1 ", "Zoë M – 1 "),
        (formats::GROUP_ID, "\u{202a}sip:engine\u{2013}1@a.org\u{202c}\u{a0}", "sip:engine-1@a.org"),
        (ValueType::at_least(1), "３.0", "3"),
        (ValueType::at_least(1), "1.000", "1.000"),
        (ValueType::Duration, "1\u{a0}min", "PT60S"),
    ] {
        assert_eq!(value_type.store(pasted), stored);
    }
}

/// Letters whose case, composition or width can vary, and characters that do not show.
const TRICKY_TEXT: &str = "[a-cA-C ßİ\u{301}\u{308}\u{a0}\u{200b}-\u{200d}\u{2011}\u{2013}éÅＡم👩]{0,12}";

proptest! {
    #![proptest_config(crate::support::seeded(256))]

    #[test]
    fn cleaning_and_folding_a_second_time_changes_nothing(text in TRICKY_TEXT) {
        for change in [clean, clean_code, fold] {
            prop_assert_eq!(change(&change(&text)), change(&text));
        }
    }

    #[test]
    fn text_folds_the_same_after_it_is_cleaned_or_put_in_lower_case(text in TRICKY_TEXT) {
        // The upgrade folds text that an earlier release has put in lower case.
        prop_assert_eq!(fold(&text.to_lowercase()), fold(&text));
        prop_assert_eq!(fold(&clean(&text)), fold(&text));
    }
}
