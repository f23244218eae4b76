//! What every page knows of where it runs and of who looks at it.

use common::role::Role;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Site {
    /// The path under which the console is hosted, without a trailing slash.
    pub base: String,
    /// The XCAP root's absolute URL.
    pub xcap_root: String,
    pub demo: bool,
    /// False when the binary was built without the WASM bundle.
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
