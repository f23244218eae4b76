//! Searches across every kind of document.

use cms::Access;
use common::usage;
use common::wire::records::{DocumentInfo, ListQuery};

use crate::calls::Reply;
use crate::links;
use crate::report::{Block, Cell, Report};

const RESULTS_PER_KIND: usize = 8;

pub async fn search(access: &Access, words: &str) -> Reply<Report> {
    let query = ListQuery { search: words.to_owned(), ..ListQuery::default() };
    let mut blocks = Vec::new();
    for usage in usage::stored().filter(|_| !words.trim().is_empty()) {
        let found = access.documents(usage, &query).await?;
        let row = |info: DocumentInfo| {
            vec![
                Cell::link(info.title, links::document(usage, &info.address)).with(info.address.owner()),
                Cell::text(info.detail),
            ]
        };
        if found.total > 0 {
            blocks.push(Block::Heading(Cell::link(
                format!("{}: {}", usage.plural, found.total),
                links::list(&links::documents(usage), &query),
            )));
            blocks.push(Block::Table(
                vec!["Name".into(), "Summary".into()],
                found.rows.into_iter().take(RESULTS_PER_KIND).map(row).collect(),
            ));
        }
    }
    if blocks.is_empty() {
        blocks.push(Block::Empty(Cell::text("Nothing matches. Try a name, an MCPTT ID, an alias or a group.")));
    }
    Ok(Report { title: "Search".into(), lead: format!("for “{words}”"), blocks, ..Report::default() })
}
