//! Prints the tables of `docs/checks.md`, so that the manual cannot drift from the code.

use cms::{CHECKS, Check};
use common::wire::checks::{Repair, Severity};

use crate::commands::Result;
use crate::commands::output::print;

pub fn print_manual() -> Result<()> {
    print("## All checks\n\n| Check | Severity | Finds | Repairs |\n|---|---|---|---|")?;
    CHECKS.iter().try_for_each(print_check)?;
    print("\n## All repairs\n\n| Repair | Does | Made by `--fix` | Least role |\n|---|---|---|---|")?;
    Repair::ALL.into_iter().try_for_each(print_repair)
}

fn print_check(check: &Check) -> Result<()> {
    let repairs = Vec::from_iter(check.repairs.iter().map(|repair| format!("`{}`", repair.name()))).join(", ");
    let as_danger = check.danger_sentence.map(|sentence| (Severity::Danger, sentence));
    as_danger.into_iter().chain([(check.severity, check.sentence)]).try_for_each(|(severity, sentence)| {
        print(format!("| `{}` | {} | {} | {repairs} |", check.id, severity.name(), sentence.replace("{}", "*X*")))
    })
}

fn print_repair(repair: Repair) -> Result<()> {
    let is_made_by_fix = if repair.is_a_choice() { "no" } else { "yes" };
    let role = if repair.needs_administrator() { "org-admin" } else { "supervisor" };
    print(format!("| `{}` | {} | {is_made_by_fix} | `{role}` |", repair.name(), repair.description()))
}
