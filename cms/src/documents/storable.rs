//! The rules that are the store's rather than the document's.

use common::address::{Address, MAX_PART};
use common::usage::{GROUP, Naming, TEMPLATE, Usage};
use common::validate::{Fault, Problem};
use common::xml::Document;

const LONGEST_TEMPLATE_NAME: usize = 100;

pub(crate) fn check_storable(usage: &Usage, address: &Address, document: &Document) -> Result<(), Problem> {
    if *usage == GROUP && common::change::membership::has_placeholder(document) {
        let message = "This text is from a large group's form, which leaves the members out. Export the group instead.";
        return Err(Problem::of_document(Fault::Constraint("the members are left out"), message));
    }
    let message = match usage.naming {
        _ if !address.has_usable_name() => {
            format!(
                "A name has at most {MAX_PART} bytes, no control character, and no part that is empty, “.” or “..”."
            )
        }
        Naming::Indexed(name) if !usage.naming.gave(&address.name) => {
            format!("The name must be {name} or {name}-<index>.")
        }
        Naming::Numbered(name) if !usage.naming.gave(&address.name) => {
            format!("The name must be {name}-<index>.xml, with an index from 0 to 255.")
        }
        Naming::Master if !usage.naming.gave(&address.name) => "The name must have no slash.".into(),
        Naming::Global(name) if address.xui.is_some() || !usage.naming.gave(&address.name) => {
            format!("It belongs at global/<domain>/{name}.")
        }
        _ if usage.is(&TEMPLATE)
            && (address.is_of_a_user()
                || !usage.naming.gave(&address.name)
                || usage.naming.short(&address.name).chars().count() > LONGEST_TEMPLATE_NAME) =>
        {
            format!(
                "A template belongs to an organisation, and its name has at most {LONGEST_TEMPLATE_NAME} characters."
            )
        }
        _ => return Ok(()),
    };
    Err(Problem::of_document(Fault::Constraint("invalid document name"), message))
}
