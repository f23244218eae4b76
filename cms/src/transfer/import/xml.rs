//! Imports one XML file.

use common::address::{Address, Holder, organisation_xui, typed_group, typed_xui};
use common::change::blank::Seed;
use common::change::{convert, live_state, order};
use common::handset::mo;
use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{Naming, UE_CONFIG, Usage};
use common::validate::{Fault, Problem};
use common::value::uri::Identity;
use common::wire::records::Organisation;
use common::wire::task::{Mendable, Obstacle};
use common::xml::{Document, MAX_BYTES};

use crate::error::{Error, Result};
use crate::fleet::plan::planner::Planner;
use crate::fleet::plan::slot::DocumentSlot;
use crate::transfer::archive::ManifestEntry;
use crate::transfer::xml::{identify, xml_to_utf8};

/// Only so many files are offered for mending, as each offer carries the file's text to the browser.
const MOST_MENDABLE: usize = 10;

/// Says what to do with a document whose elements are not in their schema's order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ElementOrder {
    Keep,
    Correct,
}

struct DecodedFile {
    text: String,
    /// A management object may have a name of its own, which counts in place of the file's.
    own_name: Option<String>,
}

impl Planner<'_> {
    pub async fn import_xml(
        &mut self,
        organisation: &Organisation,
        file: &str,
        bytes: &[u8],
        manifest_entry: Option<ManifestEntry>,
        element_order: ElementOrder,
    ) -> Result<()> {
        let domain = &organisation.id();
        let Some(DecodedFile { text, own_name }) = self.decode(organisation, file, bytes) else { return Ok(()) };
        let (found, mut parsed) = identify(text.clone());
        // Where nothing in the file tells the releases apart, the organisation does.
        let found = found.map(|usage| {
            let own = usage.in_release(organisation.release);
            if own.namespace == usage.namespace || parsed.is_err() { own } else { usage }
        });
        let Some(usage) = manifest_entry.as_ref().map(|entry| entry.usage).or(found) else {
            self.add_file_obstacles(file, Vec::from_iter(parsed.err()), None);
            return Ok(());
        };
        if let Ok(document) = &parsed
            && let Some(ordered) = order::put_in_order(usage, document)
        {
            if element_order == ElementOrder::Correct {
                self.preview.notes.push(format!("{file}: its elements are put in order."));
                parsed = Ok(ordered);
            } else {
                self.preview.has_misordered = true;
            }
        }
        let text = parsed.as_ref().map_or(text, |document| document.text().to_owned());

        let address = match &manifest_entry {
            Some(entry) => Ok(entry.address.clone()),
            None => loose_address(usage, domain, own_name.as_deref().unwrap_or(stem(file)), parsed.as_ref().ok()),
        };
        let slot = match address.and_then(|address| within_organisation(address, domain)) {
            Ok(address) => self.slot_at(usage, domain, address).await,
            Err(reason) => Err(Error::Refused(reason)),
        };
        let slot = match slot {
            Err(Error::Refused(reason)) => {
                let problem = parsed.err().unwrap_or_else(|| Problem::of_document(Fault::Schema, reason));
                self.add_file_obstacles(file, vec![problem], None);
                return Ok(());
            }
            slot => slot?,
        };

        let template = manifest_entry.map_or_else(|| slot.template(), |entry| entry.template);
        let problems = match parsed {
            Ok(document) => self.propose_without_live_state(file, &slot, document, template)?,
            Err(problem) => vec![problem],
        };
        let mendable = self.offer_to_mend(slot, text);
        self.add_file_obstacles(file, problems, mendable);
        Ok(())
    }

    /// Turns the file into a document's text in UTF-8. If it cannot, it adds an obstacle and returns `None`.
    fn decode(&mut self, organisation: &Organisation, file: &str, bytes: &[u8]) -> Option<DecodedFile> {
        let (text, converted_from) = match xml_to_utf8(bytes) {
            Ok(decoded) => decoded,
            Err(problem) => {
                self.add_file_obstacles(file, vec![problem], None);
                return None;
            }
        };
        if let Some(encoding) = converted_from {
            self.preview.notes.push(format!("{file}: converted from {encoding} to UTF-8."));
        }
        if !mo::is_management_object(&text) {
            return Some(DecodedFile { text, own_name: None });
        }
        match mo::import(&text, &organisation.id()) {
            Ok(mo::Imported { document, name, warnings }) => {
                self.preview.notes.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
                Some(DecodedFile { text: self.in_release(organisation, file, &document), own_name: name })
            }
            Err(reason) => {
                self.add_obstacle_at(file, reason);
                None
            }
        }
    }

    fn propose_without_live_state(
        &mut self,
        file: &str,
        slot: &DocumentSlot,
        document: Document,
        template: Option<String>,
    ) -> Result<Vec<Problem>> {
        let configuration = live_state::configuration(&document).map_err(Error::internal)?;
        if configuration.is_some() {
            self.preview.notes.push(format!("{file}: its live state is left out, as only an MCPTT server knows that."));
        }
        self.propose(slot, Some(&configuration.unwrap_or(document)), template)
    }

    fn offer_to_mend(&self, slot: DocumentSlot, text: String) -> Option<Mendable> {
        let offers = self.preview.obstacles.iter().filter(|obstacle| obstacle.mendable.is_some());
        let can_mend =
            self.access.principal.role.writes(slot.usage) && text.len() <= MAX_BYTES && offers.count() < MOST_MENDABLE;
        can_mend.then(|| Mendable { kind: slot.usage.kind.into(), address: slot.address, text })
    }

    /// A management object reads as V13.0.1's document, unless it was made from one of TS 24.484.
    fn in_release(&mut self, organisation: &Organisation, file: &str, document: &Document) -> String {
        if organisation.release == Release::Ts24384 || Item::root(&UE_CONFIG, document).is_none() {
            return document.text().to_owned();
        }
        let seed = Seed::new(&UE_CONFIG, &organisation.domain, &UE_CONFIG.address(&organisation.domain, None, ""));
        let (text, findings) = convert::to_ts24484(&UE_CONFIG, document, &seed, &Default::default());
        let dropped = findings.dropped.iter().map(|what| format!("{file}: TS 24.484 has no place for: {what}."));
        let wanted = findings.wanted.iter().map(|wanted| match wanted.value.as_str() {
            "" => format!("{file}: {} is left empty.", wanted.label),
            value => format!("{file}: {} becomes {value}.", wanted.label),
        });
        self.preview.notes.extend(dropped.chain(wanted));
        for obstacle in findings.obstacles {
            self.add_obstacle_at(file, obstacle);
        }
        text
    }

    /// Adds an obstacle for each problem. Only the first carries the offer to mend the file.
    fn add_file_obstacles(&mut self, file: &str, problems: Vec<Problem>, mut mendable: Option<Mendable>) {
        for Problem { position, path, message, .. } in problems {
            let field = if path.as_str().is_empty() { String::new() } else { format!(", {path}") };
            let place = format!("{file}, line {}, column {}{field}", position.line, position.column);
            self.add_obstacle(Obstacle { place, message, mendable: mendable.take() });
        }
    }
}

/// Returns the address if it belongs to the organisation, or else the reason why it does not.
fn within_organisation(address: Address, domain: &Domain) -> std::result::Result<Address, String> {
    if let Some(id) = address.group_id() {
        return typed_group(id, domain);
    }
    match address.holder() {
        Some(Holder::Organisation(own)) => typed_xui(&organisation_xui(&own), domain)?,
        _ => typed_xui(address.owner(), domain)?,
    };
    Ok(address)
}

fn stem(file: &str) -> &str {
    let name = file.rsplit(['/', '\\']).next().unwrap_or(file);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Returns where a file goes that no manifest places. A profile or group says so itself, and other kinds go by the
/// file's name.
fn loose_address(
    usage: &'static Usage,
    domain: &Domain,
    stem: &str,
    document: Option<&Document>,
) -> std::result::Result<Address, String> {
    let attribute = |key: &str| Some(Item::root(usage, document?)?.first(key)?.value());
    let (xui, name) = match usage.naming {
        Naming::Single(_) | Naming::Folder(_) | Naming::Master | Naming::Global(_) => {
            (organisation_xui(domain), stem.to_owned())
        }
        Naming::ById(_) => return typed_group(&attribute("list-service/@uri").unwrap_or_else(|| stem.into()), domain),
        Naming::PerUser(_) => (
            typed_xui(stem, domain).map_err(|reason| format!("The file must be named after its user. {reason}"))?,
            String::new(),
        ),
        // A default profile may go by a name of its own.
        Naming::Numbered(_) if attribute("@XUI-URI").is_some_and(|xui| Identity::parse(&xui).is_none()) => {
            (organisation_xui(domain), attribute("@user-profile-index").unwrap_or_default())
        }
        Naming::Indexed(_) | Naming::Numbered(_) => (
            typed_xui(&attribute("@XUI-URI").unwrap_or_else(|| stem.into()), domain)?,
            attribute("@user-profile-index").unwrap_or_default(),
        ),
    };
    Ok(usage.address(domain, Some(&xui), &name))
}
