//! Checks the rules that are the store's rather than the document's.

use common::address::{Address, MAX_PART};
use common::change::membership::has_placeholder;
use common::usage::{GROUP, Naming, TEMPLATE, Usage};
use common::validate::{Fault, Problem};
use common::xml::Document;

const LONGEST_TEMPLATE_NAME: usize = 100;

pub(crate) fn check_storable(usage: &Usage, address: &Address, document: &Document) -> Result<(), Problem> {
    if *usage == GROUP && has_placeholder(document) {
        let message = "This text is from a large group's form, which leaves the members out. Export the group instead.";
        return Err(Problem::of_document(Fault::Constraint("the members are left out"), message));
    }
    match name_fault(usage, address) {
        Some(message) => Err(Problem::of_document(Fault::Constraint("invalid document name"), message)),
        None => Ok(()),
    }
}

/// Says what is wrong with the name for a document of this kind, if anything is.
fn name_fault(usage: &Usage, address: &Address) -> Option<String> {
    if !address.has_usable_name() {
        return Some(format!(
            "A name has at most {MAX_PART} bytes, no control character, and no part that is empty, “.” or “..”."
        ));
    }
    let fits_naming = usage.naming.gave(&address.name);
    let is_too_long = || usage.naming.short(&address.name).chars().count() > LONGEST_TEMPLATE_NAME;
    match usage.naming {
        Naming::Indexed(name) if !fits_naming => Some(format!("The name must be {name} or {name}-<index>.")),
        Naming::Numbered(name) if !fits_naming => {
            Some(format!("The name must be {name}-<index>.xml, with an index from 0 to 255."))
        }
        Naming::Master if !fits_naming => Some("The name must have no slash.".into()),
        Naming::Global(name) if address.xui.is_some() || !fits_naming => {
            Some(format!("It belongs at global/<domain>/{name}."))
        }
        _ if usage.is(&TEMPLATE) && (address.is_of_a_user() || !fits_naming || is_too_long()) => Some(format!(
            "A template belongs to an organisation, and its name has at most {LONGEST_TEMPLATE_NAME} characters."
        )),
        _ => None,
    }
}
