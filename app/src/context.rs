//! Describes where the console is hosted and who is signed in, which every page needs to know.

use common::role::Role;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Site {
    /// The console is hosted under this path, which has no trailing slash.
    pub base: String,
    /// XCAP is served under this absolute URL.
    pub xcap_root: String,
    pub demo: bool,
    /// This is false when the binary was built without the WASM bundle.
    pub interactive: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Viewer {
    pub name: String,
    pub role: Role,
    pub organisation: Option<String>,
}

#[cfg(feature = "ssr")]
pub fn viewer(access: &cms::Access) -> Viewer {
    let principal = access.principal();
    Viewer { name: principal.name.clone(), role: principal.role, organisation: principal.organisation.clone() }
}
