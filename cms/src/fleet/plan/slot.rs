//! Describes the place that a task would write a document to.

use std::sync::Arc;

use common::address::Address;
use common::change::blank::Seed;
use common::ids::Domain;
use common::usage::Usage;
use common::wire::records::{Organisation, StoredDocument};
use common::xml::Document;

use crate::documents::parse;
use crate::error::Result;

/// Holds an address for a document, and what is stored there now.
pub(crate) struct DocumentSlot {
    pub usage: &'static Usage,
    pub address: Address,
    pub organisation: Arc<Organisation>,
    pub stored: Option<StoredDocument>,
}

impl DocumentSlot {
    pub fn seed(&self) -> Seed {
        Seed::new(self.usage, &self.organisation.domain, &self.address)
    }

    /// Returns the name of the template that the stored document follows.
    pub fn template(&self) -> Option<String> {
        self.stored.as_ref().and_then(|stored| stored.info.template.clone())
    }

    pub fn document(&self) -> Result<Option<Document>> {
        self.stored.as_ref().map(|stored| parse(&stored.body)).transpose()
    }

    /// Tells whether this is what is stored already. `None` stands for no document.
    pub fn holds(&self, document: Option<&Document>, template: Option<&String>) -> bool {
        let stored = self.stored.as_ref();
        stored.map(|stored| stored.body.as_str()) == document.map(Document::text)
            && stored.is_none_or(|stored| stored.info.template.as_ref() == template)
    }

    pub fn domain(&self) -> Domain {
        self.organisation.id()
    }

    pub fn title(&self) -> String {
        match &self.stored {
            Some(stored) => stored.info.title.clone(),
            None => self.usage.title_at(&self.address),
        }
    }
}
