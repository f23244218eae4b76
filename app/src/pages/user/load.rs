//! Loads a user's page, with the offers to add a profile or to disable or delete the user.

use cms::{Access, User};
use common::usage::{Naming, USER_PROFILE, Usage};
use common::wire::records::DocumentInfo;
use common::wire::task::Task;

use super::UserPage;
use super::panels::UserPanels;
use crate::calls::Reply;
use crate::links;
use crate::report::board::{Board, Part};
use crate::report::{Action, Block, Cell, Report};

pub async fn user(access: &Access, mcptt_id: &str) -> Reply<UserPage> {
    let User { mcptt_id, organisation, disabled, documents } = access.user(mcptt_id).await?;
    let profiles: Vec<_> = documents.iter().filter(|info| info.is(&USER_PROFILE)).collect();
    let title = profiles.first().map_or_else(|| mcptt_id.clone(), |profile| profile.title.clone());

    let mut blocks = Vec::new();
    if disabled {
        blocks.push(Block::Warning(Cell::text("This user is disabled. Their handsets get no documents."), Vec::new()));
    }
    let mut parts =
        vec![UserPanels { access, domain: &organisation.domain, user: &mcptt_id, name: &title }.load().await?];
    if documents.is_empty() {
        blocks.push(Block::Empty(Cell::text("This user has no profile yet.")));
    } else {
        let headings = ["Document", "Template", "Changed", "Earlier versions"].map(String::from).into();
        parts.push(Part::Block(Block::Table(headings, documents.iter().filter_map(document_row).collect())));
    }

    let mut actions = Vec::new();
    if access.principal().role.writes(&USER_PROFILE) {
        let number = free_profile_number(organisation.release.profile().naming, &profiles);
        let answers = [("organisation", organisation.domain.as_str()), ("user", &mcptt_id), ("name", &number)];
        let task = |label: &str, next: String, task| Action::Task {
            link: Cell::link(label, next),
            question: format!("{label} {title}?"),
            task: Box::new(task),
        };
        actions = vec![
            Action::Link(Cell::link(
                "Add a profile",
                links::with_query(&links::new_document(&USER_PROFILE, ""), &answers),
            )),
            task(
                if disabled { "Enable" } else { "Disable" },
                links::user(&mcptt_id),
                Task::SetUserDisabled { mcptt_id: mcptt_id.clone(), disabled: !disabled },
            ),
            task("Delete", links::documents(&USER_PROFILE), Task::DeleteUser { mcptt_id: mcptt_id.clone() }),
        ];
    }
    let lead = format!("{mcptt_id} · {}", organisation.name);
    let report = Report { title, lead, section: links::documents(&USER_PROFILE), actions, blocks };
    Ok(UserPage { board: Board { report, commands: Vec::new(), parts }, domain: organisation.domain, id: mcptt_id })
}

fn document_row(info: &DocumentInfo) -> Option<Vec<Cell>> {
    let usage = Usage::by_kind(&info.kind)?;
    let name = format!("{} {}", usage.label, usage.naming.index(&info.address.name).unwrap_or_default());
    Some(vec![
        Cell::link(name.trim_end(), links::document(usage, &info.address)).with(&info.detail),
        Cell::text(info.template.clone().unwrap_or_default()),
        Cell::time(info.updated_at).with(&info.updated_by),
        Cell::link("History", links::history(usage, &info.address)),
    ])
}

/// Returns the first profile number that none of the user's profiles has.
fn free_profile_number(naming: Naming, profiles: &[&DocumentInfo]) -> String {
    let is_free = |number: &String| profiles.iter().all(|profile| profile.address.name != naming.name(number));
    let later = (1..).map(|number: usize| number.to_string());
    std::iter::once(naming.first_index().to_owned()).chain(later).find(is_free).unwrap_or_default()
}
