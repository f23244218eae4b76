//! XCAP node operations, apart from any usage. Names without a prefix are in no namespace here.

use common::validate::{Fault, Problem};
use common::xcap::node::{self, Selector, SelectorError};
use common::xml::{Document, escape_attribute, is_xml_char};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::{reference, seeded};

const TEXT: &str = "<r xmlns:p='urn:p'>\n <a k='1'/> <!--c--> <a k=\"2\">t</a>\n <b/> \
                    <p:a p:k='a/~~/[é]?&amp;&quot;'><c xmlns='urn:c'/></p:a>\n</r>";
const QUERY: &str = "xmlns(x=urn:p)xmlns(y=urn:c)";

fn selector(text: &str) -> Selector {
    Selector::parse(text, QUERY).unwrap()
}

fn get(text: &str, path: &str) -> Option<String> {
    node::get(&Document::parse(text).unwrap(), &selector(path), "")
}

fn try_put(text: &str, path: &str, body: impl AsRef<[u8]>) -> Result<(String, bool), Problem> {
    let changed = node::put(&Document::parse(text).unwrap(), &selector(path), "", Fault::Schema, body.as_ref());
    changed.map(|(document, created)| (document.text().to_owned(), created))
}

fn delete(text: &str, path: &str) -> Result<String, &'static str> {
    let deleted = node::delete(&Document::parse(text).unwrap(), &selector(path), "").ok_or("not found")?;
    deleted.map(|document| document.text().to_owned()).map_err(|problem| problem.fault().unwrap().name())
}

#[test]
fn each_form_of_selector_picks_its_node() {
    let first = "<a k='1'/>";
    for (path, expected) in [
        ("*", TEXT),
        ("r/b", "<b/>"),
        ("r/a[1]", first),
        ("*/*[01]", first),
        ("r/*[3]", "<b/>"),
        ("r/a[@k='1']", first),
        ("r/*[@k=\"&#49;\"]", first),
        ("r[1]/a[1][@k=\"1\"]", first),
        ("r/a[1]/@k", "'1'"),
        ("r/a[2]/@k", "\"2\""),
        ("r/x:a[@x:k='a/~~/[é]?&amp;\"']/y:c", "<c xmlns='urn:c'/>"),
        ("r/x:a/z:c?xmlns(z=urn:c)", "<c xmlns='urn:c'/>"),
        ("r/x:a/y:c/namespace::*", "<c xmlns=\"urn:c\" xmlns:p=\"urn:p\"/>"),
        ("r/x:a/namespace::*", "<p:a xmlns:p=\"urn:p\"/>"),
    ] {
        assert_eq!(get(TEXT, path).as_deref(), Some(expected), "{path}");
    }
}

#[test]
fn a_selector_that_fits_no_node_or_several_picks_nothing() {
    for path in [
        "a",
        "r/a",
        "r/*",
        "r/a[0]",
        "r/a[3]",
        "r/a[99999999999999999999]",
        "r/a[2][@k='1']",
        "r/x:a/c",
        "r/x:a/@k",
        "r/a/@k",
        "r/x:a/y:c/@xmlns",
        "r/x:a/*[@xmlns='urn:c']",
    ] {
        assert_eq!(get(TEXT, path), None, "{path}");
    }
}

#[test]
fn a_step_outside_the_grammar_is_not_understood() {
    for path in [
        "@k",
        "namespace::*",
        "r/text()",
        "r/..",
        "r/@*",
        "r/@k/a",
        "r/a[last()]",
        "r/a[@k=1]",
        "r/a[@k='1'][1]",
        "r/a[@k='1",
        "r/a[@k='<']",
        "r/a[1]x",
        "r/x:*",
        "r/[1]",
    ] {
        let Err(SelectorError::Extension(step)) = Selector::parse(path, QUERY) else { panic!("{path}") };
        assert_eq!(step, path.split('/').find(|step| *step != "r").unwrap());
    }
}

#[test]
fn an_empty_step_is_refused() {
    for path in ["", "r/", "r//a", "/r"] {
        assert_eq!(Selector::parse(path, QUERY), Err(SelectorError::EmptyStep), "{path}");
    }
}

#[test]
fn a_prefix_that_the_query_does_not_bind_is_refused() {
    for path in ["p:r", "r/@p:k", "r[@p:k='1']"] {
        assert_eq!(Selector::parse(path, QUERY), Err(SelectorError::UnboundPrefix("p".into())), "{path}");
    }
}

#[test]
fn the_query_binds_a_prefix_despite_escapes_and_other_parts() {
    let document = Document::parse("<r xmlns='urn:(a)^)' xml:lang='en'/>").unwrap();
    for query in [
        "xmlns(x=urn:(a)^^^))",
        "xmlns(x=urn:old) other(xmlns(x=b)) xmlns(x = urn:^(a^)^^^))xpointer(/a)",
        "xmlns(xml=urn:no)&xmlns(x=urn:(a)^^^))",
    ] {
        assert_eq!(
            node::get(&document, &Selector::parse("x:r/@xml:lang", query).unwrap(), "").as_deref(),
            Some("'en'"),
            "{query}"
        );
    }
}

#[test]
fn a_new_element_goes_where_its_selector_will_find_it() {
    let a = "<a k='3'/>";
    let d = "<d/>";
    for (path, body, follows) in [
        ("r/a[@k='3']", a, "t</a>"),
        ("r/a[3]", a, "t</a>"),
        ("r/a[2][@k='3']", a, "<a k='1'/>"),
        ("r/a[1][@k='3']", a, "'urn:p'>\n "),
        ("r/*[1][@k='3']", a, "'urn:p'>\n "),
        ("r/*[4][@k='3']", a, "<b/>"),
        ("r/*[@k='3']", a, "</p:a>\n"),
        ("r/*[5]", d, "</p:a>"),
        ("r/d", d, "</p:a>\n"),
        ("r/d[1]", d, "</p:a>\n"),
        ("r/a[2]/*", d, ">t"),
        ("r/x:d", "<p:d/>", "</p:a>\n"),
    ] {
        assert_eq!(
            try_put(TEXT, path, body).unwrap(),
            (TEXT.replace(follows, &format!("{follows}{body}")), true),
            "{path}"
        );
    }
}

#[test]
fn a_put_changes_only_the_text_of_its_node() {
    let created = |from, to| Ok((TEXT.replace(from, to), true));
    let replaced = |from, to| Ok((TEXT.replace(from, to), false));
    assert_eq!(try_put(TEXT, "r/b/d", "\u{feff}<d/>\r\n"), created("<b/>", "<b><d/></b>"));
    assert_eq!(try_put(TEXT, "r/*[3]", "<d> </d>"), replaced("<b/>", "<d> </d>"));
    assert_eq!(try_put(TEXT, "r", "<r/>"), replaced(TEXT, "<r/>"));
    assert_eq!(try_put(TEXT, "r/a[1]/@k", "\"'&lt;\""), replaced("k='1'", "k=\"'&lt;\""));
    assert_eq!(try_put(TEXT, "r/b/@k", "''"), created("<b/>", "<b k=''/>"));
    assert_eq!(try_put(TEXT, "r/b/@x:k", "'v'"), created("<b/>", "<b p:k='v'/>"));
    assert_eq!(try_put(TEXT, "r/b/@xml:lang", "'en'"), created("<b/>", "<b xml:lang='en'/>"));
    assert_eq!(
        try_put(TEXT, "r/b/@p:k?xmlns(p=urn:new)", "'v'"),
        created("<b/>", "<b xmlns:p1=\"urn:new\" p1:k='v'/>")
    );
}

#[track_caller]
fn assert_put_fails(error: &str, path: &str, bodies: &[&[u8]]) {
    for body in bodies {
        let problem = try_put(TEXT, path, body).unwrap_err();
        assert_eq!(problem.fault().unwrap().name(), error, "{path} {}", String::from_utf8_lossy(body));
    }
}

#[test]
fn an_elements_body_must_be_exactly_one_element() {
    let no_fragments: &[&[u8]] = &[
        b"",
        b"text",
        b"<d>",
        b"<d/><d/>",
        b"<d/>x",
        b"<!--c--><d/>",
        b"<q:d/>",
        b"</r><r>",
        b"<d/></r><!--",
        b"<?xml version='1.0'?><d/>",
    ];
    for path in ["r/d", "r/b", "r/d[7]", "r"] {
        assert_put_fails("not-xml-frag", path, no_fragments);
    }
}

#[test]
fn an_attributes_body_must_be_exactly_one_quoted_value() {
    assert_put_fails(
        "not-xml-att-value",
        "r/b/@k",
        &[b"", b"v", b"'", b"'v\"", b"'<'", b"'&'", b"'a' x='b'", b"'\x01'"],
    );
}

#[test]
fn a_body_must_be_in_utf_8() {
    assert_put_fails("not-utf-8", "r/d", &[b"<d>\xe9</d>", b"<\0d\0/\0>\0"]);
    assert_put_fails("not-utf-8", "r/b/@k", &[b"'\xe9'"]);
}

#[test]
fn a_put_is_refused_if_its_selector_would_not_find_the_new_node() {
    for (path, body) in [
        ("r/d", "<e/>"),
        ("r/b", "<e/>"),
        ("r/a", "<a/>"),
        ("r/a[4]", "<a/>"),
        ("r/a[0]", "<a/>"),
        ("r/a[@k='3']", "<a k='4'/>"),
        ("r/a[@k='1']", "<a k='4'/>"),
        ("r/a[1]", "<e/>"),
        ("r/x:d", "<d/>"),
        ("e", "<e/>"),
        ("r", "<e/>"),
        ("r/a[@k='1']/@k", "'4'"),
        ("r/b/@xmlns", "'urn:b'"),
    ] {
        assert_put_fails("cannot-insert", path, &[body.as_bytes()]);
    }
}

#[test]
fn a_put_without_a_parent_names_the_closest_ancestor() {
    for (path, ancestor) in [("e/d", ""), ("r/a/d", "r"), ("r/a[@k='1']/d/e", "r/a%5B@k%3D%271%27%5D"), ("r/d/@k", "r")]
    {
        let problem = try_put(TEXT, path, "<d/>").unwrap_err();
        assert_eq!((problem.fault(), problem.selector.split('?').next().unwrap()), (Some(Fault::NoParent), ancestor));
    }
}

#[test]
fn a_delete_keeps_the_white_space_around_an_element() {
    assert_eq!(delete(TEXT, "r/a[2]"), Ok(TEXT.replace("<a k=\"2\">t</a>", "")));
    assert_eq!(delete(TEXT, "r/a[@k='1']/@k"), Ok(TEXT.replace(" k='1'", "")));
}

#[test]
fn a_delete_is_refused_unless_it_removes_one_inner_node_and_is_idempotent() {
    for (path, error) in [
        ("r/a[1]", "cannot-delete"),
        ("r/*[3]", "cannot-delete"),
        ("r", "schema-validation-error"),
        ("r/a", "not found"),
        ("r/b/@k", "not found"),
    ] {
        assert_eq!(delete(TEXT, path), Err(error), "{path}");
    }
}

#[test]
fn insertions_match_the_examples_of_rfc_4825_section_8_2_3() {
    let Some(file) = reference("spec/rfc/rfc4825-examples.json") else { return };
    let examples: serde_json::Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    let start = examples["section_8_2_3"]["start"].as_str().unwrap();
    let cases = examples["section_8_2_3"]["each_from_start"].as_array().unwrap();
    assert_eq!(cases.len(), 8);
    for case in cases {
        let [path, body, expected] = ["selector", "body", "document"].map(|name| case[name].as_str().unwrap());
        assert_eq!(try_put(start, path, body).unwrap(), (expected.to_owned(), true), "{path}");
    }
}

/// Content with few names and keys, so that selectors often meet something. No element is written `<a/>`.
fn content() -> impl Strategy<Value = String> {
    let filler = select(vec!["", "\n  ", "text", "<!-- c -->", "<?p?>", "<![CDATA[<a>]]>"]).prop_map(str::to_owned);
    filler.prop_recursive(3, 16, 4, |inner| {
        let element = ("[ab]", "( k='[12]')?", inner.clone())
            .prop_map(|(name, key, inside)| format!("<{name}{key}>{inside}</{name}>"));
        prop::collection::vec(prop_oneof![3 => element, 1 => inner], 1..4).prop_map(|parts| parts.concat())
    })
}

fn path() -> impl Strategy<Value = String> {
    "r(/[ab*](\\[[1-3]\\])?(\\[@k='[12]'\\])?){1,2}"
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn get_returns_what_was_put_and_delete_takes_an_insertion_back(
        inside in content(),
        path in path(),
        name in "[ab]",
        key in "( k='[12]')?",
        more in content(),
    ) {
        let before = format!("<r>{inside}</r>");
        let body = format!("<{name}{key}>{more}</{name}>");
        let old = get(&before, &path);
        if let Ok((after, created)) = try_put(&before, &path, &body) {
            prop_assert_eq!((get(&after, &path), created), (Some(body.clone()), old.is_none()));
            prop_assert_eq!(try_put(&after, &path, &body).unwrap(), (after.clone(), false));
            let undone = match old {
                Some(old) => try_put(&after, &path, old).unwrap().0,
                None => delete(&after, &path).unwrap(),
            };
            prop_assert_eq!(undone, before);
        }
    }

    #[test]
    fn any_attribute_value_travels_whole(inside in content(), pick: Index, value in any::<String>(), quote in "['\"]") {
        let before = format!("<r>{inside}</r>");
        let document = Document::parse(before.as_str()).unwrap();
        let elements: Vec<_> = document.elements().collect();
        let path = node::selector_of(*pick.get(&elements), "@new", "").replace("%5B", "[").replace("%5D", "]");
        let body = format!("{quote}{}{quote}", escape_attribute(&value.replace(|c| !is_xml_char(c), "")));
        let (after, _) = try_put(&before, &path, &body).unwrap();
        prop_assert_eq!(get(&after, &path), Some(body.clone()));
        let tested = path.replace("/@new", &format!("[@new={body}]"));
        prop_assert!(get(&after, &tested).is_some());
        prop_assert_eq!(delete(&after, &path), Ok(before));
    }

    #[test]
    fn a_selector_that_parses_and_picks_something_can_be_put_back(
        path in "[rab*/\\[\\]@='\"12kx:?é^()]{0,12}",
        query in "[xmlns()=^ x]{0,12}",
    ) {
        let document = Document::parse(TEXT).unwrap();
        if let Ok(selector) = Selector::parse(&format!("r/{path}"), &query)
            && let Some(body) = node::get(&document, &selector, "")
        {
            let (changed, _) = node::put(&document, &selector, "", Fault::Schema, body.as_bytes()).unwrap();
            prop_assert_eq!(changed.text(), TEXT);
        }
    }
}
