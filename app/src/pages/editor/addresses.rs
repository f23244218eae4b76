//! Finishes a field that names a user or a group when it is left: completes the address, and sees to its name.

use common::address::complete_id;
use common::model::Path;
use common::text::fold;
use common::usage::references::{Purpose, Reference, references};
use common::value::{Referent, uri};
use common::xml::Document;
use leptos::prelude::*;

use super::state::Editor;

/// `before` is the document as it was before the typing began. `given_name` holds the name that this function last put
/// beside the field, to tell it from one that the person has typed.
pub fn finish_address(editor: Editor, path: &Path, before: &Document, given_name: StoredValue<Option<String>>) {
    let offered = editor.picker.offered();
    let document = editor.document.get_untracked();
    let Some(item) = editor.find(&document, path) else { return };
    let Some(value_type) = item.field().value else { return };
    let typed = item.value();
    let may_stay = value_type.referent() == Some(Referent::Group) && value_type.check(&typed).is_ok();
    if let Some(id) = completed(&typed, &editor.domain.read_value(), &offered, may_stay) {
        editor.set(&document, path, Some(id));
    }

    let document = editor.document.get_untracked();
    let Some(new) = reference_at(editor, &document, path).filter(|new| new.purpose != Purpose::Owner) else { return };
    let old_id = reference_at(editor, before, path).map(|old| old.id).unwrap_or_default();
    let Some(name_path) = new.name_path().filter(|_| new.id != old_id) else { return };
    let saved = editor.saved.get_untracked();
    let known = saved.as_ref().map(|saved| references(editor.usage, &saved.document)).unwrap_or_default();
    let name = new.name().filter(|name| !name.is_empty());
    let is_of_old_address = (saved.is_none() && !old_id.is_empty())
        || name == given_name.get_value()
        || known.iter().any(|known| known.id == old_id && known.name() == name);
    if name.is_some() && !is_of_old_address {
        return;
    }
    // An address that is changed back gets its name back. A name that is not known here is left to the server.
    let right_name = match known.iter().find(|known| known.id == new.id && known.item.path() == *path) {
        Some(known) => known.name(),
        None => offered.into_iter().find(|(id, _)| *id == new.id).map(|(_, name)| name),
    };
    given_name.set_value(right_name.clone());
    if right_name != name {
        editor.set(&document, &name_path, right_name);
    }
}

fn reference_at<'d>(editor: Editor, document: &'d Document, path: &Path) -> Option<Reference<'d>> {
    references(editor.usage, document).into_iter().find(|found| found.item.path() == *path)
}

/// Returns the address that the text stands for, or `None` if the text is to stay as it is.
///
/// `offered` pairs IDs with names. With `may_stay`, the field takes a group's name, which the server then looks up.
fn completed(typed: &str, domain: &str, offered: &[(String, String)], may_stay: bool) -> Option<String> {
    if typed.is_empty() || uri::is_uri(typed) || uri::is_group_id(typed) {
        return None;
    }
    let id = complete_id(typed, domain);
    if offered.iter().any(|(known, _)| *known == id) {
        return Some(id);
    }
    if let [(only, _)] = offered.iter().filter(|(_, name)| fold(name) == fold(typed)).collect::<Vec<_>>()[..] {
        return Some(only.clone());
    }
    let is_left_to_server = may_stay && typed.starts_with(char::is_uppercase);
    (uri::is_group_id(&id) && !is_left_to_server).then_some(id)
}

#[cfg(test)]
mod tests {
    use super::completed;

    fn offered() -> Vec<(String, String)> {
        vec![("sip:north@a.org".into(), "Station North".into())]
    }

    #[test]
    fn a_short_id_or_a_telephone_number_is_completed() {
        assert_eq!(completed("south", "a.org", &offered(), true).as_deref(), Some("sip:south@a.org"));
        assert_eq!(completed("+1 555 0100", "a.org", &[], false).as_deref(), Some("tel:+15550100"));
    }

    #[test]
    fn a_name_that_is_on_offer_becomes_its_id() {
        assert_eq!(completed("station north", "a.org", &offered(), false).as_deref(), Some("sip:north@a.org"));
    }

    #[test]
    fn a_full_address_and_an_unknown_name_stay() {
        for typed in ["", "sip:South@b.org", "station south", "South"] {
            assert_eq!(completed(typed, "a.org", &offered(), true), None, "{typed}");
        }
    }
}
