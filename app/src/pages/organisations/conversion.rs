//! Shows the page that converts an organisation to TS 24.484. It first asks for the values that are missing, then shows
//! what will happen.

use cms::Access;
use common::change::convert::{Answers, Findings};
use common::wire::task::Task;

use crate::calls::{Parameters, Reply};
use crate::links;
use crate::report::{Action, Block, Cell, Filter, Report};
use crate::widgets::counted;

const OBSTACLES_SHOWN: usize = 25;

pub async fn page(access: &Access, domain: &str, parameters: &Parameters) -> Reply<Report> {
    let organisation = access.organisation(domain).await?;
    let answers: Answers = parameters
        .0
        .iter()
        .filter(|(key, _)| key.contains('/'))
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .collect();
    let is_answered = !answers.is_empty();
    let task = Task::Convert { organisation: organisation.domain.clone(), answers };
    let plan = access.plan(task.clone(), &|_, _| {}).await?;
    let Findings { mapped, wanted, dropped, .. } = plan.findings;
    let obstacles = plan.preview.obstacles;

    let mut blocks = Vec::new();
    if !obstacles.is_empty() {
        let places =
            obstacles.iter().take(OBSTACLES_SHOWN).map(|obstacle| Cell::text(&obstacle.place).with(&obstacle.message));
        let what = format!("Nothing can be converted until this is mended: {}.", counted(obstacles.len(), "problem"));
        blocks.push(Block::Warning(Cell::text(what), places.collect()));
    }
    let organisation_url = format!("/organisations/{}", organisation.domain);
    let is_ready = obstacles.is_empty() && (is_answered || wanted.is_empty());
    blocks.push(Block::Heading(
        Cell::text("Needs a value").with("TS 24.484 asks for these, and V13.0.1 had nothing to fill them with."),
    ));
    if wanted.iter().any(|wanted| wanted.value.is_empty()) {
        let what = Cell::text("An address that is left empty stays empty.").with(
            "None is made up. A radio may not start until you have filled it in, here or in the document's form.",
        );
        blocks.push(Block::Warning(what, Vec::new()));
    }
    let mut actions = Vec::new();
    if is_ready {
        let shown = |value: &str| Cell::text(if value.is_empty() { "Stays empty" } else { value });
        let rows = wanted.iter().map(|wanted| vec![Cell::text(&wanted.label), shown(&wanted.value)]);
        blocks.push(Block::Table(vec!["Field".into(), "Gets".into()], rows.collect()));
        let question = format!("Convert {} to TS 24.484?", organisation.name);
        actions.push(Action::Task {
            link: Cell::link("Convert", organisation_url.clone()),
            question,
            task: Box::new(task),
        });
    } else {
        let inputs = wanted.iter().map(|wanted| Filter::text(&wanted.key, &wanted.label, &wanted.value));
        blocks.push(Block::Card(vec![Block::Question(inputs.collect(), "Use these values".into())]));
    }
    blocks
        .push(Block::Heading(Cell::text("Has no counterpart").with("These are left behind. The history keeps them.")));
    if dropped.is_empty() {
        blocks.push(Block::Empty(Cell::text("Nothing is left behind.")));
    } else {
        let rows = dropped.into_iter().map(|what| vec![Cell::text(what)]);
        blocks.push(Block::Table(vec!["In V13.0.1".into()], rows.collect()));
    }
    blocks.push(Block::Heading(Cell::text("Carries over")));
    let rows = mapped.into_iter().map(|(from, to)| vec![Cell::text(from), Cell::text(to)]);
    blocks.push(Block::Table(vec!["In V13.0.1".into(), "In TS 24.484".into()], rows.collect()));
    actions.push(Action::Link(Cell::link("Cancel", links::to(&organisation_url))));
    Ok(Report {
        title: format!("Convert {} to TS 24.484", organisation.name),
        lead: "All of its documents change in one change set, which the audit log can undo.".into(),
        section: "/organisations".into(),
        actions,
        blocks,
    })
}
