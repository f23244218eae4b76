use super::*;

/// Contents of a list that the published schema accepts, each with our verdict. RFC 4826 asks more than its schema.
const WITHIN_THE_SCHEMA: &[(&str, &str)] = &[
    ("<entry uri='sip:a@a.org'/><list/><external/><entry uri='sip:A@a.org'/><entry-ref ref='a/b'/><v:x/>", VALID),
    ("<list name='a' v:b='1'/><list name='a '/><list/><list/>", VALID),
    ("<entry uri='sip:a@a.org'/><list><entry uri='sip:a@a.org'/></list>", VALID),
    ("<entry uri='Отряд 1'/>", WARNING),
    ("<entry uri='sip:a@a.org'/><entry uri='sip:a@a.org'/>", NOT_UNIQUE),
    ("<list><list name='a'/><list name='a'/></list>", NOT_UNIQUE),
    ("<entry-ref ref='a'/><entry-ref ref='a'/>", NOT_UNIQUE),
    ("<external anchor='http://a.org/'/><external anchor='http://a.org/'/>", NOT_UNIQUE),
    ("<entry-ref ref='/a'/>", "ref is not a relative path reference"),
    ("<entry-ref ref='http://a.org/a'/>", "ref is not a relative path reference"),
    ("<external anchor='a/b'/>", "anchor is not an absolute HTTP URI"),
    ("<external anchor='sip:a@a.org'/>", "anchor is not an absolute HTTP URI"),
];

/// Contents of a list that the published schema refuses.
const AGAINST_THE_SCHEMA: &[&str] = &[
    "<entry/>",
    "<entry uri='%zz'/>",
    "<list xml:lang='no good'/>",
    "<entry-ref/>",
    "<entry uri='sip:a@a.org' colour='red'/>",
    "<unknown/>",
    "<unknown xmlns=''/>",
    "text",
    "<entry uri='sip:a@a.org'/><display-name/>",
    "<display-name/><display-name/>",
    "<display-name v:a='1'/>",
    "<display-name><v:x/></display-name>",
    "<entry uri='sip:a@a.org'><v:x/><display-name/></entry>",
    "</list><v:x/><list>",
    "</list><entry uri='sip:a@a.org'/><list>",
];

fn with(inside: &str) -> Sample {
    let namespace = RESOURCE_LISTS.namespace.uri;
    example(&RESOURCE_LISTS).with_text(format!(
        "<resource-lists xmlns='{namespace}' xmlns:v='urn:v'><list>{inside}</list></resource-lists>"
    ))
}

#[test]
fn the_constraints_of_rfc_4826_apply_on_top_of_its_schema() {
    for (inside, verdict) in WITHIN_THE_SCHEMA {
        assert_eq!(with(inside).verdict(), *verdict, "{inside}");
    }
}

#[test]
fn what_breaks_the_schema_of_rfc_4826_is_refused() {
    for inside in AGAINST_THE_SCHEMA {
        assert_eq!(with(inside).verdict(), SCHEMA, "{inside}");
    }
    assert_eq!(with("<v:x/><entry uri='sip:a@a.org'/>").verdict(), SCHEMA);
}

#[test]
fn the_published_schema_agrees() {
    let Some(schema) = crate::support::reference("schemas/ietf/resource-lists.xsd") else { return };
    let accepts = |inside: &str| {
        let files = [("d.xml".into(), with(inside).text)];
        crate::support::xmllint(&files, &["--schema", schema.to_str().unwrap(), "d.xml"]).status.success()
    };
    for (inside, _) in WITHIN_THE_SCHEMA {
        assert!(accepts(inside), "{inside}");
    }
    for inside in AGAINST_THE_SCHEMA {
        assert!(!accepts(inside), "{inside}");
    }
}
