//! Text files that are not in Unicode.

use encoding_rs::*;

use super::*;

fn roster(encoding: &'static Encoding, names: &[&str]) -> Vec<u8> {
    let rows: String = names.iter().enumerate().map(|(row, name)| format!("u{row},{name}\n")).collect();
    encoding.encode(&format!("mcptt_id,name\n{rows}")).0.into_owned()
}

fn named(encoding: &str) -> Reading {
    let mut reading = Reading::default();
    reading.encoding = Some(encoding.into());
    reading
}

#[tokio::test]
async fn the_encoding_is_detected_and_a_note_shows_a_name_as_it_would_be_stored() {
    let world = World::new().await;
    let western =
        ["Søren Kjær", "José Núñez", "Zoë Müller", "Émile Lefèvre", "João Gonçalves", "Åsa Öberg", "Niccolò", "Þórður"];
    let mut cases = Vec::from_iter(western.iter().map(|name| (WINDOWS_1252, std::slice::from_ref(name))));
    cases.extend([
        (WINDOWS_1252, &western[..]),
        (WINDOWS_1250, &["Łukasz Wałęsa"]),
        (WINDOWS_1250, &["Jiří Dvořák", "Tomáš Černý"]),
        (WINDOWS_1250, &["Szűcs Győző"]),
        (ISO_8859_2, &["Paweł Wiśniewski", "Małgorzata Dąbrowska"]),
        (WINDOWS_1254, &["Şahin Yılmaz", "Ayşe Doğan"]),
        (WINDOWS_1251, &["Иван Петров"]),
        (WINDOWS_1253, &["Γιώργος Παπαδόπουλος"]),
        (SHIFT_JIS, &["山田太郎", "さとう はなこ"]),
        (MACINTOSH, &["José Núñez", "Zoë Müller"]),
        (MACINTOSH, &["René Lefèvre"]),
    ]);
    for (encoding, names) in cases {
        let preview = world.preview(roster(encoding, names)).await;
        let said = format!("{names:?} in {}: {:?} {:?}", encoding.name(), obstacles(&preview), preview.notes);
        assert!(preview.fingerprint == world.preview(roster(UTF_8, names)).await.fingerprint, "{said}");
        assert_has(&preview.notes[0], &[&format!("That stores “{}”", names[0]), "--encoding"]);
    }
}

#[tokio::test]
async fn a_named_encoding_overrides_the_guess_but_not_a_byte_order_mark() {
    let world = World::new().await;
    let right = world.preview(roster(UTF_8, &["Čech"])).await.fingerprint;
    let marked = ["\u{feff}".as_bytes(), &roster(UTF_8, &["Čech"])].concat();
    for (bytes, name) in [
        (roster(WINDOWS_1250, &["Čech"]), "windows-1250"),
        (roster(WINDOWS_1250, &["Čech"]), "CP 1250"),
        (marked, "latin2"),
    ] {
        let preview = world.plan_with(bytes, named(name)).await.preview;
        assert_eq!((preview.fingerprint, preview.notes), (right.clone(), vec![]));
    }
}

#[tokio::test]
async fn a_named_encoding_that_is_unknown_or_does_not_fit_is_refused() {
    let world = World::new().await;
    for (name, cause) in [("klingon", "“klingon” is not known"), ("utf-8", "Line 2 is not in UTF-8")] {
        assert_has(
            &obstacles(&world.plan_with(roster(WINDOWS_1250, &["Čech"]), named(name)).await.preview)[0],
            &[cause],
        );
    }
}

#[tokio::test]
async fn letters_that_cannot_be_told_are_refused() {
    let world = World::new().await;
    let mixed = [roster(UTF_8, &["José"]), b"u9,Ren\xe9 M\xfcller\n".to_vec()].concat();
    assert_has(&world.fault(mixed).await, &["Line 3 is not in UTF-8, but other lines are"]);
    // This is “Jürgen Müller” in the code page of DOS.
    assert_has(
        &world.fault(b"mcptt_id,name\nu1,J\x81rgen M\x81ller\n").await,
        &["line 2 cannot be told", "--encoding"],
    );
}
