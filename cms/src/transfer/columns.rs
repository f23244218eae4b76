//! Derives a roster's columns from the profile's field model, and says what a cell in each means.

use std::sync::LazyLock;

use common::change::blank::Seed;
use common::change::bulk;
use common::change::edit::Edit;
use common::model::{Field, Item, Need, Path, Prominence};
use common::release::Release;
use common::usage::Usage;
use common::usage::references::{Purpose, purpose_at};
use common::value::ValueType;
use common::wire::records::DocumentInfo;
use tables::{Holds, Term, Vocabulary};

use super::addresses::{USER_HEADINGS, VAGUE_USER_HEADINGS, could_be_id};

const NAME_HEADINGS: &[&str] = &["full name", "unit name", "radio name", "member name", "staff name", "employee name"];
const FIRST_NAME_HEADINGS: &[&str] = &["first", "given name", "given names", "forename", "Vorname", "prénom"];
const LAST_NAME_HEADINGS: &[&str] = &["last", "surname", "family name", "Nachname", "nom", "nom de famille"];
const ALIAS_HEADINGS: &[&str] = &["call sign", "call signs", "radio alias", "user alias", "Funkrufname", "indicatif"];
const GROUP_HEADINGS: &[&str] =
    &["talkgroup", "talkgroups", "TG", "TGs", "group ID", "group IDs", "group name", "group names", "MCPTT groups"];

const TEAM_HEADINGS: &[&str] = &["station", "depot", "shift", "team name", "station name", "fire station", "Wache"];
const IMEI_HEADINGS: &[&str] = &["IMEISV", "IMEI number", "IMEI no", "IMEI 1", "instance ID"];

pub struct RosterColumn {
    /// This has the headings that the column is recognised by. An export uses the term's name.
    pub term: Term,
    pub is_exported: bool,
    pub(super) role: ColumnRole,
}

pub(super) enum ColumnRole {
    Id,
    ProfileNumber,
    Template,
    Team,
    Handset,
    FirstName,
    LastName,
    Value { path: Path, field: &'static Field },
    List { path: Path, field: &'static Field, separators: &'static str },
}

/// Holds what a row says about one field.
pub(super) enum FieldInput {
    Removed,
    One(String),
    Many(Vec<String>),
}

/// Returns the vocabulary of a roster. Its terms are in the order of [`columns`].
pub fn vocabulary(release: Release) -> &'static Vocabulary {
    fn of(release: Release) -> Vocabulary {
        Vocabulary::with_headings(columns(release).iter().map(|column| column.term.clone()).collect(), could_be_id)
    }
    static EARLIER: LazyLock<Vocabulary> = LazyLock::new(|| of(Release::Ts24384));
    static LATER: LazyLock<Vocabulary> = LazyLock::new(|| of(Release::Ts24484));
    if release == Release::Ts24384 { &EARLIER } else { &LATER }
}

pub fn columns(release: Release) -> &'static [RosterColumn] {
    static EARLIER: LazyLock<Vec<RosterColumn>> = LazyLock::new(|| columns_of(Release::Ts24384.profile()));
    static LATER: LazyLock<Vec<RosterColumn>> = LazyLock::new(|| columns_of(Release::Ts24484.profile()));
    if release == Release::Ts24384 { &EARLIER } else { &LATER }
}

fn columns_of(usage: &'static Usage) -> Vec<RosterColumn> {
    let mut columns = main_columns(usage);
    columns.extend(field_columns(usage));
    // An export has this column last, and only if there are teams, so that the others keep their places.
    let mut team = column(&["team"], "Team", Holds::Text, ColumnRole::Team).with_usual_headings(TEAM_HEADINGS);
    team.term.takes_first_column = true;
    columns.push(RosterColumn { is_exported: false, ..team });
    let mut handset = column(&["imei"], "IMEI", Holds::Codes, ColumnRole::Handset).with_usual_headings(IMEI_HEADINGS);
    handset.term.takes_first_column = true;
    columns.push(RosterColumn { is_exported: false, ..handset });
    columns
}

/// The first of `headings` becomes the column's name.
fn column(headings: &[&str], label: &str, holds: Holds, role: ColumnRole) -> RosterColumn {
    let mut term = Term::new(headings.first().copied().unwrap_or_default(), label, holds);
    term.own_headings = headings.iter().skip(1).map(|&heading| heading.into()).collect();
    term.is_list = matches!(role, ColumnRole::List { .. });
    RosterColumn { term, is_exported: true, role }
}

fn main_columns(usage: &'static Usage) -> Vec<RosterColumn> {
    let at = |path: &str| usage.field(&path.into()).map(|field| (Path::from(path), field));
    let mut id = column(&["mcptt_id", "MCPTT user ID", "MCPTT URI"], "MCPTT ID", Holds::Codes, ColumnRole::Id);
    id.term.vague_headings = VAGUE_USER_HEADINGS;
    let mut columns = vec![id.with_usual_headings(USER_HEADINGS)];
    if let Some((path, field)) = at("Common[1]/MCPTTUserID/display-name") {
        let whole = Some(columns.len());
        let name = column(&["name", "display name"], "Name", Holds::Text, ColumnRole::Value { path, field });
        columns.push(name.with_usual_headings(NAME_HEADINGS));
        for mut half in [
            column(&["first_name"], "First name", Holds::Text, ColumnRole::FirstName)
                .with_usual_headings(FIRST_NAME_HEADINGS),
            column(&["last_name"], "Last name", Holds::Text, ColumnRole::LastName)
                .with_usual_headings(LAST_NAME_HEADINGS),
        ] {
            half.term.part_of = whole;
            columns.push(RosterColumn { is_exported: false, ..half });
        }
    }
    if let Some((path, field)) = at("Common[1]/UserAlias/alias-entry[1]") {
        let role = ColumnRole::List { path, field, separators: ";|\n" };
        let aliases = column(&["aliases", "alias"], "Aliases", Holds::Text, role);
        columns.push(aliases.with_usual_headings(ALIAS_HEADINGS));
    }
    if let Some((path, field)) = at("OnNetwork[1]/MCPTTGroupInfo[1]/entry[1]") {
        let role = ColumnRole::List { path, field, separators: ";|\n," };
        let groups = column(&["groups", "group"], "Groups", Holds::Codes, role);
        columns.push(groups.with_usual_headings(GROUP_HEADINGS));
    }
    columns.extend([
        column(&["template"], "Template", Holds::Text, ColumnRole::Template).with_usual_headings(&["template name"]),
        column(&["profile", "profile number"], "Profile number", Holds::Numbers, ColumnRole::ProfileNumber),
    ]);
    columns
}

fn holds(field: &Field) -> Holds {
    match field.value {
        Some(ValueType::Boolean | ValueType::Flag) => Holds::YesOrNo,
        Some(ValueType::Integer { .. } | ValueType::Choice(_)) => Holds::Numbers,
        Some(ValueType::Duration | ValueType::Period) => Holds::Times,
        Some(ValueType::Format(_)) => Holds::Codes,
        _ => Holds::Text,
    }
}

/// Makes a column for each field with a single value that [`main_columns`] does not cover.
fn field_columns(usage: &'static Usage) -> Vec<RosterColumn> {
    let mut columns = Vec::new();

    let mut fields = bulk::targets(usage);
    fields.retain(|(path, field)| {
        !field.is_list()
            && !path.as_str().starts_with('@')
            && !path.as_str().ends_with("MCPTTUserID/display-name")
            && !path.as_str().ends_with("MCPTTUserID/uri-entry")
    });
    for (path, field) in &fields {
        let full = path.as_str().replace("[1]", "");
        let trail = usage.label_of(path);
        let mut outer = std::iter::successors(path.parent(), Path::parent).filter_map(|parent| usage.field(&parent));
        let group = outer.find(|outer| !outer.label.is_empty()).map_or("", |outer| outer.label);
        let in_group = format!("{group} {}", field.label);
        let namesakes = fields.iter().filter(|(at, other)| other.key == field.key && is_usual(usage, at, other));
        let has_unique_name = namesakes.count() == 1 && is_usual(usage, path, field);
        let mut names = vec![if has_unique_name { field.name() } else { &full }, &full, &trail];
        if is_usual(usage, path, field) {
            // An entry's address goes by the entry's label, such as "Emergency group".
            names.extend([field.name(), &in_group, if field.need == Need::Required { group } else { field.label }]);
        }
        // A narrow list shows only the start of a label, so that is where the field's own goes.
        let label = trail.rsplit(" › ").collect::<Vec<_>>().join(" ‹ ");
        let found = column(&names, &label, holds(field), ColumnRole::Value { path: path.clone(), field });
        columns.push(RosterColumn { is_exported: is_usual(usage, path, field), ..found });
    }
    columns
}

/// Tells whether people commonly set the field. An export has only those, and a short heading finds them.
fn is_usual(usage: &'static Usage, path: &Path, field: &Field) -> bool {
    let mut trail = std::iter::successors(Some(path.clone()), Path::parent).filter_map(|path| usage.field(&path));
    field.prominence == Prominence::Normal
        && !field.unique
        && !field.identifies_owner
        && !trail.any(|outer| outer.is_rare)
}

impl RosterColumn {
    fn with_usual_headings(mut self, headings: &'static [&'static str]) -> Self {
        self.term.usual_headings = headings;
        self
    }

    /// Returns what the column's addresses are for, if it has any.
    pub(super) fn purpose(&self, release: Release) -> Option<Purpose> {
        match &self.role {
            ColumnRole::Value { path, .. } => purpose_at(release.profile(), path),
            ColumnRole::List { path, field, .. } => {
                purpose_at(release.profile(), &path.child(bulk::row_fields(field).first()?, 0))
            }
            _ => None,
        }
    }

    pub(super) fn is_groups(&self, release: Release) -> bool {
        self.purpose(release) == Some(Purpose::Listed)
    }

    /// Returns the cell that an export has for a profile.
    pub fn cell(&self, info: &DocumentInfo, root: &Item<'_>) -> String {
        match &self.role {
            ColumnRole::Id => info.address.xui.clone().unwrap_or_default(),
            ColumnRole::ProfileNumber => {
                info.usage().and_then(|usage| usage.naming.index(&info.address.name)).unwrap_or_default().to_owned()
            }
            ColumnRole::Template => info.template.clone().unwrap_or_default(),
            _ => self.field_cell(root),
        }
    }

    pub(super) fn field_cell(&self, root: &Item<'_>) -> String {
        match &self.role {
            // An absent permission is written out, so that it is not taken from a template elsewhere.
            ColumnRole::Value { path, field } => match root.find(path) {
                Some(item) => item.shown(),
                None => field.value.map(|kind| kind.display(field.absent_means)).unwrap_or_default(),
            },
            ColumnRole::List { path, field, separators } => {
                let rows = bulk::rows(root, path, field);
                let entries: Vec<_> = rows.iter().map(|row| escape(&row.row_key(), separators)).collect();
                entries.join("; ")
            }
            _ => String::new(),
        }
    }

    /// A cell that says what the stored profile says is no change, however a spreadsheet has respelt it.
    pub(super) fn edits(
        &self,
        typed: &FieldInput,
        root: &Item<'_>,
        stored: Option<&Item<'_>>,
        seed: &Seed,
    ) -> Vec<Edit> {
        match (&self.role, typed) {
            (ColumnRole::Value { path, .. }, FieldInput::Removed) => vec![Edit::Remove { path: path.clone() }],
            (ColumnRole::Value { path, field }, FieldInput::One(cell)) => {
                let meant = |text: &str| bulk::stored_value(field, text, seed);
                let is_implied = root.find(path).is_none() && meant(cell) == field.absent_means;
                if is_implied || stored.is_some_and(|stored| meant(&self.field_cell(stored)) == meant(cell)) {
                    Vec::new()
                } else {
                    bulk::set(root, path, field, cell, seed)
                }
            }
            (ColumnRole::List { path, field, .. }, FieldInput::Removed) => bulk::set_rows(root, path, field, &[], seed),
            (ColumnRole::List { path, field, .. }, FieldInput::Many(entries)) => {
                bulk::set_rows(root, path, field, entries, seed)
            }
            _ => Vec::new(),
        }
    }
}

/// Puts a backslash before each backslash and separator, so that [`split_list`] reads the text as one entry.
fn escape(entry: &str, separators: &str) -> String {
    let mut escaped = String::new();
    for character in entry.chars() {
        if character == '\\' || separators.contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// Splits a cell at each separator that no backslash escapes, and leaves out empty entries.
pub(super) fn split_list(cell: &str, separators: &str) -> Vec<String> {
    let mut entries = Vec::new();
    let mut entry = String::new();
    let mut characters = cell.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\\' => entry.push(characters.next_if(|&next| next == '\\' || separators.contains(next)).unwrap_or('\\')),
            _ if separators.contains(character) => entries.push(std::mem::take(&mut entry)),
            _ => entry.push(character),
        }
    }
    entries.push(entry);
    entries.into_iter().map(|entry| entry.trim().to_owned()).filter(|entry| !entry.is_empty()).collect()
}
