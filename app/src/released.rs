//! Keeps the paths that earlier releases offered for items that have moved since. New code uses the present paths.

pub mod api {
    pub use crate::calls::{ConsoleClient, Failure, Reply};
    pub use crate::pages::accounts::api::*;
    pub use crate::pages::documents::api::*;
    pub use crate::pages::editor::api::*;
    pub use crate::pages::members::api::*;
    pub use crate::pages::organisations::api::*;
    pub use crate::pages::tokens::api::*;
    pub use crate::report::live::{NO_VERSION, STATUS_EVENT};
    pub use crate::tasks::api::*;
}

#[cfg(feature = "ssr")]
pub mod load {
    pub use crate::calls::Parameters;
    pub use crate::context::viewer;
    pub use crate::pages::audit::audit_filter;
    pub use crate::pages::checks::references;
    pub use crate::pages::status;
    pub use crate::routes::{failure_page, page};
}

pub mod view {
    pub use crate::context::{Site, Viewer};
    pub use crate::pages::credentials::{DemoAccounts, Password, Setup, SignIn};
    pub use crate::pages::documents::Kind;
    pub use crate::pages::editor::Draft;
    pub use crate::pages::members::Members;
    pub use crate::pages::new_document::NewDocument;
    pub use crate::pages::transfer::Transfer;
    pub use crate::routes::{Page, View};
    pub use crate::widgets::List;
}
