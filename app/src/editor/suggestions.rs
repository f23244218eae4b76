//! Offers users and groups while their address is typed.

use std::collections::BTreeSet;

use common::model::Path;
use common::records::ListQuery;
use common::usage::USER_PROFILE;
use common::value::Referent;
use leptos::prelude::*;

use super::notes::MOST_SHOWN;
use super::state::Editor;
use crate::api;
use crate::view::Kind;

/// The ID of the one `<datalist>`, which serves whichever control is being typed in.
pub const LIST_ID: &str = "suggestions";

pub fn suggestions(editor: Editor) -> AnyView {
    let option = |(address, name): (String, String)| view! { <option value=address label=name></option> };
    view! { <datalist id=LIST_ID>{move || editor.suggestions.get().into_iter().map(option).collect_view()}</datalist> }
        .into_any()
}

impl Editor {
    pub fn suggest(self, referent: Referent, typed: String) {
        let asked = self.suggestions_asked.get_value().wrapping_add(1);
        self.suggestions_asked.set_value(asked);
        if referent == Referent::Group {
            return self.suggestions.set(untrack(|| self.groups_in_document(&typed)));
        }
        let query = ListQuery { search: typed, organisation: Some(self.domain.get_value()), ..ListQuery::default() };
        leptos::task::spawn_local(async move {
            // Suggestions are a convenience, so a failure only leaves them out.
            let profiles =
                api::list_documents(Kind(&USER_PROFILE), query).await.map(|listing| listing.rows).unwrap_or_default();
            if self.suggestions_asked.try_get_value() == Some(asked) {
                let users = profiles.into_iter().filter(|profile| profile.address.is_of_a_user());
                let mut users: Vec<_> =
                    users.filter_map(|profile| Some((profile.address.xui?, profile.title))).collect();
                users.dedup_by(|later, earlier| later.0 == earlier.0);
                self.suggestions.set(users);
            }
        });
    }

    fn groups_in_document(self, typed: &str) -> Vec<(String, String)> {
        let mut groups = BTreeSet::new();
        self.with_item(&Path::default(), |root| {
            root.walk(&mut |item| {
                let group_type = item.field().value.filter(|value_type| value_type.referent() == Some(Referent::Group));
                groups.extend(
                    group_type.filter(|value_type| value_type.check(&item.text()).is_ok()).map(|_| item.value()),
                );
            });
        });
        let matching = groups.into_iter().filter(|group| group != typed && group.contains(typed));
        matching.take(MOST_SHOWN).map(|group| (group, String::new())).collect()
    }
}
