//! Holds the overview: held changes, each organisation's documents, findings and schedule, and the latest changes.

#[cfg(feature = "ssr")]
pub(crate) mod load;
pub(crate) mod view;

use common::wire::checks::Finding;
use serde::{Deserialize, Serialize};

use crate::report::board::Part;
use crate::report::{Block, Cell, Report};
use crate::tasks::Command;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Overview {
    /// These come before all else.
    held: Option<Part>,
    commands: Vec<Command>,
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
    /// These follow the findings.
    parts: Vec<Part>,
}

#[cfg(feature = "ssr")]
impl Overview {
    /// Returns the page without its repairs.
    pub(crate) fn into_report(self) -> Report {
        let warning = |(finding, link): (Finding, Cell)| Block::Warning(Cell::text(finding.sentence), vec![link]);
        let card = |card: OrganisationCard| {
            let parts = card.parts.into_iter().flat_map(Part::into_blocks);
            Block::Card(card.blocks.into_iter().chain(card.findings.into_iter().map(warning)).chain(parts).collect())
        };
        let held = self.held.into_iter().flat_map(Part::into_blocks);
        Report {
            blocks: held.chain(self.cards.into_iter().map(card)).chain(self.report.blocks).collect(),
            ..self.report
        }
    }
}
