//! One roster, in many spellings and formats, always gives the same documents.

use unicode_normalization::UnicodeNormalization;

use super::writers::{Cell, Merge, Quotes, Sheet, number, text, texts};
use super::*;
use crate::support::Dice;

struct Person {
    badge: u32,
    first: &'static str,
    last: &'static str,
    alias: Option<&'static str>,
    groups: &'static [(&'static str, &'static str)],
    private_calls: bool,
    most_calls: u8,
}

const NORTH: (&str, &str) = ("north", "Station 1");
const COMMAND: (&str, &str) = ("cmd", "Commandement Général");
const PEOPLE: [Person; 5] = [
    Person {
        badge: 42,
        first: "Zoë",
        last: "Müller",
        alias: Some("Red 1"),
        groups: &[NORTH, COMMAND],
        private_calls: false,
        most_calls: 3,
    },
    Person {
        badge: 7,
        first: "José",
        last: "Núñez, Jr",
        alias: None,
        groups: &[NORTH],
        private_calls: false,
        most_calls: 2,
    },
    Person {
        badge: 1001,
        first: "Sam \"Ace\"",
        last: "O'Lee",
        alias: Some("A & <B>"),
        groups: &[],
        private_calls: true,
        most_calls: 1,
    },
    Person {
        badge: 300,
        first: "Søren",
        last: "Na",
        alias: Some("=7"),
        groups: &[COMMAND],
        private_calls: true,
        most_calls: 4,
    },
    Person {
        badge: 9,
        first: "Ann",
        last: "Total",
        alias: None,
        groups: &[NORTH],
        private_calls: false,
        most_calls: 4,
    },
];

fn clean_roster() -> String {
    let mut rows = vec![texts(&["mcptt_id", "name", "aliases", "groups", "allow-private-call", "MaxCalls"])];
    rows.extend(PEOPLE.iter().map(|person| {
        texts(&[
            &id(&format!("{:04}", person.badge)),
            &format!("{} {}", person.first, person.last),
            person.alias.unwrap_or_default(),
            &Vec::from_iter(person.groups.iter().map(|(short, _)| id(short))).join(";"),
            &person.private_calls.to_string(),
            &person.most_calls.to_string(),
        ])
    }));
    Sheet::of(rows).csv(",", "\n", Quotes::Always)
}

/// The characters that a roster may use.
#[derive(Clone, Copy, PartialEq)]
enum Charset {
    Windows1252,
    Unicode,
}

#[derive(Clone, Copy, PartialEq)]
enum NameColumns {
    FirstAndLast,
    FullName,
}

/// The same text as another keyboard or a web page would give it.
fn respelt(plain: &str, charset: Charset, dice: &mut Dice) -> Cell {
    match dice.below(if charset == Charset::Unicode { 7 } else { 4 }) {
        _ if plain.is_empty() => text(dice.pick::<&str>(&["", " ", "N/A", "n/a", "-", "TBD"])),
        0 => text(plain),
        1 => text(&format!("  {plain}\u{a0}")),
        2 => text(&plain.replace(' ', "\u{a0}")),
        // The import distrusts a result of 0, because programs that cannot calculate write it for every formula.
        3 if plain != "0" => Cell::Formula(Some(plain.into())),
        4 => text(&plain.nfd().collect::<String>()),
        5 => text(&format!("\u{202a}{plain}\u{202c}")),
        6 => text(&plain.replace(' ', " \u{200b}")),
        _ => text(plain),
    }
}

fn row_of(person: &Person, names: NameColumns, charset: Charset, dice: &mut Dice) -> Vec<Cell> {
    let badge = format!("{:04}", person.badge);
    let ids = [
        number(person.badge.into(), "0000", &badge),
        text(&badge),
        text(&id(&badge)),
        text(&format!("{badge}@{FIRE}")),
    ];
    let groups = person
        .groups
        .iter()
        .map(|(short, name)| dice.pick(&[short.to_string(), id(short), name.to_string(), name.to_uppercase()]).clone());
    let groups = groups.collect::<Vec<_>>().join(dice.pick::<&str>(&["; ", ", ", "\n", "|"]));
    let words = if person.private_calls { ["yes", "Y", "x", "1"] } else { ["no", "N", "Off", "0"] };
    let calls = f64::from(person.most_calls);
    let counts = [
        number(calls, "General", &calls.to_string()),
        number(calls, "0.00", &format!("{calls:.2}")),
        text(&format!("{calls:.1}")),
    ];
    let name = format!("{} {}", person.first, person.last);
    let (first, last) = match names {
        NameColumns::FirstAndLast => (person.first, person.last),
        NameColumns::FullName => (name.as_str(), "Captain"),
    };
    vec![
        dice.pick(&ids).clone(),
        respelt(first, charset, dice),
        respelt(last, charset, dice),
        respelt(person.alias.unwrap_or_default(), charset, dice),
        respelt(&groups, charset, dice),
        if dice.below(3) == 0 {
            Cell::Boolean(person.private_calls)
        } else {
            respelt(dice.pick::<&str>(&words), charset, dice)
        },
        dice.pick(&counts).clone(),
    ]
}

fn untidy_roster(charset: Charset, dice: &mut Dice) -> Sheet {
    const PRIVATE_CALLS_COLUMN: usize = 5;
    let names = *dice.pick(&[NameColumns::FirstAndLast, NameColumns::FullName]);
    let has_halves = names == NameColumns::FirstAndLast;
    let headings = texts(&[
        dice.pick::<&str>(&["mcptt_id", "User ID", "RADIO ID", "MCPTT-ID"]),
        dice.pick::<&str>(if has_halves { &["First name", "Given Name"] } else { &["Name", "Full name"] }),
        dice.pick::<&str>(if has_halves { &["Last name", "Surname"] } else { &["Rank", "Remarks"] }),
        dice.pick::<&str>(&["aliases", "Call sign", "Callsign"]),
        dice.pick::<&str>(&["groups", "Talkgroups", "Talk group(s)"]),
        "allow-private-call",
        "MaxCalls",
    ]);
    let mut order = Vec::from_iter(0..headings.len());
    (1..order.len()).for_each(|last| order.swap(last, dice.below(last + 1)));
    let arranged = |row: &[Cell]| Vec::from_iter(order.iter().map(|&column| row[column].clone()));
    let merged_column = order.iter().position(|&column| column == PRIVATE_CALLS_COLUMN).unwrap() as u16;

    let mut sheet = Sheet::of([texts(&["Roster, as of May"]), vec![]].into_iter().take(dice.below(3)).collect());
    sheet.rows.push(arranged(&headings));
    for shift in PEOPLE.chunk_by(|one, next| one.private_calls == next.private_calls) {
        let top = sheet.rows.len() as u16;
        match dice.below(5) {
            0 => sheet.rows.push(texts(&[dice.pick::<&str>(&["North", "B Shift", "STATION 2", "Reserve:"])])),
            1 => {
                sheet.rows.push(texts(&["Harbour"]));
                sheet.merges.push(Merge::across(top, 0..=6));
            }
            2 => sheet.rows.extend([vec![], arranged(&headings)]),
            _ => {}
        }
        let top = sheet.rows.len();
        sheet.rows.extend(shift.iter().map(|person| arranged(&row_of(person, names, charset, dice))));
        if shift.len() > 1 && dice.below(2) == 0 {
            sheet.rows[top + 1..].iter_mut().for_each(|row| row[merged_column as usize] = Cell::Empty);
            sheet.merges.push(Merge::down(merged_column, top as u16..=sheet.rows.len() as u16 - 1));
        }
    }
    if dice.below(2) == 0 {
        sheet.rows.push(vec![text(dice.pick::<&str>(&["Total", "TOTAL:", "Grand total"])), number(5.0, "0", "5")]);
    }
    sheet
}

async fn with_groups() -> World {
    let world = World::new().await;
    for (short, name) in [NORTH, COMMAND] {
        world.add_group(short, name).await;
    }
    world
}

#[tokio::test]
async fn every_spelling_and_format_of_a_roster_gives_the_same_documents() {
    let world = with_groups().await;
    let clean = world.preview(clean_roster()).await;
    assert_eq!((clean.created, obstacles(&clean), &clean.notes), (5, vec![], &vec![]));
    for seed in 0..40 {
        let dice = &mut Dice(seed);
        let charset = if seed % 3 == 0 { Charset::Windows1252 } else { Charset::Unicode };
        let sheet = untidy_roster(charset, dice);
        let separator = *dice.pick::<&str>(&[",", ";", "\t", "|", ", "]);
        let line_end = *dice.pick::<&str>(&["\n", "\r\n", "\r"]);
        let csv = sheet.csv(separator, line_end, *dice.pick(&[Quotes::Always, Quotes::WhereNeeded]));
        let encoded = match seed % 3 {
            0 => encoding_rs::WINDOWS_1252.encode(&csv).0.into_owned(),
            1 => format!("\u{feff}{csv}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            _ => csv.clone().into(),
        };
        for (format, bytes) in ["xlsx", "xls", "ods", "csv"].iter().zip(sheet.workbooks().into_iter().chain([encoded]))
        {
            let preview = world.preview(bytes).await;
            let said = (obstacles(&preview), &preview.notes);
            assert!(
                preview.can_apply && preview.fingerprint == clean.fingerprint,
                "{seed}, {format}: {said:#?}\n{csv}"
            );
        }
    }
}

/// LibreOffice calculated and saved these files from one sheet, so they do not rest on our own writers.
#[tokio::test]
async fn a_stations_roster_as_a_spreadsheet_saves_it_means_what_it_shows() {
    for extension in ["xlsx", "xls", "ods", "csv"] {
        let world = with_groups().await;
        let notes = world.import(std::fs::read(format!("tests/fixtures/station.{extension}")).unwrap()).await;
        assert_eq!(world.users().await, ["0007", "0042", "0300", "1001"], "{extension}");
        assert_eq!(world.values("0042", NAME).await, ["Zoë Müller"]);
        assert_eq!(world.values("0300", NAME).await, ["Łukasz Wałęsa"]);
        assert_eq!(world.values("0042", ALIASES).await, ["N-42"]);
        assert_eq!(world.values("0042", GROUPS).await, [id("north"), id("cmd")]);
        assert_eq!(world.values("0300", GROUPS).await, [""; 0]);
        assert_eq!(world.values("1001", MOST_CALLS).await, ["2"]);
        // A CSV file has no merged cells.
        let merged = if extension == "csv" { "true" } else { "false" };
        for (user, allowed) in [("0042", "false"), ("0007", merged), ("1001", "false"), ("0300", "true")] {
            assert_eq!(world.values(user, PRIVATE_CALLS).await, [allowed], "{user} in {extension}");
        }
        assert_has(
            &notes.join("\n"),
            &[
                "column “Notes” (H): The column is not known",
                "rows 4, 7 (2 in all): “North” is taken for a section's title, and its row is left out. \
                 Likewise “South side”.",
                "row 9, column “Talkgroups” (E): “N/A” is a placeholder",
                "row 10: “Total” is taken for a total",
            ],
        );
    }
}
