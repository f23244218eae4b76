//! The application usages: one description for each kind of document.

pub mod group;
mod policy;
mod profile_summary;
mod resource_lists;
mod service_config;
mod shared;
mod summary;
mod ue_config;
mod ue_init_config;
mod user_profile;

pub use group::GROUP;
pub use policy::COMMON_POLICY;
pub use resource_lists::RESOURCE_LISTS;
pub use service_config::SERVICE_CONFIG;
pub use shared::MCPTT_AUID;
pub use summary::{Fact, Summary, Topic};
pub use ue_config::UE_CONFIG;
pub use ue_init_config::UE_INIT_CONFIG;
pub use user_profile::{ACTIONS, TEMPLATE, USER_PROFILE};

use crate::address::{Address, Holder};
use crate::model::{Field, Item, Path};
use crate::validate::Fault;
use crate::xml::{Document, Namespace};

/// Every kind that XCAP serves, in the order in which the console lists them.
pub static ALL: &[&Usage] = &[&USER_PROFILE, &GROUP, &UE_CONFIG, &UE_INIT_CONFIG, &SERVICE_CONFIG, &RESOURCE_LISTS];

/// Every kind that is stored. Templates are the console's own, and XCAP does not serve them.
pub fn stored() -> impl Iterator<Item = &'static Usage> {
    ALL.iter().copied().chain([&TEMPLATE])
}

pub struct Usage {
    /// The name of the kind in commands, console URLs and the database.
    pub kind: &'static str,
    pub label: &'static str,
    pub plural: &'static str,
    pub auid: &'static str,
    pub media_type: &'static str,
    pub namespace: &'static Namespace,
    /// Those that many of its fields are in, which a new document declares on its root.
    pub other_namespaces: &'static [&'static Namespace],
    pub subject: Subject,
    pub naming: Naming,
    /// A handset needs the organisation's documents of this kind before it has a token.
    pub before_sign_in: bool,
    /// The keys that lead to the rows which a user with the grant may change in their own document.
    pub own_rows: Option<&'static str>,
    /// The order of elements counts, and unknown names in the usage's own namespace are errors.
    pub is_strict: bool,
    /// The fault of a repeated element that has no phrase of its own.
    pub on_repeat: Fault,
    pub summarise: fn(&Item<'_>) -> Summary,
    pub root: Field,
}

/// What a kind of document configures. Access rules go by this, not by the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    User,
    Group,
    Handset,
    Service,
    /// Nothing: it is the user's own data.
    Personal,
}

/// How the console names documents of a kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Naming {
    /// One for an organisation, with this name.
    Single(&'static str),
    /// `<folder>/<name>`.
    Folder(&'static str),
    /// This name, and `<name>-<index>` for further ones. No other name is accepted.
    Indexed(&'static str),
    /// One for a user, with this name.
    PerUser(&'static str),
    /// `<folder>/<group ID>`, in the global tree. No other name is accepted.
    ById(&'static str),
}

impl Naming {
    /// The document name for what was typed: a name in the folder, or an index. Index 1 has the plain name.
    pub fn name(self, typed: &str) -> String {
        match self {
            Self::Folder(folder) | Self::ById(folder) => format!("{folder}/{typed}"),
            Self::Indexed(name) if !matches!(typed, "" | "1") => format!("{name}-{typed}"),
            Self::Single(name) | Self::Indexed(name) | Self::PerUser(name) => name.to_owned(),
        }
    }

    /// The index that a further document's name ends in.
    pub fn index(self, name: &str) -> Option<&str> {
        let Self::Indexed(base) = self else { return None };
        let is_index =
            |index: &&str| !index.is_empty() && index.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c));
        name.strip_prefix(base)?.strip_prefix('-').filter(is_index)
    }

    /// Whether the console could have given this name.
    pub fn gave(self, name: &str) -> bool {
        match self {
            Self::Folder(folder) | Self::ById(folder) => name.split_once('/').is_some_and(|(first, _)| first == folder),
            Self::Single(base) | Self::Indexed(base) | Self::PerUser(base) => {
                name == base || self.index(name).is_some()
            }
        }
    }

    /// The name without its folder.
    pub fn short(self, name: &str) -> &str {
        let in_folder = matches!(self, Self::Folder(_) | Self::ById(_)) && self.gave(name);
        name.split_once('/').filter(|_| in_folder).map_or(name, |(_, short)| short)
    }
}

impl PartialEq for Usage {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl std::fmt::Debug for Usage {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(self.kind)
    }
}

impl Usage {
    pub fn by_kind(kind: &str) -> Option<&'static Self> {
        stored().find(|usage| usage.kind == kind)
    }

    pub fn by_auid(auid: &str) -> impl Iterator<Item = &'static Self> {
        ALL.iter().copied().filter(move |usage| usage.auid == auid)
    }

    /// Takes a `Content-Type` in any case, with any parameters, and with or without `application/`.
    pub fn by_media_type(content_type: &str) -> Option<&'static Self> {
        let essence = content_type.split(';').next()?.trim().to_ascii_lowercase();
        let subtype = essence.strip_prefix("application/").unwrap_or(&essence);
        ALL.iter().copied().find(|usage| usage.media_type.strip_prefix("application/") == Some(subtype))
    }

    /// The kind whose root has this local name, whatever the namespace.
    pub fn by_root_name(name: &str) -> Option<&'static Self> {
        ALL.iter().copied().find(|usage| usage.root.is_spelt(name))
    }

    pub fn field(&'static self, path: &Path) -> Option<&'static Field> {
        path.steps().try_fold(&self.root, |field, step| field.child(step.key))
    }

    /// The labels that lead to a field, as in "Group calls › Group priorities › Group priority 2 › Priority".
    pub fn label_of(&'static self, path: &Path) -> String {
        let mut labels = Vec::new();
        let mut field = &self.root;
        for step in path.steps() {
            let Some(child) = field.child(step.key) else { break };
            field = child;
            if !field.label.is_empty() {
                labels.push(field.row_label(step.index));
            }
        }
        if labels.is_empty() { self.label.to_owned() } else { labels.join(" › ") }
    }

    /// Whether an organisation that allows anonymous reads opens the document at `address` to them.
    pub fn is_open_at(&self, address: &Address) -> bool {
        let is_further_profile = self.naming.index(&address.name).is_some();
        self.before_sign_in && matches!(address.holder(), Some(Holder::Organisation(_))) && !is_further_profile
    }

    /// What to call the document at `address` when its content gives no title.
    pub fn title_at(&self, address: &Address) -> String {
        match (self.naming, address.holder()) {
            (Naming::Indexed(_) | Naming::PerUser(_), Some(Holder::User(user))) if self.naming.gave(&address.name) => {
                user.user.unwrap_or_default()
            }
            (Naming::Indexed(_), _) => "Default profile".to_owned(),
            (Naming::Single(name), _) if name == address.name => self.label.to_owned(),
            _ => self.naming.short(&address.name).to_owned(),
        }
    }

    pub fn summary(&'static self, address: &Address, document: &Document) -> Summary {
        let summary = Item::root(self, document).map(|root| (self.summarise)(&root)).unwrap_or_default();
        let title = if summary.title.trim().is_empty() { self.title_at(address) } else { summary.title };
        Summary {
            title: title.trim().chars().take(100).collect(),
            detail: summary.detail.chars().take(400).collect(),
            ..summary
        }
    }
}
