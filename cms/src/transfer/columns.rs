//! A roster's columns, derived from the profile's field model, and what a cell in each means.

use std::sync::LazyLock;

use common::blank::Seed;
use common::bulk;
use common::edit::Edit;
use common::model::{Field, Item, Need, Path, Prominence};
use common::records::DocumentInfo;
use common::release::Release;
use common::usage::Usage;

/// In a cell, removes the value. An empty cell leaves it as it is.
pub(super) const NONE: &str = "(none)";

pub struct Column {
    /// What an export calls it.
    pub heading: String,
    /// All that it is recognised by, in [`plain`] form.
    names: Vec<String>,
    pub is_exported: bool,
    pub(super) meaning: Meaning,
}

pub(super) enum Meaning {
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
    pub(super) fn edits(&self, cell: &str, root: &Item<'_>, stored: Option<&Item<'_>>, seed: &Seed) -> Vec<Edit> {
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

/// A slip in a heading is refused, as leaving that column out would lose its values.
pub(super) fn recognise(release: Release, heading: &str) -> Result<Option<&'static Column>, String> {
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
