//! Reading what people type for a handset.

use common::handset::matching::Handset;
use proptest::prelude::*;

use crate::support::{assert_refused, seeded};

const URN: &str = "urn:gsma:imei:35209900-176148-0";

#[test]
fn an_imei_is_read_as_labels_print_it() {
    for typed in [
        "352099001761481",
        "35209900176148",
        "35 209900 176148 1",
        "35-209900-176148-1",
        " IMEI: 352099/00/176148/1\t",
        "35\u{a0}209900\u{a0}176148\u{a0}0",
        "IMEISV 3520990017614823",
        "URN:GSMA:IMEI:35209900-176148-7;svn=42",
        "<urn:gsma:imei:35209900-176148-0>",
    ] {
        assert_eq!(
            Handset::from_typed(typed).map(|(handset, doubt)| (handset.urn(), doubt)),
            Ok((URN.into(), None)),
            "{typed}"
        );
    }
}

#[test]
fn a_wrong_check_digit_raises_a_doubt() {
    assert!(Handset::from_typed("352099001761482").unwrap().1.unwrap().contains("check digit"));
}

#[test]
fn what_is_no_imei_is_refused() {
    for typed in
        ["", "3520990017614", "35209900176148123", "3.52099E+14", "urn:gsma:imei:352099001761480", "٣٥209900176148"]
    {
        assert_refused(Handset::from_typed(typed), "no IMEI");
    }
}

#[test]
fn another_urn_is_put_in_lower_case_only_where_its_case_does_not_count() {
    assert_eq!(Handset::from_typed("URN:UUID:AB-CD").unwrap().0.urn(), "urn:uuid:ab-cd");
    assert_eq!(Handset::from_typed("urn:Vendor:AB").unwrap().0.urn(), "urn:vendor:AB");
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn what_is_read_reads_back_from_its_urn(typed in "(urn:(gsma:imei:|uuid:))?[0-9 é-]{12,20}") {
        if let Ok((handset, _)) = Handset::from_typed(&typed) {
            prop_assert_eq!(Handset::from_urn(&handset.urn()), Some(handset));
        }
    }
}
