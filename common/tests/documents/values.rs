use common::value::uri::Identity;
use common::value::{Flaw, ValueType, duration};
use proptest::prelude::*;

use crate::support::seeded;

#[test]
fn a_typed_duration_is_stored_in_seconds_and_shown_in_short() {
    for (typed, stored, shown) in [
        ("90", "PT90S", "1m30s"),
        ("1m30s", "PT90S", "1m30s"),
        ("300ms", "PT0.3S", "300ms"),
        (" 1 H 2 min ", "PT3720S", "1h2m"),
        ("1.5m", "PT90S", "1m30s"),
        ("1.25", "PT1.25S", "1.25s"),
        ("0", "PT0S", "0s"),
        ("PT0H10M0S", "PT0H10M0S", "10m"),
        ("PT0.0001S", "PT0.0001S", "PT0.0001S"),
    ] {
        assert_eq!(
            (ValueType::Duration.store(typed), ValueType::Duration.display(stored)),
            (stored.into(), shown.into())
        );
    }
}

#[test]
fn an_unclear_duration_is_refused() {
    for unclear in ["1m30", "30s1m", "1,5", "-5", "0.5ms", "soon", "m", ""] {
        assert_eq!(ValueType::Duration.check(&ValueType::Duration.store(unclear)), Err(Flaw::Shape), "{unclear}");
    }
}

#[test]
fn a_sip_or_tel_uri_has_a_canonical_form() {
    for (text, canonical) in [
        ("SIP:Unit-11@FIRE.example.org", "sip:Unit-11@fire.example.org"),
        ("sips:a%20b@192.0.2.1:5061;transport=tls", "sips:a%20b@192.0.2.1:5061;transport=tls"),
        ("sip:a@[2001:DB8::1]", "sip:a@[2001:db8::1]"),
        ("tel:+1-555-555-0100", "tel:+15555550100"),
        ("tel:112;phone-context=example.org", "tel:112;phone-context=example.org"),
    ] {
        assert_eq!(Identity::parse(text).unwrap().canonical, canonical);
    }
}

#[test]
fn a_malformed_uri_or_one_of_another_scheme_is_no_identity() {
    for wrong in [
        "sip:",
        "sip:@a.org",
        "sip:a@",
        "sip:a@b@a.org",
        "sip:a%2@a.org",
        "sip:a@a.org:99999",
        "sip:a@a.org;",
        "sip:a@[::g]",
        "sip:é@a.org",
        "tel:",
        "tel:+",
        "tel:112",
        "mailto:a@a.org",
    ] {
        assert_eq!(Identity::parse(wrong), None, "{wrong}");
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_shown_duration_types_back_to_the_same_time(milliseconds in 0..100_000_000_u64) {
        let stored = ValueType::Duration.store(&format!("{milliseconds}ms"));
        prop_assert_eq!(duration::milliseconds(&stored), Some(milliseconds));
        prop_assert_eq!(ValueType::Duration.store(&ValueType::Duration.display(&stored)), stored);
    }

    #[test]
    fn a_canonical_identity_is_its_own_canonical_form(text in "(sip|SIPS|tel):[a+1][aZ1.@:;=%\\[\\]é-]{0,8}") {
        if let Some(identity) = Identity::parse(&text) {
            prop_assert_eq!(Identity::parse(&identity.canonical), Some(identity));
        }
    }
}
