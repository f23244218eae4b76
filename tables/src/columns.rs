//! Settles what each column of a file means.

use std::collections::BTreeMap;

use crate::cell::{Defect, FileRow, WrittenIn};
use crate::header::{Headings, Mapping};
use crate::report::{Place, column_letter};
use crate::vocabulary::{Certainty, TermMatch, Vocabulary};
use crate::{Report, quoted};

const HOW_TO_MAP: &str = "Say which column it is (--map on the command line)";

/// Maps each column to its term, or to `None` if the column is left out and the user has been told.
pub type Columns = BTreeMap<usize, Option<usize>>;

/// Holds the first of the columns that mean a term most surely.
#[derive(Clone, Copy)]
struct SurestColumn {
    column: usize,
    certainty: Certainty,
}

/// `filled` are the columns that hold something, with or without a heading. `samples` are their first values.
pub fn settle(
    headings: &Headings<'_>,
    header: &FileRow,
    filled: &[usize],
    samples: &BTreeMap<usize, String>,
    report: &mut Report,
) -> Columns {
    let vocabulary = headings.vocabulary;
    let mut columns = Columns::new();
    let mut meanings = BTreeMap::new();
    for &column in filled {
        let cell = header.cells.get(&column);
        let mapping = headings.by_letter(column, header).or_else(|| headings.by_heading(&cell?.text));
        let meaning = match (mapping, cell) {
            (Some(Mapping { key, term }), _) => {
                report.layout.used_mappings.push(key.to_owned());
                term.map(|term| TermMatch { term, certainty: Certainty::Mapped })
            }
            (None, Some(cell)) => match cell.defect().filter(|defect| *defect != Defect::Date) {
                Some(defect) => {
                    report.refuse(Place::cell(header.number, column), defect.explain(cell));
                    None
                }
                None => recognise(vocabulary, &cell.text, column, report),
            },
            (None, None) if vocabulary.is_simple_list && column < vocabulary.terms.len() => {
                let certainty = if header.cells.is_empty() { Certainty::Own } else { Certainty::Vague };
                Some(TermMatch { term: column, certainty })
            }
            (None, None) => continue,
        };
        columns.insert(column, None);
        meanings.extend(meaning.map(|meaning| (column, meaning)));
    }
    take_whole_for_missing_half(vocabulary, &mut meanings, samples);
    let mut surest = BTreeMap::new();
    for (&column, meaning) in &meanings {
        let candidate = SurestColumn { column, certainty: meaning.certainty };
        let best = surest.entry(meaning.term).or_insert(candidate);
        if candidate.certainty < best.certainty {
            *best = candidate;
        }
    }
    for (&column, &meaning) in &meanings {
        if is_to_be_read(vocabulary, header, column, meaning, &surest, report) {
            columns.insert(column, Some(meaning.term));
        }
    }
    columns
}

fn recognise(vocabulary: &Vocabulary, heading: &str, column: usize, report: &mut Report) -> Option<TermMatch> {
    let place = Place::column(column);
    match vocabulary.recognise(heading) {
        Ok(Some(meaning)) => return Some(meaning),
        Err(ambiguity) => report.refuse(place, ambiguity),
        // Leaving out a column whose heading has a slip would lose its values.
        Ok(None) => match vocabulary.near_miss(heading).filter(|_| !vocabulary.is_simple_list) {
            Some(near) => report.refuse(
                place,
                format!("The column is not known. Did you mean {}? {HOW_TO_MAP}, or to ignore it.", quoted(near)),
            ),
            None => report.note(place, "The column is not known, and is left out."),
        },
    }
    None
}

/// Beside "First name" alone, a "Name" that holds one word is the last name.
fn take_whole_for_missing_half(
    vocabulary: &Vocabulary,
    meanings: &mut BTreeMap<usize, TermMatch>,
    samples: &BTreeMap<usize, String>,
) {
    let is_present = |term: usize| meanings.values().any(|meaning| meaning.term == term);
    let halves = vocabulary.terms.iter().enumerate().filter_map(|(half, term)| Some((half, term.part_of?)));
    let (present, missing): (Vec<_>, Vec<_>) = halves.partition(|(half, _)| is_present(*half));
    let ([_], &[(half, whole)]) = (present.as_slice(), missing.as_slice()) else { return };
    for (column, meaning) in meanings {
        let is_one_word = samples.get(column).is_some_and(|sample| !sample.is_empty() && !sample.contains(' '));
        if meaning.term == whole && meaning.certainty != Certainty::Mapped && is_one_word {
            *meaning = TermMatch { term: half, certainty: Certainty::Vague };
        }
    }
}

/// Returns whether the column is read, and tells the report why if it is not. `surest` is keyed by term.
fn is_to_be_read(
    vocabulary: &Vocabulary,
    header: &FileRow,
    column: usize,
    TermMatch { term, certainty }: TermMatch,
    surest: &BTreeMap<usize, SurestColumn>,
    report: &mut Report,
) -> bool {
    let place = Place::column(column);
    let describe = |column: usize| match header.cells.get(&column) {
        Some(cell) => format!("{} ({})", quoted(&cell.text), column_letter(column)),
        None => column_letter(column),
    };
    let name = quoted(vocabulary.name_of(term));
    let best = surest.get(&term).copied().unwrap_or(SurestColumn { column, certainty });
    let whole = vocabulary.terms.get(term).and_then(|term| surest.get(&term.part_of?));
    if let Some(whole) = whole.filter(|whole| whole.certainty <= certainty) {
        report.note(
            place,
            format!(
                "The column is left out, as column {} is taken for the whole. {HOW_TO_MAP} if that is wrong.",
                describe(whole.column)
            ),
        );
        return false;
    }
    // A mapping adds a column to a list. For any other term, it replaces the column that was found.
    let joins_list = vocabulary.is_list(term) && best.certainty == Certainty::Mapped && certainty < Certainty::Vague;
    let takes_first =
        certainty >= Certainty::Usual && vocabulary.terms.get(term).is_some_and(|own| own.takes_first_column);
    if (certainty > best.certainty && !joins_list) || (takes_first && column != best.column) {
        report.note(place, format!("The column is left out, as column {} is read as {name}.", describe(best.column)));
        return false;
    }
    let is_merged = header.cells.get(&column).is_some_and(|cell| cell.written_in == WrittenIn::CellToTheLeft);
    let may_repeat = vocabulary.is_list(term) && (joins_list || certainty != Certainty::Own || is_merged);
    if column != best.column && !may_repeat {
        let both = format!("{} and {}", describe(best.column), describe(column));
        let advice = "Keep one, or say which to ignore (--map on the command line).";
        report.refuse(Place::FILE, format!("The columns {both} mean the same, {name}. {advice}"));
        return false;
    }
    if certainty == Certainty::Vague {
        report.note(place, format!("The column is taken for {name}. {HOW_TO_MAP} if that is wrong."));
    }
    true
}
