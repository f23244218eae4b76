//! Puts elements into the order that their schema asks for.

use crate::model::{Item, Order};
use crate::usage::Usage;
use crate::xml::{Document, MAX_DEPTH, Splice};

/// Returns `None` if all are in order already. Each element moves whole, with its comments, and equals keep their
/// order.
pub fn put_in_order(usage: &'static Usage, document: &Document) -> Option<Document> {
    let mut ordered = None;
    // Each round sorts one level, as an element cannot move while something moves inside it.
    for _ in 0..MAX_DEPTH {
        let current = ordered.as_ref().unwrap_or(document);
        let splices = moves(&Item::root(usage, current).filter(|_| usage.is_strict)?);
        if splices.is_empty() {
            break;
        }
        ordered = Some(current.spliced(splices).ok()?);
    }
    ordered
}

fn moves(item: &Item<'_>) -> Vec<Splice> {
    let places = item.ordered_children();
    if item.field().order == Order::Sequence && !places.is_sorted_by_key(|(rank, _)| *rank) {
        let mut sorted = places.clone();
        sorted.sort_by_key(|(rank, _)| *rank);
        return places
            .into_iter()
            .zip(sorted)
            .map(|((_, place), (_, child))| place.replace_with_sibling(child))
            .collect();
    }
    item.field().children.iter().flat_map(|field| item.occurrences(field)).flat_map(|child| moves(&child)).collect()
}
