//! Every page but the editor.

mod accounts;
mod credentials;
mod documents;
mod organisations;
mod overview;
mod tokens;

pub use accounts::accounts;
pub use credentials::{password, setup, sign_in};
pub use documents::{delete_dialog, documents, new_document};
pub use organisations::{organisation, organisations};
pub use overview::overview;
pub use tokens::tokens;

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
