//! Holds the overview: each organisation's documents and what the checks find in them, and the latest changes.

#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

use common::wire::checks::Finding;
use serde::{Deserialize, Serialize};

use crate::report::{Block, Cell, Report};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overview {
    pub(crate) cards: Vec<OrganisationCard>,
    /// Its blocks follow the cards.
    pub(crate) report: Report,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct OrganisationCard {
    domain: String,
    blocks: Vec<Block>,
    /// Each finding comes with the link to where it can be seen or mended.
    findings: Vec<(Finding, Cell)>,
}

#[cfg(feature = "ssr")]
impl Overview {
    /// Returns the page without its repairs.
    pub(crate) fn into_report(self) -> Report {
        let warning = |(finding, link): (Finding, Cell)| Block::Warning(Cell::text(finding.sentence), vec![link]);
        let card = |card: OrganisationCard| {
            Block::Card(card.blocks.into_iter().chain(card.findings.into_iter().map(warning)).collect())
        };
        Report { blocks: self.cards.into_iter().map(card).chain(self.report.blocks).collect(), ..self.report }
    }
}
