//! Any file as a list. The first byte says which kind of list, and whether the rest is one part of a workbook.
#![no_main]

use std::io::{Cursor, Write};
use std::sync::LazyLock;

use common::wire::import::Reading;
use tables::{Holds, Report, Room, Table, Term, Vocabulary, guard, unguard};
use zip::write::SimpleFileOptions;

static VOCABULARIES: LazyLock<[Vocabulary; 2]> = LazyLock::new(|| {
    let mut id = Term::new("mcptt_id", "ID", Holds::Codes);
    id.usual_headings = &["radio ID"];
    id.vague_headings = &["ID"];
    let mut groups = Term::new("groups", "Groups", Holds::Codes);
    groups.is_list = true;
    let others = [("name", Holds::Text), ("MaxCalls", Holds::Numbers), ("time", Holds::Times), ("on", Holds::YesOrNo)];
    let terms =
        Vec::from_iter([id, groups].into_iter().chain(others.map(|(name, holds)| Term::new(name, name, holds))));
    let could_be_key = |text: &str| !text.contains(' ');
    [Vocabulary::with_headings(terms.clone(), could_be_key), Vocabulary::simple(terms, could_be_key)]
});

/// A change to a packed file hardly ever gets past its checksum, so the fuzzer's bytes are packed here.
fn xlsx(styles_and_sheet: &[u8]) -> Vec<u8> {
    let relationship = |kind: &str, target: &str| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationships><Relationship Id='r' Type='{kind}' Target='{target}'/></Relationships>")
    };
    let mut parts = styles_and_sheet.splitn(2, |&byte| byte == 0);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("_rels/.rels", relationship("officeDocument", "xl/workbook.xml").as_bytes()),
        ("xl/workbook.xml", b"<workbook><sheets><sheet name='A' r:id='r'/></sheets></workbook>"),
        ("xl/_rels/workbook.xml.rels", relationship("worksheet", "worksheets/a.xml").as_bytes()),
        ("xl/styles.xml", parts.next().unwrap_or_default()),
        ("xl/worksheets/a.xml", parts.next().unwrap_or_default()),
    ] {
        let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(name, stored).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn xls(stream: &[u8]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    file.create_stream("Workbook").unwrap().write_all(stream).unwrap();
    file.into_inner().into_inner()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, rest)) = input.split_first() else { return };
    let bytes = match choice / 2 % 4 {
        1 => xlsx(rest),
        2 => xls(rest),
        _ => rest.to_vec(),
    };
    let mut report = Report::new("list");
    let vocabulary = &VOCABULARIES[usize::from(choice % 2)];
    match Table::open(&bytes, vocabulary, &Reading::default(), &mut Room::default(), &mut report) {
        None => assert!(report.has_faults(), "a refusal has a cause"),
        Some(table) => {
            let mut entries = table.entries();
            let mut previous = 0;
            while let Some(entry) = entries.next(&mut report) {
                assert!(std::mem::replace(&mut previous, entry.number) < entry.number, "rows come once, in order");
                assert!(entry.get(Vocabulary::KEY).is_some() || report.has_faults(), "an entry has its key");
            }
        }
    }
    assert!(report.notes().iter().all(|note| note.starts_with("list")));
    if let Ok(text) = str::from_utf8(rest) {
        assert_eq!(unguard(&guard(text)), text);
    }
});
