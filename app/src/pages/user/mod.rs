//! Holds a user's page: their team, groups, handsets and documents, and all that can be done to them.

#[cfg(feature = "ssr")]
pub(crate) mod load;
#[cfg(feature = "ssr")]
mod panels;
pub(crate) mod view;

use serde::{Deserialize, Serialize};

use crate::report::Board;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UserPage {
    /// Its title is the user's name.
    pub(crate) board: Board,
    domain: String,
    id: String,
}
