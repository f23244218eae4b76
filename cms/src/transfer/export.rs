//! Writes the exports. Each of them imports again without a change.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};

use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{self, USER_PROFILE};
use common::wire::records::ListQuery;
use tables::guard;
use zip::write::SimpleFileOptions;

use super::archive::{MANIFEST, MANIFEST_COLUMNS};
use super::columns::columns;
use super::teams_file::TEAMS_FILE;
use crate::Access;
use crate::documents::parse;
use crate::error::{Error, Result};

/// Writes a CSV file in which no cell can run as a formula. The byte order mark tells Excel that it is UTF-8.
pub fn csv_of(rows: impl IntoIterator<Item = Vec<String>>) -> Result<Vec<u8>> {
    let mut writer =
        csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer("\u{feff}".as_bytes().to_vec());
    for row in rows {
        writer.write_record(row.iter().map(|cell| guard(cell))).map_err(Error::internal)?;
    }
    writer.into_inner().map_err(Error::internal)
}

/// Builds a ZIP file in memory.
pub(super) struct ArchiveWriter(zip::ZipWriter<Cursor<Vec<u8>>>);

impl ArchiveWriter {
    pub fn new() -> Self {
        Self(zip::ZipWriter::new(Cursor::new(Vec::new())))
    }

    pub fn add(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        self.0.start_file(name, SimpleFileOptions::default()).map_err(Error::internal)?;
        self.0.write_all(bytes).map_err(Error::internal)
    }

    pub fn finish(self) -> Result<Vec<u8>> {
        Ok(self.0.finish().map_err(Error::internal)?.into_inner())
    }
}

/// Returns enough of a title to tell a file by, in characters that every file system takes.
pub(super) fn slug(title: &str) -> String {
    title.chars().take(40).map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect()
}

impl Access {
    /// Exports the profiles that match as a roster. It has the columns of each release that the organisations follow.
    pub async fn export_roster(&self, query: &ListQuery) -> Result<Vec<u8>> {
        let exported = |release| columns(release).iter().filter(|column| column.is_exported);
        let mut headings: Vec<String> = Vec::new();
        for column in self.releases(query.organisation.as_deref()).await?.into_iter().flat_map(exported) {
            if !headings.contains(&column.term.name) {
                headings.push(column.term.name.clone());
            }
        }
        // Each release has its own column under a heading, or none.
        let layouts = Release::ALL.map(|release| {
            let layout = headings.iter().map(|heading| exported(release).find(|column| column.term.name == *heading));
            (release.profile(), layout.collect::<Vec<_>>())
        });
        let teams = self.teams_for_export(query).await?;
        headings.extend(teams.as_ref().map(|_| "team".to_owned()));
        let mut rows = vec![headings];
        for info in self.all_documents(&USER_PROFILE, query).await? {
            let document = parse(&self.body_of(&info).await?)?;
            for (usage, layout) in &layouts {
                if let Some(root) = Item::root(usage, &document) {
                    let cells = layout.iter().map(|column| column.map(|column| column.cell(&info, &root)));
                    let team = teams.as_ref().map(|teams| teams.get(info.address.owner()).cloned());
                    rows.push(cells.chain(team).map(Option::unwrap_or_default).collect());
                    break;
                }
            }
        }
        csv_of(rows)
    }

    /// Returns each user's team, or `None` if the organisations that are exported have no teams.
    async fn teams_for_export(&self, query: &ListQuery) -> Result<Option<BTreeMap<String, String>>> {
        let scope = self.principal.list_scope(query.organisation.as_deref())?.unwrap_or_default();
        let select = sqlx::query_scalar("SELECT DISTINCT organisation FROM teams WHERE $1 IN ('', organisation)");
        let domains: Vec<String> = select.bind(scope).fetch_all(&self.cms.pool).await?;
        let mut teams = None::<BTreeMap<_, _>>;
        for domain in domains {
            teams.get_or_insert_default().extend(self.all_team_names(&Domain::trusted(domain)).await?);
        }
        Ok(teams)
    }

    /// Exports all of an organisation's documents and templates, byte for byte, and its teams.
    pub async fn export_archive(&self, domain: &str) -> Result<Vec<u8>> {
        let organisation = self.organisation(domain).await?;
        let query = ListQuery { organisation: Some(organisation.domain.clone()), ..ListQuery::default() };
        let mut archive = ArchiveWriter::new();
        let mut manifest = vec![MANIFEST_COLUMNS.map(String::from).to_vec()];
        for usage in usage::every_kind().filter(|usage| usage.is_in(organisation.release)) {
            for (number, info) in (1..).zip(self.all_documents(usage, &query).await?) {
                let file = format!("{}/{number:04}-{}.xml", usage.kind, slug(&info.title));
                archive.add(&file, self.body_of(&info).await?.as_bytes())?;
                manifest.push(vec![
                    file,
                    info.kind,
                    info.address.xui.unwrap_or_default(),
                    info.address.name,
                    info.template.unwrap_or_default(),
                ]);
            }
        }
        if let Some(teams) = self.export_teams(&organisation.id()).await? {
            archive.add(TEAMS_FILE, &teams)?;
        }
        archive.add(MANIFEST, &csv_of(manifest)?)?;
        archive.finish()
    }
}
