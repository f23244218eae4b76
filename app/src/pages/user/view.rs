//! Shows a user's page, with the button that renames them.

use common::value::Referent;
use leptos::prelude::*;

use super::UserPage;
use crate::pages::renaming::rename_button;
use crate::report::board_view;
use crate::widgets::rights;

pub fn user(UserPage { board, domain, id }: UserPage) -> AnyView {
    let rename = rights().supervises().then(|| rename_button(Referent::User, domain, id, board.report.title.clone()));
    board_view::board(board, rename)
}
