//! Holds the pages for signing in, setting up the first account, and changing one's password.

pub(crate) mod view;

use common::role::Role;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SignIn {
    pub name: String,
    /// The browser goes on to this path after signing in.
    pub next: String,
    pub error: Option<String>,
    pub needs_setup: bool,
    pub demo: Option<DemoAccounts>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DemoAccounts {
    /// Each account is a name and its role.
    pub accounts: Vec<(String, Role)>,
    pub password: String,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Setup {
    pub secret: String,
    pub name: String,
    pub error: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Password {
    pub changed: bool,
    pub error: Option<String>,
}
