//! A roster: one row for each user profile. Its columns are derived from the profile's field model.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use common::address::{Address, typed_xui};
use common::blank::Seed;
use common::bulk;
use common::edit::{self, Edit, EditError};
use common::model::{Field, Item, Need, Path, Prominence};
use common::records::DocumentInfo;
use common::release::Release;
use common::usage::Usage;
use common::validate::Problem;
use common::xml::Document;

use super::sheet::{Cells, Sheet};

/// In a cell, removes the value. An empty cell leaves it as it is.
const NONE: &str = "(none)";

pub struct Column {
    /// What an export calls it.
    pub heading: String,
    /// All that it is recognised by, in [`plain`] form.
    names: Vec<String>,
    pub is_exported: bool,
    meaning: Meaning,
}

enum Meaning {
    Id,
    ProfileNumber,
    Template,
    Value(Path, &'static Field),
    /// With the characters that may separate its entries.
    List(Path, &'static Field, &'static str),
}

pub fn columns(release: Release) -> &'static [Column] {
    static EARLIER: LazyLock<Vec<Column>> = LazyLock::new(|| columns_of(Release::Ts24384.profile()));
    static LATER: LazyLock<Vec<Column>> = LazyLock::new(|| columns_of(Release::Ts24484.profile()));
    if release == Release::Ts24384 { &EARLIER } else { &LATER }
}

fn columns_of(usage: &'static Usage) -> Vec<Column> {
    let column = |names: &[&str], meaning| Column {
        heading: names.first().copied().unwrap_or_default().into(),
        names: names.iter().map(|name| plain(name)).collect(),
        is_exported: true,
        meaning,
    };
    let at = |path: &str| usage.field(&path.into()).map(|field| (Path::from(path), field));
    let mut columns = vec![column(&["mcptt_id", "MCPTT user ID", "MCPTT URI"], Meaning::Id)];
    columns.extend(
        at("Common[1]/MCPTTUserID/display-name")
            .map(|(path, field)| column(&["name", "display name"], Meaning::Value(path, field))),
    );
    columns.extend(
        at("Common[1]/UserAlias/alias-entry[1]")
            .map(|(path, field)| column(&["aliases", "alias"], Meaning::List(path, field, ";|\n"))),
    );
    columns.extend(
        at("OnNetwork[1]/MCPTTGroupInfo[1]/entry[1]")
            .map(|(path, field)| column(&["groups", "group"], Meaning::List(path, field, ";|\n,"))),
    );
    columns.extend([
        column(&["template"], Meaning::Template),
        column(&["profile", "profile number"], Meaning::ProfileNumber),
    ]);

    let is_usual = |path: &Path, field: &Field| {
        let mut trail = std::iter::successors(Some(path.clone()), Path::parent).filter_map(|path| usage.field(&path));
        field.prominence == Prominence::Normal
            && !field.unique
            && !field.identifies_owner
            && !trail.any(|outer| outer.is_rare)
    };
    let mut fields = bulk::targets(usage);
    fields.retain(|(path, field)| {
        !field.is_list()
            && !path.as_str().starts_with('@')
            && !path.as_str().ends_with("MCPTTUserID/display-name")
            && !path.as_str().ends_with("MCPTTUserID/uri-entry")
    });
    for (path, field) in &fields {
        let (full, trail) = (path.as_str().replace("[1]", ""), usage.label_of(path));
        let mut outer = std::iter::successors(path.parent(), Path::parent).filter_map(|parent| usage.field(&parent));
        let group = outer.find(|outer| !outer.label.is_empty()).map_or("", |outer| outer.label);
        let in_group = format!("{group} {}", field.label);
        let is_alone = fields.iter().filter(|(at, other)| other.key == field.key && is_usual(at, other)).count() == 1
            && is_usual(path, field);
        let mut names = vec![if is_alone { field.name() } else { &full }, &full, &trail];
        if is_usual(path, field) {
            // An entry's address goes by the entry's label, such as "Emergency group".
            names.extend([field.name(), &in_group, if field.need == Need::Required { group } else { field.label }]);
        }
        columns
            .push(Column { is_exported: is_usual(path, field), ..column(&names, Meaning::Value(path.clone(), field)) });
    }
    columns
}

/// A heading without its case, spaces and punctuation.
fn plain(heading: &str) -> String {
    heading.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn is_id_heading(cell: &str) -> bool {
    cell.len() < 40 && columns(Release::default()).first().is_some_and(|id| id.names.contains(&plain(cell)))
}

impl Column {
    /// The cell that an export has for a profile.
    pub fn cell(&self, info: &DocumentInfo, root: &Item<'_>) -> String {
        match &self.meaning {
            Meaning::Id => info.address.xui.clone().unwrap_or_default(),
            Meaning::ProfileNumber => {
                info.usage().and_then(|usage| usage.naming.index(&info.address.name)).unwrap_or_default().to_owned()
            }
            Meaning::Template => info.template.clone().unwrap_or_default(),
            _ => self.field_cell(root),
        }
    }

    fn field_cell(&self, root: &Item<'_>) -> String {
        match &self.meaning {
            // An absent permission is written out, so that it is not taken from a template elsewhere.
            Meaning::Value(path, field) => root.find(path).map_or_else(
                || field.value.map(|kind| kind.display(field.absent_means)).unwrap_or_default(),
                |item| item.shown(),
            ),
            Meaning::List(path, field, separators) => {
                let escape = |key: String| {
                    key.chars()
                        .flat_map(|c| (c == '\\' || separators.contains(c)).then_some('\\').into_iter().chain([c]))
                        .collect::<String>()
                };
                bulk::rows(root, path, field).iter().map(|row| escape(row.row_key())).collect::<Vec<_>>().join("; ")
            }
            _ => String::new(),
        }
    }

    /// A cell that says what the stored profile says is no change, however a spreadsheet has respelt it.
    fn edits(&self, cell: &str, root: &Item<'_>, stored: Option<&Item<'_>>, seed: &Seed) -> Vec<Edit> {
        let exported = stored.map(|stored| self.field_cell(stored));
        let clears = cell.eq_ignore_ascii_case(NONE);
        match &self.meaning {
            _ if exported.as_deref().map(str::trim) == Some(cell) => Vec::new(),
            Meaning::Value(path, _) if clears => vec![Edit::Remove { path: path.clone() }],
            Meaning::Value(path, field) => {
                let meant = |text: &str| bulk::stored_value(field, text, seed);
                let is_implied = root.find(path).is_none() && meant(cell) == field.absent_means;
                if is_implied || exported.is_some_and(|old| meant(&old) == meant(cell)) {
                    Vec::new()
                } else {
                    bulk::set(root, path, field, cell, seed)
                }
            }
            Meaning::List(path, field, separators) => {
                bulk::set_rows(root, path, field, &entries(if clears { "" } else { cell }, separators), seed)
            }
            _ => Vec::new(),
        }
    }
}

fn entries(cell: &str, separators: &str) -> Vec<String> {
    let (mut entries, mut entry, mut characters) = (Vec::new(), String::new(), cell.chars().peekable());
    while let Some(character) = characters.next() {
        match character {
            '\\' => entry.push(characters.next_if(|&next| next == '\\' || separators.contains(next)).unwrap_or('\\')),
            _ if separators.contains(character) => entries.push(std::mem::take(&mut entry)),
            _ => entry.push(character),
        }
    }
    entries.into_iter().chain([entry]).map(|entry| entry.trim().to_owned()).filter(|entry| !entry.is_empty()).collect()
}

pub struct Roster {
    usage: &'static Usage,
    /// By position: the heading as the file has it, and what it means, if anything.
    columns: BTreeMap<usize, (String, Option<&'static Column>)>,
    rows: Vec<(usize, Cells)>,
}

impl Roster {
    pub fn new(release: Release, sheet: Sheet, notes: &mut Vec<String>) -> Result<Self, String> {
        let mut columns = BTreeMap::<usize, (String, Option<&'static Column>)>::new();
        for (position, heading) in sheet.header.into_iter().filter_map(|(position, cell)| Some((position, cell.ok()?)))
        {
            let column = recognise(release, &heading)?;
            if let Some((earlier, _)) = columns
                .values()
                .find(|(_, other)| other.zip(column).is_some_and(|(other, column)| std::ptr::eq(other, column)))
            {
                return Err(format!("The columns “{earlier}” and “{heading}” mean the same. Keep one."));
            }
            notes.extend(column.is_none().then(|| format!("the column “{heading}” is not known, and is left out.")));
            columns.insert(position, (heading, column));
        }
        if sheet.rows.is_empty() {
            notes.push("there is no row below the header.".into());
        }
        Ok(Self { usage: release.profile(), columns, rows: sheet.rows })
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.rows.iter().map(|(number, cells)| Row { roster: self, number: *number, cells })
    }
}

/// A slip in a heading is refused, as leaving that column out would lose its values.
fn recognise(release: Release, heading: &str) -> Result<Option<&'static Column>, String> {
    let name = plain(heading);
    let matching: Vec<_> = columns(release).iter().filter(|column| column.names.contains(&name)).collect();
    match matching[..] {
        [first, ..] if matching.len() == 1 || plain(&first.heading) == name || name == "displayname" => Ok(Some(first)),
        [] => {
            let is_near = |column: &&Column| {
                column
                    .names
                    .iter()
                    .any(|known| name.len() < 200 && strsim::osa_distance(known, &name) <= known.len().min(10) / 5)
            };
            columns(release).iter().find(is_near).map_or(Ok(None), |near| {
                Err(format!("The column “{heading}” is not known. Did you mean “{}”?", near.heading))
            })
        }
        _ => {
            let headings: Vec<_> = matching.iter().map(|column| format!("“{}”", column.heading)).collect();
            Err(format!(
                "The column “{heading}” could mean {}. Use one of these as its heading.",
                headings.join(" or ")
            ))
        }
    }
}

pub struct Row<'r> {
    roster: &'r Roster,
    pub number: usize,
    cells: &'r Cells,
}

/// The heading of the column at fault, if one is, and what is wrong.
type Fault = (Option<String>, String);

impl Row<'_> {
    /// The heading, meaning and text of each cell that is in a known column and not empty.
    fn known(&self) -> impl Iterator<Item = (&String, &'static Column, &str)> {
        self.roster.columns.iter().filter_map(|(position, (heading, column))| {
            Some((heading, (*column)?, self.cells.get(position)?.as_deref().ok()?))
        })
    }

    fn cell(&self, wanted: fn(&Meaning) -> bool) -> Option<(String, &str)> {
        self.known().find(|(_, column, _)| wanted(&column.meaning)).map(|(heading, _, text)| (heading.clone(), text))
    }

    pub fn id_heading(&self) -> Option<String> {
        self.roster.columns.values().find(|(heading, _)| is_id_heading(heading)).map(|(heading, _)| heading.clone())
    }

    pub fn template(&self) -> Option<(String, &str)> {
        self.cell(|meaning| matches!(meaning, Meaning::Template))
    }

    /// What is wrong with the row's shape, whatever its values mean.
    pub fn faults(&self) -> Vec<Fault> {
        let last = self.roster.columns.keys().next_back().copied().unwrap_or(0);
        let fault =
            |(position, cell): (&usize, &Result<String, String>)| match (self.roster.columns.get(position), cell) {
                (None, _) if *position > last => Some((
                    None,
                    "It has more cells than the header. Put quotes around a value that holds the separator.".into(),
                )),
                (Some((heading, Some(_))), Err(trouble)) => Some((Some(heading.clone()), trouble.clone())),
                // A quote that is never closed swallows the rows after it.
                (Some((heading, Some(column))), Ok(text))
                    if text.contains('\n')
                        && !matches!(column.meaning, Meaning::List(..))
                        && text.contains([',', ';', '\t', '|']) =>
                {
                    Some((
                        Some(heading.clone()),
                        "The cell runs over several rows. A closing quote is probably missing.".into(),
                    ))
                }
                _ => None,
            };
        self.cells.iter().filter_map(fault).collect()
    }

    pub fn address(&self, domain: &str) -> Result<Address, Fault> {
        let (_, id) = self
            .cell(|meaning| matches!(meaning, Meaning::Id))
            .ok_or_else(|| (self.id_heading(), "The MCPTT ID is missing.".to_owned()))?;
        if id.len() >= 8 && id.starts_with(|c: char| c.is_ascii_digit()) && id.replace(',', ".").parse::<f64>().is_ok()
        {
            return Err((
                self.id_heading(),
                format!(
                    "“{id}” may be a telephone number that has lost its +. Write it with tel:+ or with sip: in full."
                ),
            ));
        }
        let xui = typed_xui(id, domain).map_err(|reason| (self.id_heading(), reason))?;
        let number = self.cell(|meaning| matches!(meaning, Meaning::ProfileNumber));
        let name = self.roster.usage.naming.name(number.as_ref().map_or("", |(_, number)| number));
        match self.roster.usage.naming.gave(&name) {
            true => Ok(Address::new(self.roster.usage.auid, Some(&xui), &name)),
            false => {
                Err((number.map(|(heading, _)| heading), "The profile number must be a number, such as 2.".into()))
            }
        }
    }

    /// `start` with the row's cells in it. `stored` is the profile as it is stored now.
    pub fn apply(&self, start: &Document, stored: Option<&Document>, seed: &Seed) -> Result<Document, EditError> {
        let (root, stored) = (
            Item::root(self.roster.usage, start).ok_or(EditError::WrongKind)?,
            stored.and_then(|stored| Item::root(self.roster.usage, stored)),
        );
        let mut edits: Vec<_> =
            self.known().flat_map(|(_, column, cell)| column.edits(cell, &root, stored.as_ref(), seed)).collect();
        // A new address drops the name beside it, unless the row gives that name too.
        let set: Vec<_> = edits
            .iter()
            .filter_map(|edit| if let Edit::Set { path, .. } = edit { Some(path.clone()) } else { None })
            .collect();
        edits.retain(|edit| !matches!(edit, Edit::Remove { path } if set.contains(path)));
        edit::apply_all(self.roster.usage, start, &edits, seed)
    }

    /// Puts a problem of the resulting profile down to its cell.
    pub fn fault_of(&self, problem: Problem) -> Fault {
        let is_source = |(_, column, _): &(&String, &Column, &str)| match &column.meaning {
            Meaning::Value(path, _) => path.contains(&problem.path),
            Meaning::List(path, ..) => path.parent().is_some_and(|list| list.contains(&problem.path)),
            _ => false,
        };
        match self.known().find(is_source) {
            Some((heading, _, cell)) => {
                (Some(heading.clone()), format!("“{cell}” cannot be used. {}", problem.message))
            }
            None if problem.path.parent().is_none() => (self.id_heading(), problem.message),
            None => (None, format!("{}: {}", self.roster.usage.label_of(&problem.path), problem.message)),
        }
    }
}
