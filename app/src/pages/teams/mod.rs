//! Holds the list of teams, a team's page, and the forms that change teams and move users between them.

pub(crate) mod forms;
pub(crate) mod list;
pub(crate) mod page;
