//! Shows how an import's rosters were understood, and asks what a column means and which encoding a file has.

use common::wire::import::{FileColumn, LEAVE_OUT, Layout, Reading};
use leptos::prelude::*;

use crate::widgets::{labelled, options};

/// Pairs each encoding's name with a label that says which languages it is for.
const ENCODINGS: [(&str, &str); 14] = [
    ("", "Detect it"),
    ("utf-8", "Unicode (UTF-8)"),
    ("windows-1252", "Western European (Windows-1252)"),
    ("macintosh", "Western European (Mac Roman)"),
    ("windows-1250", "Central European (Windows-1250)"),
    ("iso-8859-2", "Central European (ISO 8859-2)"),
    ("windows-1257", "Baltic (Windows-1257)"),
    ("windows-1254", "Turkish (Windows-1254)"),
    ("windows-1251", "Cyrillic (Windows-1251)"),
    ("windows-1253", "Greek (Windows-1253)"),
    ("windows-1256", "Arabic (Windows-1256)"),
    ("gbk", "Chinese (GBK)"),
    ("shift_jis", "Japanese (Shift JIS)"),
    ("euc-kr", "Korean (EUC-KR)"),
];

/// Holds one thing that the user has said about how to read the files.
#[derive(Clone)]
pub enum LayoutAnswer {
    /// An empty name has the encoding detected.
    Encoding(String),
    Column {
        key: String,
        meaning: String,
    },
}

impl LayoutAnswer {
    pub fn put_into(&self, reading: &mut Reading) {
        match self.clone() {
            Self::Encoding(name) => {
                reading.encoding = Some(name).filter(|name| !name.is_empty());
                // A heading that is not ASCII reads differently in another encoding, so its answer no longer fits.
                reading.map.retain(|(key, _)| key.is_ascii());
            }
            Self::Column { key, meaning } => {
                reading.map.retain(|(earlier, _)| *earlier != key);
                reading.map.push((key, meaning));
            }
        }
    }
}

pub fn layouts_view(layouts: Vec<Layout>, encoding: Option<String>, on_answer: Callback<LayoutAnswer>) -> AnyView {
    let mut parts = Vec::new();
    if layouts.iter().any(|layout| layout.needs_encoding) {
        let choices = ENCODINGS.map(|(name, label)| (name.to_owned(), label.to_owned())).to_vec();
        let answer = move |event| on_answer.run(LayoutAnswer::Encoding(event_target_value(&event)));
        let select = view! {
            <select id="encoding" aria-describedby="encoding-help" on:change=answer>
                {options(choices, &encoding.unwrap_or_default())}
            </select>
        };
        let help = "If letters in the names below look wrong, choose the file's language.";
        parts.push(labelled("encoding", "Encoding", help, select.into_any()));
    }
    let with_columns = layouts.into_iter().filter(|layout| !layout.columns.is_empty());
    parts.extend(with_columns.map(|layout| columns_view(layout, on_answer)));
    parts.into_any()
}

fn columns_view(layout: Layout, on_answer: Callback<LayoutAnswer>) -> AnyView {
    let mut choices = layout.choices;
    choices.insert(0, (LEAVE_OUT.to_owned(), "Leave it out".to_owned()));
    let row = |FileColumn { letter, heading, sample, meaning, key, .. }| {
        let name = format!("{letter}: {heading}");
        let answer =
            move |event| on_answer.run(LayoutAnswer::Column { key: key.clone(), meaning: event_target_value(&event) });
        view! {
            <li>
                <span>
                    <strong>{name.clone()}</strong>
                    <span class="detail">{sample}</span>
                </span>
                <select aria-label=format!("Column {name}") on:change=answer>
                    {options(choices.clone(), &meaning)}
                </select>
            </li>
        }
        .into_any()
    };
    let title = format!("Check what each column of {} means. {}", layout.file, layout.remarks.join(" "));
    let rows: Vec<_> = layout.columns.into_iter().map(row).collect();
    view! {
        <p>{title}</p>
        <ul class="meanings">{rows}</ul>
    }
    .into_any()
}
