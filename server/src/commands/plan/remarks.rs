//! Says on standard error what one should know of a plan: its notes, new findings, obstacles and open questions.

use common::wire::checks::Severity;
use common::wire::fleet::{Operation, Request};
use common::wire::import::Layout;

use super::Outcome;
use crate::commands::files;
use crate::commands::output::on_one_line;
use crate::logging::Remark;

/// Holds, for each question that a plan may ask, the advice on a flag that would answer it and was not given.
#[derive(Default)]
pub struct Answers {
    group: Option<&'static str>,
    user: Option<&'static str>,
    new_groups: Option<&'static str>,
    own_emergency_group: Option<&'static str>,
}

impl Answers {
    pub fn missing_from(request: &Request) -> Self {
        let mut answers = Self::default();
        let has_group = request.choices.replacement_group.is_some();
        match &request.operation {
            Operation::RemoveGroup { .. } if !has_group => {
                answers.group = Some("--replace-with GROUP names the group that takes its place.");
            }
            Operation::Leave { .. }
            | Operation::Repair { .. }
            | Operation::MoveToTeam { .. }
            | Operation::RemoveTeam { .. }
            | Operation::RunEntry { .. }
                if !has_group =>
            {
                answers.group = Some("--emergency-group GROUP says where their emergency calls go instead.");
            }
            Operation::RemoveUsers { .. } if request.choices.replacement_user.is_none() => {
                answers.user = Some("--replace-with USER names who gets the emergency calls and alerts instead.");
            }
            Operation::Import(import) if !import.create_groups => {
                answers.new_groups = Some("--create-groups makes the groups that do not exist.");
            }
            _ => {}
        }
        let is_about_a_team = matches!(request.operation, Operation::MoveToTeam { .. } | Operation::SetTeam { .. });
        if is_about_a_team && !request.choices.replace_own_emergency_group {
            answers.own_emergency_group = Some("--replace-own gives them the team's emergency group all the same.");
        }
        answers
    }
}

pub fn tell(Outcome { preview, consequences, .. }: &Outcome, layouts: &[Layout], answers: &Answers) {
    layouts.iter().for_each(files::tell_layout);
    preview.notes.iter().for_each(|note| Remark::Note.tell(note));
    for finding in &consequences.findings {
        let remark = match finding.severity {
            Severity::Danger => Remark::Danger,
            Severity::Warning => Remark::Warning,
            _ => Remark::Note,
        };
        remark.tell(format!("{} [{}]", on_one_line(&finding.sentence), finding.check));
    }
    preview.obstacles.iter().for_each(|obstacle| Remark::ErrorAt(&obstacle.place).tell(&obstacle.message));
    let advice = [
        answers.group.filter(|_| consequences.asks_for_group),
        answers.user.filter(|_| consequences.asks_for_user),
        answers.new_groups.filter(|_| consequences.offers_new_groups),
        answers.own_emergency_group.filter(|_| consequences.offers_team_emergency_group),
        preview.has_misordered.then_some("--put-in-order moves misordered elements to where they belong."),
    ];
    advice.into_iter().flatten().for_each(|advice| Remark::Note.tell(advice));
}
