use common::xcap::multipart::{Part, parameter, parts};
use proptest::prelude::*;

use crate::support::{assert_refused, seeded};

#[test]
fn parameters_are_found_outside_quotes_and_brackets() {
    assert_eq!(parameter(r#""A \"; tag=1" <sip:a@b;tag=2> ; TAG = 3;lr"#, "tag"), Some("3"));
    assert_eq!(parameter("multipart/mixed; boundary=\"a;b\"", "boundary"), Some("a;b"));
    assert_eq!([parameter("sip:p;lr", "lr"), parameter("lr", "lr")], [Some(""), None]);
}

#[test]
fn a_body_that_is_cut_short_is_refused() {
    assert_refused(parts("multipart/mixed;boundary=b", "--b\r\n\r\ntext"), "no closing boundary");
}

#[test]
fn a_multipart_type_without_a_boundary_is_refused() {
    assert_refused(parts("multipart/mixed", "--\r\n\r\n----"), "has no boundary");
}

#[test]
fn a_body_of_another_type_is_its_own_single_part() {
    assert_eq!(parts("Text/XML; a=b", "x"), Ok(vec![Part { media_type: "text/xml".into(), body: "x" }]));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn parts_come_back_as_they_were_written(
        bodies in prop::collection::vec("(--bx|é|:|\n|\r\n|-|a){0,8}", 0..4),
        end in prop::sample::select(vec!["\r\n", "\n"]),
    ) {
        let part = |body| format!("--b {end}A: 1{end}content-type: A/B;c{end}{end}{body}{end}");
        let written: String = bodies.iter().map(part).collect();
        let text = format!("preamble{end}{written}--b--{end}epilogue");
        let expected: Vec<_> = bodies.iter().map(|body| Part { media_type: "a/b".into(), body }).collect();
        prop_assert_eq!(parts("multipart/mixed; boundary=b", &text), Ok(expected));
    }
}
