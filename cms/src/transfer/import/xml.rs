//! Imports one XML file.

use common::address::{Address, Holder, organisation_xui, typed_group, typed_xui};
use common::change::blank::Seed;
use common::change::{convert, live_state, order};
use common::handset::mo;
use common::ids::Domain;
use common::model::Item;
use common::release::Release;
use common::usage::{Naming, UE_CONFIG, Usage};
use common::validate::Problem;
use common::value::uri::Identity;
use common::wire::records::Organisation;
use common::wire::task::{Mendable, Obstacle};
use common::xml::Document;

use crate::error::{Error, Result};
use crate::fleet::plan::planner::Planner;
use crate::transfer::{self, Placed};

/// Each carries its file's text to the browser.
const MOST_MENDABLE: usize = 10;

impl Planner<'_> {
    pub async fn xml(
        &mut self,
        organisation: &Organisation,
        file: &str,
        bytes: &[u8],
        placed: Option<Placed>,
        in_order: bool,
    ) -> Result<()> {
        let domain = &organisation.id();
        let (text, converted_from) = match transfer::xml_to_utf8(bytes) {
            Ok(decoded) => decoded,
            Err(problem) => return self.object_to_file(file, vec![problem], None),
        };
        self.preview
            .notes
            .extend(converted_from.map(|encoding| format!("{file}: converted from {encoding} to UTF-8.")));
        let (text, own_name) = match mo::is_management_object(&text).then(|| mo::import(&text, domain)) {
            None => (text, None),
            Some(Ok(mo::Imported { document, name, warnings })) => {
                self.preview.notes.extend(warnings.iter().map(|warning| format!("{file}: {warning}")));
                (self.in_release(organisation, file, &document), name)
            }
            Some(Err(reason)) => {
                self.object(file, reason);
                return Ok(());
            }
        };
        let (found, mut parsed) = transfer::identify(text.clone());
        // Where nothing in the file tells the releases apart, the organisation does.
        let found = found.map(|usage| {
            let own = usage.in_release(organisation.release);
            if own.namespace == usage.namespace || parsed.is_err() { own } else { usage }
        });
        let Some(usage) = placed.as_ref().map(|placed| placed.usage).or(found) else {
            return self.object_to_file(file, Vec::from_iter(parsed.err()), None);
        };
        if let Some(ordered) = parsed.as_ref().ok().and_then(|document| order::put_in_order(usage, document)) {
            if in_order {
                self.preview.notes.push(format!("{file}: its elements are put in order."));
                parsed = Ok(ordered);
            } else {
                self.preview.has_misordered = true;
            }
        }
        let text = parsed.as_ref().map_or(text, |document| document.text().to_owned());
        let address = placed.as_ref().map_or_else(
            || loose_address(usage, domain, &own_name.unwrap_or_else(|| stem(file).into()), parsed.as_ref().ok()),
            |placed| Ok(placed.address.clone()),
        );
        let in_organisation = |address: Address| match address.group_id() {
            Some(id) => typed_group(id, domain),
            None => match address.holder() {
                Some(Holder::Organisation(own)) => typed_xui(&organisation_xui(&own), domain),
                _ => typed_xui(address.owner(), domain),
            }
            .map(|_| address),
        };
        let target = match address.and_then(in_organisation) {
            Ok(address) => self.target(usage, domain, address).await,
            Err(reason) => Err(Error::Refused(reason)),
        };
        let target = match target {
            Err(Error::Refused(reason)) => {
                let problem =
                    parsed.err().unwrap_or_else(|| Problem::of_document(common::validate::Fault::Schema, reason));
                return self.object_to_file(file, vec![problem], None);
            }
            target => target?,
        };
        let link = placed.map_or_else(|| target.template(), |placed| placed.template);
        let problems = match parsed {
            Ok(document) => {
                let configuration = live_state::configuration(&document).map_err(Error::internal)?;
                self.preview.notes.extend(
                    configuration
                        .as_ref()
                        .map(|_| format!("{file}: its live state is left out, as only an MCPTT server knows that.")),
                );
                self.propose(&target, Some(&configuration.unwrap_or(document)), link)?
            }
            Err(problem) => vec![problem],
        };
        let can_mend = self.access.principal.role.writes(usage)
            && text.len() <= common::xml::MAX_BYTES
            && self.preview.obstacles.iter().filter(|obstacle| obstacle.mendable.is_some()).count() < MOST_MENDABLE;
        self.object_to_file(
            file,
            problems,
            can_mend.then(|| Mendable { kind: usage.kind.into(), address: target.address, text }),
        )
    }

    /// A management object reads as V13.0.1's document, unless it was made from one of TS 24.484.
    fn in_release(&mut self, organisation: &Organisation, file: &str, document: &Document) -> String {
        if organisation.release == Release::Ts24384 || Item::root(&UE_CONFIG, document).is_none() {
            return document.text().to_owned();
        }
        let seed = Seed::new(&UE_CONFIG, &organisation.domain, &UE_CONFIG.address(&organisation.domain, None, ""));
        let (text, findings) = convert::to_ts24484(&UE_CONFIG, document, &seed, &Default::default());
        let dropped = findings.dropped.iter().map(|what| format!("{file}: TS 24.484 has no place for: {what}."));
        let wanted = findings.wanted.iter().map(|wanted| format!("{file}: {} becomes {}.", wanted.label, wanted.value));
        self.preview.notes.extend(dropped.chain(wanted));
        findings.obstacles.into_iter().for_each(|obstacle| self.object(file, obstacle));
        text
    }

    fn object_to_file(&mut self, file: &str, problems: Vec<Problem>, mut mendable: Option<Mendable>) -> Result<()> {
        for Problem { position, path, message, .. } in problems {
            let field = if path.as_str().is_empty() { String::new() } else { format!(", {path}") };
            let place = format!("{file}, line {}, column {}{field}", position.line, position.column);
            self.add_obstacle(Obstacle { place, message, mendable: mendable.take() });
        }
        Ok(())
    }
}

fn stem(file: &str) -> &str {
    let name = file.rsplit(['/', '\\']).next().unwrap_or(file);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Where a file goes that no manifest places: a profile or group says so itself, and other kinds go by the file's name.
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
