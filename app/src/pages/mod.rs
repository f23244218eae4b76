//! Every page but the editor.

mod accounts;
mod bulk;
mod credentials;
mod documents;
mod matrix;
mod members;
mod organisations;
mod report;
mod tokens;
mod transfer;

pub use accounts::accounts;
pub use credentials::{password, setup, sign_in};
pub use documents::{delete_dialog, documents, new_document};
pub use members::members;
pub use organisations::{organisation, organisations};
pub use report::{blocks, report};
pub use tokens::tokens;
pub use transfer::transfer;

use leptos::prelude::*;

pub fn failure(title: String, message: String) -> AnyView {
    view! {
        <div class="card narrow">
            <h1>{title}</h1>
            <p>{message}</p>
            <p><a href=crate::links::to("/")>"Go to the overview"</a></p>
        </div>
    }
    .into_any()
}
