//! Loads the templates that lists and forms offer.

use cms::Access;
use common::usage::{TEMPLATE, USER_PROFILE, Usage};
use common::wire::records::ListQuery;

use crate::calls::Reply;

/// Returns each template as its organisation's domain and its name.
pub async fn templates(access: &Access) -> Reply<Vec<(String, String)>> {
    let all = access.all_documents(&TEMPLATE, &ListQuery::default()).await?;
    Ok(all.into_iter().map(|info| (info.organisation, TEMPLATE.naming.short(&info.address.name).to_owned())).collect())
}

/// Returns the templates' names, or an empty list for a kind that has no templates.
pub async fn template_names(access: &Access, usage: &Usage) -> Reply<Vec<String>> {
    let all = if usage.is(&USER_PROFILE) { templates(access).await? } else { Vec::new() };
    let mut names: Vec<_> = all.into_iter().map(|(_, name)| name).collect();
    names.dedup();
    Ok(names)
}
