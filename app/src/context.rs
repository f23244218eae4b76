//! Describes where the console is hosted and who is signed in, which every page needs to know.

use common::address::Address;
use common::role::Role;
use common::usage::{USER_PROFILE, Usage};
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

/// Says what the viewer may change, so that a page offers only that. The backend does the refusing.
#[derive(Clone, Copy)]
pub(crate) struct Rights {
    pub role: Role,
    pub is_limited_to_teams: bool,
}

impl Rights {
    #[cfg(feature = "ssr")]
    pub fn of(access: &cms::Access) -> Self {
        let principal = access.principal();
        Self { role: principal.role, is_limited_to_teams: principal.is_limited_to_teams() }
    }

    /// Tells whether the viewer changes users, memberships, handsets and the schedule.
    pub fn supervises(self) -> bool {
        self.role.writes(&USER_PROFILE)
    }

    pub fn writes(self, usage: &Usage) -> bool {
        self.role.writes(usage) && (!self.is_limited_to_teams || usage.is(&USER_PROFILE))
    }

    /// The default profile is every team's, so whoever is limited to some teams does not write it.
    pub fn writes_at(self, usage: &Usage, address: &Address) -> bool {
        self.writes(usage) && (!self.is_limited_to_teams || address.is_of_a_user())
    }
}
