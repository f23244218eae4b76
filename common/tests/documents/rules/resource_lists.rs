use super::*;

/// The inside of a list, our verdict, and whether the published schema alone accepts it.
const CASES: &[(&str, &str, bool)] = &[
    ("<entry uri='sip:a@a.org'/><list/><external/><entry uri='sip:A@a.org'/><entry-ref ref='a/b'/><v:x/>", VALID, true),
    ("<list name='a' v:b='1'/><list name='a '/><list/><list/>", VALID, true),
    ("<entry uri='sip:a@a.org'/><list><entry uri='sip:a@a.org'/></list>", VALID, true),
    ("<entry uri='Отряд 1'/>", WARNING, true),
    ("<entry uri='sip:a@a.org'/><entry uri='sip:a@a.org'/>", NOT_UNIQUE, true),
    ("<list><list name='a'/><list name='a'/></list>", NOT_UNIQUE, true),
    ("<entry-ref ref='a'/><entry-ref ref='a'/>", NOT_UNIQUE, true),
    ("<external anchor='http://a.org/'/><external anchor='http://a.org/'/>", NOT_UNIQUE, true),
    ("<entry-ref ref='/a'/>", "ref is not a relative path reference", true),
    ("<entry-ref ref='http://a.org/a'/>", "ref is not a relative path reference", true),
    ("<external anchor='a/b'/>", "anchor is not an absolute HTTP URI", true),
    ("<external anchor='sip:a@a.org'/>", "anchor is not an absolute HTTP URI", true),
    ("<entry/>", SCHEMA, false),
    ("<entry uri='%zz'/>", SCHEMA, false),
    ("<list xml:lang='no good'/>", SCHEMA, false),
    ("<entry-ref/>", SCHEMA, false),
    ("<entry uri='sip:a@a.org' colour='red'/>", SCHEMA, false),
    ("<unknown/>", SCHEMA, false),
    ("<unknown xmlns=''/>", SCHEMA, false),
    ("text", SCHEMA, false),
    ("<entry uri='sip:a@a.org'/><display-name/>", SCHEMA, false),
    ("<display-name/><display-name/>", SCHEMA, false),
    ("<display-name v:a='1'/>", SCHEMA, false),
    ("<display-name><v:x/></display-name>", SCHEMA, false),
    ("<entry uri='sip:a@a.org'><v:x/><display-name/></entry>", SCHEMA, false),
    ("</list><v:x/><list>", SCHEMA, false),
    ("</list><entry uri='sip:a@a.org'/><list>", SCHEMA, false),
];

fn with(inside: &str) -> Sample {
    let namespace = RESOURCE_LISTS.namespace.uri;
    example(&RESOURCE_LISTS).with_text(format!(
        "<resource-lists xmlns='{namespace}' xmlns:v='urn:v'><list>{inside}</list></resource-lists>"
    ))
}

#[test]
fn the_schema_and_the_constraints_of_rfc_4826() {
    for (inside, verdict, _) in CASES {
        assert_eq!(with(inside).verdict(), *verdict, "{inside}");
    }
    assert_eq!(with("<v:x/><entry uri='sip:a@a.org'/>").verdict(), SCHEMA);
}

#[test]
fn the_published_schema_agrees() {
    let Some(schema) = crate::support::reference("schemas/ietf/resource-lists.xsd") else { return };
    for (inside, _, accepted) in CASES {
        let output = crate::support::xmllint(
            &[("d.xml".into(), with(inside).text)],
            &["--schema", schema.to_str().unwrap(), "d.xml"],
        );
        assert_eq!(output.status.success(), *accepted, "{inside}");
    }
}
