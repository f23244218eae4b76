//! Makes the document that TS 24.484 gives each handset, from the master that fits it best.

use crate::change::blank::Seed;
use crate::change::edit::{self, Edit, EditError};
use crate::model::Item;
use crate::usage::Usage;
use crate::xml::Document;

/// Names the user and the handset that a document is made for, as they named themselves.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MadeFor {
    pub xui: String,
    pub instance_id: String,
}

impl MadeFor {
    /// An initial configuration is the handset's own, whoever asks for it.
    pub fn new(usage: &Usage, user: Option<&str>, instance_id: &str) -> Self {
        let xui = user.filter(|_| !usage.before_sign_in).map_or_else(|| format!("sip:{instance_id}"), str::to_owned);
        Self { xui, instance_id: instance_id.to_owned() }
    }

    /// Returns the master with this handset's ID in it, and no other handset's.
    pub fn fill_in(&self, usage: &'static Usage, master: &Document) -> Result<Document, EditError> {
        let ids = Item::root(usage, master).ok_or(EditError::WrongKind)?.all("mcptt-UE-id");
        let bare = master.spliced(ids.iter().filter_map(Item::element).map(|id| id.remove()))?;
        let values = [
            ("@XUI-URI", &self.xui),
            ("@Instance-ID-URN", &self.instance_id),
            ("mcptt-UE-id/Instance-ID-URN", &self.instance_id),
        ];
        let edits = values.map(|(path, value)| Edit::Set { path: path.into(), value: value.clone() });
        edit::apply_all(usage, &bare, &edits, &Seed::default())
    }
}
