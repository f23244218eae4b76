//! Reads the addresses in a list's cells. A spreadsheet may have taken one for a number, and a group may go by its
//! name.

use std::collections::{HashMap, HashSet};

use common::address::{complete_id, encode_segment};
use common::ids::Domain;
use common::text;
use common::text::name_key;
use common::value::uri::{self, Identity};
use tables::{Place, Report, quoted};

/// With this many digits, a number is more likely a telephone's than a unit's.
const DIGITS_OF_A_PHONE_NUMBER: usize = 8;

/// This ends the refusal of a cell that making its group would mend.
pub const NO_SUCH_GROUP: &str = "is no group's name, and no address. Check its spelling, or have that group created.";

pub const USER_HEADINGS: &[&str] = &[
    "user ID",
    "radio ID",
    "unit ID",
    "MC ID",
    "MCX ID",
    "MC service ID",
    "MCPTT",
    "MCPTT user",
    "MCPTT address",
    "PTT ID",
    "subscriber ID",
    "SIP URI",
    "SIP address",
    "user URI",
    "XUI",
];
pub const VAGUE_USER_HEADINGS: &[&str] = &["ID", "user", "users", "username", "URI", "ISSI", "RID", "radio number"];

/// Tells whether the text is a user's ID of any organisation, in full or short.
pub fn could_be_id(typed: &str) -> bool {
    typed.contains(char::is_alphanumeric) && Identity::parse(&complete_id(typed, "example.org")).is_some()
}

/// Undoes what a spreadsheet has done to an address. A short one stays short. Returns `None` if it is refused in the
/// report.
pub fn as_meant(typed: &str, place: Place, report: &mut Report) -> Option<String> {
    let cleaned = text::clean_code(typed);
    let meant = text::without_zero_fraction(&cleaned);
    // An apostrophe keeps a spreadsheet from taking 0042 for a number, and is no part of it.
    let meant = meant.strip_prefix('\'').filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit())).unwrap_or(meant);
    if let Some(fault) = fault_of(meant) {
        report.refuse(place, format!("{} {fault}", quoted(typed)));
        return None;
    }
    if meant != typed {
        report.note(place, format!("{} is read as {}.", quoted(typed), quoted(meant)));
    }
    if looks_like_date(meant) {
        let message = format!("{} is read as it is, but a spreadsheet may have made a date of it.", quoted(meant));
        report.note(place, message);
    }
    Some(meant.to_owned())
}

/// Returns the end of a sentence that says why the text cannot be trusted as an address.
fn fault_of(text: &str) -> Option<&'static str> {
    let is_number = text.starts_with(|c: char| c.is_ascii_digit()) && text.replace(',', ".").parse::<f64>().is_ok();
    // 2E1 is a call sign, but 2E+1 and 2.5E1 are not.
    let is_scientific = text.contains(['E', 'e']) && text.contains(['+', '.', ',']);
    if is_number && is_scientific {
        Some("is a number whose digits a spreadsheet has dropped. Format the column as text, and type it again.")
    } else if is_number && text.trim_start_matches('0').len() >= DIGITS_OF_A_PHONE_NUMBER {
        Some("may be a telephone number that has lost its +. Write it with tel:+ or with sip: in full.")
    } else if text.contains([',', ';']) && !text.contains([':', '=']) {
        Some("looks like several values, where one belongs. If it is one, write it with sip: in full.")
    } else if text.starts_with('=') {
        Some("is a formula, and the file does not have its result. Type the address itself.")
    } else {
        None
    }
}

/// Recognises texts such as `1-Mar` and `3/1/2024`, which are what a spreadsheet saves for 3-1.
fn looks_like_date(text: &str) -> bool {
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let is_number = |part: &&str| (1..=4).contains(&part.len()) && part.bytes().all(|byte| byte.is_ascii_digit());
    match text.split(['-', '/', '.']).take(4).collect::<Vec<_>>().as_slice() {
        [first, second] => {
            (is_number(first) && MONTHS.contains(second)) || (MONTHS.contains(first) && is_number(second))
        }
        parts @ [_, month, _] => {
            let has_year =
                parts.iter().any(|part| part.len() == 4 && (part.starts_with("19") || part.starts_with("20")));
            parts.iter().all(is_number) && month.len() <= 2 && has_year
        }
        _ => false,
    }
}

/// Returns the address of a user or group that a profile names, which may belong to another organisation.
pub fn reference(typed: &str, domain: &Domain, place: Place, report: &mut Report) -> Option<String> {
    let address = full_reference(&as_meant(typed, place, report)?, domain);
    if address.is_none() {
        let advice = format!("One looks like unit-11, sip:unit-11@{domain} or tel:+15555550100.");
        report.refuse(place, format!("{} is no address. {advice}", quoted(typed)));
    }
    address
}

/// Someone who writes one of these under "Emergency group" has taken the heading for a question.
fn is_an_answer(text: &str) -> bool {
    ["yes", "no", "true", "false"].iter().any(|answer| answer.eq_ignore_ascii_case(text))
}

fn full_reference(meant: &str, domain: &Domain) -> Option<String> {
    if is_an_answer(meant) {
        return None;
    }
    let address = complete_id(meant, domain);
    let is_of_another_scheme = uri::is_uri(&address) && (address.contains("://") || address.starts_with("urn:"));
    (uri::is_group_id(&address) || is_of_another_scheme).then_some(address)
}

/// Finds an organisation's groups by ID or by name.
#[derive(Default)]
pub struct KnownGroups {
    ids: HashSet<String>,
    by_name: HashMap<String, Vec<String>>,
    by_lower_case_id: HashMap<String, Vec<String>>,
    /// A name that no group has stands for a group that the import is to make.
    pub creates_missing: bool,
}

/// Returns an ID for a new group that a cell names: the text itself if it is one, and otherwise one made from it.
fn id_for_new_group(typed: &str, domain: &Domain) -> String {
    if typed.contains([':', '@']) || typed.starts_with('+') {
        return complete_id(typed, domain);
    }
    let folded = text::fold(typed);
    let words = folded.split(|c: char| !c.is_alphanumeric() && !"._".contains(c)).filter(|word| !word.is_empty());
    format!("sip:{}@{domain}", encode_segment(&Vec::from_iter(words).join("-")))
}

impl KnownGroups {
    pub fn add(&mut self, id: &str, name: &str) {
        let named = self.by_name.entry(name_key(name)).or_default();
        if !named.iter().any(|known| known == id) {
            named.push(id.to_owned());
        }
        if self.ids.insert(id.to_owned()) {
            self.by_lower_case_id.entry(id.to_lowercase()).or_default().push(id.to_owned());
        }
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.by_name.contains_key(&name_key(name))
    }

    pub fn has_id(&self, id: &str) -> bool {
        self.ids.contains(id)
    }

    /// Returns the address for a group's ID or name, or `None` if it is refused in the report.
    pub fn address(&self, typed: &str, domain: &Domain, place: Place, report: &mut Report) -> Option<String> {
        let id = complete_id(typed, domain);
        if self.ids.contains(&uri::canonical(&id)) && typed.is_ascii() {
            return Some(id);
        }
        match self.by_name.get(&name_key(typed)).map(Vec::as_slice) {
            Some([only]) => return Some(only.clone()),
            Some(several @ [_, _, ..]) => {
                let ids: Vec<_> = several.iter().take(5).map(|id| quoted(id)).collect();
                let message = format!("{} is the name of {}. Write the ID instead.", quoted(typed), ids.join(" and "));
                report.refuse(place, message);
                return None;
            }
            _ => {}
        }
        let meant = as_meant(typed, place, report)?;
        let is_known = self.by_lower_case_id.contains_key(&complete_id(&meant, domain).to_lowercase());
        let meant = if self.creates_missing && !is_known && !is_an_answer(&meant) {
            id_for_new_group(&meant, domain)
        } else {
            meant
        };
        let Some(address) = full_reference(&meant, domain) else {
            report.refuse(place, format!("{} {NO_SUCH_GROUP}", quoted(typed)));
            return None;
        };
        let is_short = !typed.contains([':', '@']);
        match self.by_lower_case_id.get(&address.to_lowercase()).map(Vec::as_slice) {
            _ if self.ids.contains(&uri::canonical(&address)) && (is_known || !is_short) => {}
            Some([only]) if is_short => {
                report.note(place, format!("{} is read as the group {}.", quoted(typed), quoted(only)));
                return Some(only.clone());
            }
            Some([first, ..]) => {
                let message = format!("{} differs only in case from the group {}.", quoted(typed), quoted(first));
                report.note(place, format!("{message} Handsets take it for another one."));
            }
            _ => {}
        }
        Some(address)
    }
}
