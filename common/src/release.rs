//! Names the two specifications that an organisation's documents can follow.

use serde::{Deserialize, Serialize};

use crate::address::Address;
use crate::usage::{self, TEMPLATE, USER_PROFILE, Usage};
use crate::xml::Document;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Release {
    /// This is TS 24.384 in its version V13.0.1.
    #[default]
    #[serde(rename = "24.384")]
    Ts24384,
    /// This is TS 24.484 as of Release 19.
    #[serde(rename = "24.484")]
    Ts24484,
}

impl Release {
    pub const ALL: [Self; 2] = [Self::Ts24384, Self::Ts24484];

    /// Returns the name that commands and the database use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ts24384 => "24.384",
            Self::Ts24484 => "24.484",
        }
    }

    pub fn by_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|release| release.name() == name)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Ts24384 => "TS 24.384 V13.0.1",
            Self::Ts24484 => "TS 24.484",
        }
    }

    /// Tells the release of a profile or a template by the namespace of its root element.
    pub fn of_profile(profile: &Document) -> Self {
        let is_later = profile.root().namespace() == Self::Ts24484.profile().namespace.uri;
        if is_later { Self::Ts24484 } else { Self::Ts24384 }
    }

    /// Returns the kinds that XCAP serves to an organisation of this release.
    pub fn usages(self) -> impl Iterator<Item = &'static Usage> {
        usage::ALL.iter().map(move |usage| usage.in_release(self))
    }

    pub fn profile(self) -> &'static Usage {
        USER_PROFILE.in_release(self)
    }

    pub fn template(self) -> &'static Usage {
        TEMPLATE.in_release(self)
    }

    pub fn template_address(self, domain: &str, name: &str) -> Address {
        self.template().address(domain, None, name)
    }
}
