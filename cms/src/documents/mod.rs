//! Documents: reading them, and the one path by which they are written.

mod catalogue;
mod finder;
mod gathering;
pub mod history;
pub mod index;
mod lists;
mod lookups;
pub mod matching;
mod persist;
mod precondition;
mod prepare;
pub mod queue;
mod quota;
pub mod resolution;
mod served;
mod situation;
mod storable;
mod write;

pub(crate) use catalogue::Catalogue;
pub(crate) use finder::Finder;
pub(crate) use gathering::Gathering;
pub(crate) use index::truncate_for_index;
pub(crate) use lookups::{Lookups, MISSES_BEFORE_LISTING};
pub(crate) use persist::etag_of;
pub use precondition::{Precondition, Tag, Tags};
pub(crate) use prepare::Prepared;
pub use quota::DEFAULT_USER_QUOTA;
pub(crate) use quota::{Quotas, are_only_old_versions};
pub(crate) use served::XcapDocument;
pub(crate) use situation::{Mutation, Situation, WriteRequest};
pub(crate) use storable::check_storable;
pub use write::{Link, Written};

use common::address::Address;
use common::ids::Domain;
use common::usage::Usage;
use common::wire::records::{DocumentInfo, Organisation, StoredDocument};
use common::xml::Document;
use sqlx::any::AnyRow;
use sqlx::{AnyConnection, AnyPool, AssertSqlSafe, Row};

use crate::access::Channel;
use crate::directory::owners;
use crate::error::{Error, Result};
use crate::store::statements::select_where_in;

/// For [`read_stored_and_live`]. With a join for the body, PostgreSQL reads `revisions` from its start for each page.
pub(crate) const SELECT_WITH_BODIES: &str =
    "SELECT d.*, (SELECT body FROM revisions WHERE change_id = d.revision) AS body, l.etag AS live_etag, l.body AS live_body
     FROM documents d LEFT JOIN live_states l ON l.revision = d.revision";

/// For reading many documents at once. Larger ones are few, and would take too much memory together.
pub(crate) const IS_SMALL: &str = "d.size < 65536";

/// An address, with whose it is and what is stored there.
#[derive(Clone)]
pub(crate) struct Slot {
    organisation: Option<Organisation>,
    stored: Option<StoredDocument>,
    /// The stored group with its live state, if it has one.
    live: Option<StoredDocument>,
    /// The stored document's usage, or else the one that the address suggests.
    usage: Option<&'static Usage>,
}

impl Slot {
    pub async fn load(connection: &mut AnyConnection, address: &Address) -> Result<Self> {
        let organisation = owners::organisation_at(connection, address).await?;
        Self::load_in(connection, address, organisation).await
    }

    async fn load_in(
        connection: &mut AnyConnection,
        address: &Address,
        organisation: Option<Organisation>,
    ) -> Result<Self> {
        let could_exist = organisation.is_some()
            && address.has_usable_name()
            && common::usage::every_kind().any(|usage| usage.auid == address.auid);
        let documents = if could_exist { load_document(connection, address).await? } else { (None, None) };
        Self::new(address, organisation, documents)
    }

    fn new(
        address: &Address,
        organisation: Option<Organisation>,
        (stored, live): (Option<StoredDocument>, Option<StoredDocument>),
    ) -> Result<Self> {
        let usage = match &stored {
            Some(stored) => Some(usage_of(&stored.info.kind)?),
            None => Usage::at(address),
        };
        Ok(Self { organisation, stored, live, usage })
    }

    /// In bytes: what a change to a part of the document has to parse.
    pub fn size(&self) -> usize {
        self.live.as_ref().or(self.stored.as_ref()).map_or(0, |stored| stored.body.len())
    }

    /// For the address of a user who is about to be registered.
    pub fn place_in(&mut self, organisation: Organisation) {
        self.organisation = Some(organisation);
    }

    fn domain(&self) -> Option<&str> {
        self.organisation.as_ref().map(|organisation| organisation.domain.as_str())
    }

    /// XCAP has a group with its live state. The console and the command line have its configuration alone.
    fn seen_over(&self, channel: Channel) -> Option<&StoredDocument> {
        self.live.as_ref().filter(|_| channel == Channel::Xcap).or(self.stored.as_ref())
    }

    fn parsed(&self, channel: Channel) -> Result<Option<(&'static Usage, Document)>> {
        self.usage.zip(self.seen_over(channel)).map(|(usage, stored)| Ok((usage, parse(&stored.body)?))).transpose()
    }

    fn etag(&self, channel: Channel) -> Option<&str> {
        self.seen_over(channel).map(|stored| stored.info.etag.as_str())
    }
}

/// For text that the store holds or that we wrote, so a failure is no fault of the caller's.
pub(crate) fn parse(body: &str) -> Result<Document> {
    Document::parse(body).map_err(Error::internal)
}

pub(crate) fn usage_of(kind: &str) -> Result<&'static Usage> {
    Usage::by_kind(kind).ok_or_else(|| Error::Internal(format!("This version does not know the kind {kind}.")))
}

fn not_found() -> Error {
    Error::NotFound("such document".into())
}

/// The `xui` column.
pub(crate) fn stored_xui(address: &Address) -> &str {
    address.xui.as_deref().unwrap_or_default()
}

/// The document, and the same with its live state.
async fn load_document(
    connection: &mut AnyConnection,
    address: &Address,
) -> Result<(Option<StoredDocument>, Option<StoredDocument>)> {
    let select =
        sqlx::query(AssertSqlSafe(format!("{SELECT_WITH_BODIES} WHERE d.auid = $1 AND d.xui = $2 AND d.name = $3")));
    let row =
        select.bind(&address.auid).bind(stored_xui(address)).bind(&address.name).fetch_optional(connection).await?;
    Ok(row
        .as_ref()
        .map(read_stored_and_live)
        .transpose()?
        .map_or((None, None), |StoredAndLive { stored, live }| (Some(stored), live)))
}

/// Rows for [`read_stored_and_live`], in one trip.
pub(crate) async fn small_documents_at(connection: &mut AnyConnection, addresses: &[&Address]) -> Result<Vec<AnyRow>> {
    let keys = Vec::from_iter(addresses.iter().map(|address| vec![stored_xui(address), &address.auid, &address.name]));
    select_where_in(connection, &format!("{SELECT_WITH_BODIES} WHERE {IS_SMALL} AND (d.xui, d.auid, d.name)"), keys)
        .await
}

pub(crate) struct StoredAndLive {
    pub stored: StoredDocument,
    pub live: Option<StoredDocument>,
}

pub(crate) fn read_stored_and_live(row: &AnyRow) -> Result<StoredAndLive> {
    let info = read_info(row)?;
    let live = row.try_get::<Option<String>, _>("live_etag")?.zip(row.try_get("live_body")?);
    let live = live.map(|(etag, body)| StoredDocument { info: DocumentInfo { etag, ..info.clone() }, body });
    Ok(StoredAndLive { stored: StoredDocument { info, body: row.try_get("body")? }, live })
}

/// The caller checks access, as for [`documents_of`].
pub(crate) async fn info_at(connection: &mut AnyConnection, address: &Address) -> Result<Option<DocumentInfo>> {
    let select = sqlx::query("SELECT * FROM documents WHERE auid = $1 AND xui = $2 AND name = $3");
    let select = select.bind(&address.auid).bind(stored_xui(address)).bind(&address.name);
    select.fetch_optional(connection).await?.as_ref().map(read_info).transpose()
}

/// A user's documents of one kind, if the user is of this organisation.
pub(crate) async fn documents_of(
    pool: &AnyPool,
    domain: &Domain,
    xui: &str,
    usage: &Usage,
) -> Result<Vec<DocumentInfo>> {
    let select = sqlx::query("SELECT * FROM documents WHERE xui = $1 AND auid = $2 ORDER BY name");
    let rows = select.bind(xui.replace('\0', " ")).bind(usage.auid).fetch_all(pool).await?;
    let all = rows.iter().map(read_info).collect::<Result<Vec<_>>>()?;
    Ok(all.into_iter().filter(|info| info.organisation == domain.as_str() && info.is(usage)).collect())
}

pub(crate) fn read_address(row: &AnyRow) -> Result<Address> {
    let xui = Some(row.try_get::<String, _>("xui")?).filter(|xui| !xui.is_empty());
    Ok(Address { auid: row.try_get("auid")?, xui, name: row.try_get("name")? })
}

pub(crate) fn read_template(row: &AnyRow) -> Result<Option<String>> {
    Ok(Some(row.try_get::<String, _>("template")?).filter(|name| !name.is_empty()))
}

pub(crate) fn read_info(row: &AnyRow) -> Result<DocumentInfo> {
    Ok(DocumentInfo {
        address: read_address(row)?,
        kind: row.try_get("kind")?,
        organisation: row.try_get("organisation")?,
        etag: row.try_get("etag")?,
        title: row.try_get("title")?,
        detail: row.try_get("detail")?,
        revision: row.try_get("revision")?,
        template: read_template(row)?,
        size: row.try_get("size")?,
        updated_at: row.try_get("updated_at")?,
        updated_by: row.try_get("updated_by")?,
    })
}
