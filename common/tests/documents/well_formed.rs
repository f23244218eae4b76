//! Our verdict on well-formedness, against xmllint's.

use common::usage;
use common::xml::{Document, MAX_BYTES, XmlErrorKind};
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use crate::support::{example, seeded, xmllint};

const GOOD: &[&str] = &[
    "<a/>",
    "\u{feff}<?xml version='1.0' encoding='utf-8' standalone='yes' ?>\n<!-- c --><?p d?><a/><!---->\n",
    "<a b = '>\"' c=\"&#x1F600;&#10;&lt;\"\n></a\n>",
    "<ü:é xmlns:ü='urn:x' xml:lang='de'>]] > <![CDATA[<&]]]]></ü:é>",
    "<a xmlns='urn:x' xmlns:p='urn:x' b='1' p:b='2'><c xmlns=''/></a>",
    "<a xmlns:xml='http://www.w3.org/XML/1998/namespace'/>",
    "<?xml-stylesheet href='a'?><a/>",
];

const BAD: &[&str] = &[
    "",
    " ",
    "text",
    "<a>",
    "</a>",
    "<a></b>",
    "<a/><a/>",
    "<a/>x",
    "x<a/>",
    "<a/>&amp;",
    "<a/><![CDATA[]]>",
    "< a/>",
    "<a/ >",
    "<></>",
    "<1a/>",
    "<a:b:c xmlns:a='urn:x'/>",
    "<:a/>",
    "<a b/>",
    "<a b=c/>",
    "<a b='1'c='2'/>",
    "<a b='1' b='2'/>",
    "<a b='<'/>",
    "<a b='&'/>",
    "<a>&</a>",
    "<a>&nbsp;</a>",
    "<a>&#0;</a>",
    "<a>&#xD800;</a>",
    "<a>&#xFFFE;</a>",
    "<a>&#X41;</a>",
    "<a>&#+65;</a>",
    "<a>\u{1}</a>",
    "<a>\u{ffff}</a>",
    "<a>]]></a>",
    "<a><!-- -- --></a>",
    "<a><!-- ---></a>",
    "<a><!--></a>",
    "<a><![cdata[x]]></a>",
    "<a><?xml version='1.0'?></a>",
    "<a><?XmL?></a>",
    "<a><??></a>",
    "<a><?></a>",
    "<a><?p:q?></a>",
    " <?xml version='1.0'?><a/>",
    "<?xml?><a/>",
    "<?xml encoding='UTF-8'?><a/>",
    "<?xml encoding='UTF-8' version='1.0'?><a/>",
    "<?xml version='2.0'?><a/>",
    "<?xml version='1.0' standalone='maybe'?><a/>",
    "<p:a/>",
    "<a p:b='1'/>",
    "<a><b xmlns:p='urn:x'/><p:c/></a>",
    "<a xmlns:p=''/>",
    "<a xmlns:xml='urn:x'/>",
    "<a xmlns:xmlns='urn:x'/>",
    "<xmlns:a/>",
    "<a xmlns:p='http://www.w3.org/XML/1998/namespace'/>",
    "<a xmlns='http://www.w3.org/2000/xmlns/'/>",
    "<a xmlns:p='urn:x' xmlns:q='urn:x' p:b='1' q:b='2'/>",
    "<a xmlns:p='urn:x' xmlns:p='urn:y'/>",
    "\u{feff}\u{feff}<a/>",
    "<a></a b>",
];

/// xmllint exits with 0 after a namespace error, so its messages are read instead.
fn xmllint_accepts(texts: &[String]) -> Vec<bool> {
    let files: Vec<_> = texts.iter().enumerate().map(|(index, text)| (format!("{index}.xml"), text.clone())).collect();
    let names: Vec<_> = files.iter().map(|(name, _)| name.as_str()).collect();
    let messages = String::from_utf8_lossy(&xmllint(&files, &names).stderr).into_owned();
    // xmllint also objects to a namespace name that is no URI, but such a document is still well-formed.
    let errors = messages
        .lines()
        .filter(|line| line.contains(" error : ") && !line.contains("is not a valid URI") && !line.contains(": xmlns"));
    let also = messages.lines().filter(|line| line.contains("Empty XML namespace"));
    let refused: Vec<_> = errors.chain(also).filter_map(|line| line.split(':').next()).collect();
    names.iter().map(|name| !refused.contains(name)).collect()
}

#[test]
fn we_and_xmllint_agree_on_the_hard_cases() {
    for (texts, expected) in [(GOOD, true), (BAD, false)] {
        let texts: Vec<_> = texts.iter().map(|text| text.to_string()).collect();
        for (text, theirs) in texts.iter().zip(xmllint_accepts(&texts)) {
            assert_eq!((Document::parse(text.as_str()).is_ok(), theirs), (expected, expected), "{text:?}");
        }
    }
}

fn mutated() -> impl Strategy<Value = String> {
    let pieces = [
        "",
        "<",
        ">",
        "/",
        "&",
        ";",
        "'",
        "\"",
        "=",
        ":",
        " ",
        "-",
        "--",
        "?",
        "!",
        "]]>",
        "<!--",
        "-->",
        "<![CDATA[",
        "&#",
        "&lt;",
        "é",
        "\u{b}",
        "x",
        "1",
        "cp:",
        "<x/>",
        "<?x?>",
        " xmlns:v='urn:v'",
    ];
    let sources: Vec<_> = usage::ALL
        .iter()
        .map(|usage| example(usage).text.split_once('\n').unwrap().1.to_owned())
        .chain(GOOD[2..].iter().map(|text| text.to_string()))
        .collect();
    let change = (any::<prop::sample::Index>(), 0..3_usize, prop::sample::select(pieces.to_vec()));
    (prop::sample::select(sources), prop::collection::vec(change, 1..3)).prop_map(|(source, changes)| {
        let mut characters: Vec<char> = source.chars().collect();
        for (place, length, piece) in changes {
            let start = place.index(characters.len());
            characters.splice(start..characters.len().min(start + length), piece.chars());
        }
        characters.into_iter().collect()
    })
}

#[test]
fn we_and_xmllint_agree_on_mutated_documents() {
    let mut runner = TestRunner::new(seeded(0));
    let strategy = mutated();
    let texts: Vec<_> = (0..4000).map(|_| strategy.new_tree(&mut runner).unwrap().current()).collect();
    let theirs = xmllint_accepts(&texts);
    for (text, theirs) in texts.iter().zip(&theirs) {
        let ours = Document::parse(text.as_str());
        assert_eq!(ours.is_ok(), *theirs, "{:?} for {text}", ours.err());
    }
    let accepted = theirs.iter().filter(|accepted| **accepted).count();
    assert!((400..3600).contains(&accepted), "the mutations are one-sided: {accepted} were accepted");
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_text_is_refused_or_kept_whole(text in mutated()) {
        if let Ok(document) = Document::parse(text.as_str()) {
            prop_assert_eq!(document.text(), text);
            for usage in usage::ALL {
                let problems = common::validate::validate(usage, &document, &example(usage).context);
                prop_assert!(problems.is_sorted_by_key(|problem| problem.position));
            }
        }
    }
}

fn refusal(bytes: impl AsRef<[u8]>) -> Option<XmlErrorKind> {
    Document::from_bytes(bytes.as_ref()).err().map(|error| error.kind)
}

#[test]
fn elements_may_be_nested_64_deep() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert_eq!([refusal(nested(64)), refusal(nested(65))], [None, Some(XmlErrorKind::TooDeep)]);
}

#[test]
fn a_document_may_be_as_large_as_the_limit() {
    let sized = |size: usize| format!("<a>{}</a>", " ".repeat(size - 7));
    assert_eq!([refusal(sized(MAX_BYTES)), refusal(sized(MAX_BYTES + 1))], [None, Some(XmlErrorKind::TooLarge)]);
}

#[test]
fn a_doctype_is_refused() {
    assert_eq!(refusal("<!DOCTYPE a [<!ENTITY e SYSTEM 'e.txt'>]><a>&e;</a>"), Some(XmlErrorKind::Doctype));
}

#[test]
fn other_encodings_are_named_as_such() {
    let utf16: Vec<u8> = "<a/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let with_mark = [&[0xff, 0xfe], utf16.as_slice()].concat();
    for bytes in [
        b"<a>\xe9</a>".as_slice(),
        b"<?xml version='1.0' encoding='ISO-8859-1'?><a/>",
        &utf16,
        &with_mark,
        b"\n\0<\0",
        b"\0\0\0<",
    ] {
        assert!(matches!(refusal(bytes), Some(XmlErrorKind::NotUtf8(_))), "{bytes:?}");
    }
}

#[test]
fn values_are_normalised_as_xml_says() {
    let document =
        Document::parse("<a b='1\r\n2\t3&#10;4'>x\r\ny\r&#13;<![CDATA[&lt;\r\n]]><!-- -->&amp;</a>").unwrap();
    assert_eq!(document.root().attribute("b").unwrap().value(), "1 2 3\n4");
    assert_eq!(document.root().text(), "x\ny\n\r&lt;\n&");
}
