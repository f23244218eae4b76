//! A user's page.

use cms::{Access, User};
use common::usage::{USER_PROFILE, Usage};
use common::wire::records::DocumentInfo;
use common::wire::task::Task;

use crate::calls::Reply;
use crate::links;
use crate::report::{Action, Block, Cell, Report};

pub async fn user(access: &Access, mcptt_id: &str) -> Reply<Report> {
    let User { mcptt_id, organisation, disabled, documents } = access.user(mcptt_id).await?;
    let profiles: Vec<_> = documents.iter().filter(|info| info.is(&USER_PROFILE)).collect();
    let title = profiles.first().map_or_else(|| mcptt_id.clone(), |profile| profile.title.clone());
    let row = |info: &DocumentInfo| {
        let usage = Usage::by_kind(&info.kind)?;
        let name = format!("{} {}", usage.label, usage.naming.index(&info.address.name).unwrap_or_default());
        Some(vec![
            Cell::link(name.trim_end(), links::document(usage, &info.address)).with(&info.detail),
            Cell::text(info.template.clone().unwrap_or_default()),
            Cell::time(info.updated_at).with(&info.updated_by),
            Cell::link("History", links::history(usage, &info.address)),
        ])
    };
    let mut blocks =
        Vec::from_iter(disabled.then(|| {
            Block::Warning(Cell::text("This user is disabled. Their handsets get no documents."), Vec::new())
        }));
    blocks.push(match documents.is_empty() {
        true => Block::Empty(Cell::text("This user has no profile yet.")),
        false => Block::Table(
            ["Document", "Template", "Changed", "Earlier versions"].map(String::from).into(),
            documents.iter().filter_map(row).collect(),
        ),
    });

    let groups = access.memberships(&organisation.domain, &mcptt_id).await?.member_of;
    let groups: Vec<_> = groups.iter().map(|group| Cell::link(group, links::members(group))).collect();
    let matrix = links::with_query("/membership", &[("organisation", &organisation.domain), ("q", &mcptt_id)]);
    blocks.push(Block::Heading(Cell::link("Groups", matrix)));
    blocks.push(Block::Facts(if groups.is_empty() {
        vec![Cell::text("No group has this user as a member.")]
    } else {
        groups
    }));

    let mut actions = Vec::new();
    if access.principal().role.writes(&USER_PROFILE) {
        let naming = organisation.release.profile().naming;
        let is_free = |number: &String| profiles.iter().all(|profile| profile.address.name != naming.name(number));
        let number = [naming.first_index().to_owned()]
            .into_iter()
            .chain((1..).map(|number: usize| number.to_string()))
            .find(is_free)
            .unwrap_or_default();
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
    Ok(Report {
        title,
        lead: format!("{mcptt_id} · {}", organisation.name),
        section: links::documents(&USER_PROFILE),
        actions,
        blocks,
    })
}
