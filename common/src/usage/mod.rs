//! Describes each kind of document once, as what XCAP calls an application usage.

use std::cmp::Reverse;
use std::fmt;

mod areas;
pub mod findings;
pub mod group;
mod naming;
mod policy;
mod profile_summary;
pub mod references;
mod resource_lists;
pub mod schema;
mod service_config;
mod shared;
mod summary;
pub mod ts24484;
mod ue_config;
mod ue_init_config;
mod user_profile;

pub use group::GROUP;
pub use naming::Naming;
pub use policy::COMMON_POLICY;
pub use profile_summary::default_profile_key;
pub(crate) use profile_summary::{ALLOW_ALERT, Prerequisite, ProfileKeys, allowed_actions};
pub use resource_lists::RESOURCE_LISTS;
pub use service_config::SERVICE_CONFIG;
pub use shared::MCPTT_AUID;
pub use summary::{Fact, Summary, Topic};
pub use ue_config::UE_CONFIG;
pub use ue_init_config::UE_INIT_CONFIG;
pub use user_profile::{ACTIONS, TEMPLATE, USER_PROFILE};

use crate::address::{Address, Holder, organisation_xui};
use crate::model::{Field, Item, Path};
use crate::release::Release;
use crate::validate::{Context, Fault, validate};
use crate::xml::{Document, Namespace};

/// An organisation that follows V13.0.1 has these kinds, and the console lists them in this order.
pub static ALL: &[&Usage] = &[&USER_PROFILE, &GROUP, &UE_CONFIG, &UE_INIT_CONFIG, &SERVICE_CONFIG, &RESOURCE_LISTS];

/// Returns every kind that XCAP serves, of both releases.
pub fn served() -> impl Iterator<Item = &'static Usage> {
    ALL.iter().chain(ts24484::ALL).copied()
}

/// Returns one kind of each family that is stored. Templates are the console's own, and XCAP does not serve them.
pub fn stored() -> impl Iterator<Item = &'static Usage> {
    ALL.iter().copied().chain([&TEMPLATE])
}

/// Returns every kind that is stored, of both releases.
pub fn every_kind() -> impl Iterator<Item = &'static Usage> {
    served().chain([&TEMPLATE, &ts24484::TEMPLATE])
}

pub struct Usage {
    /// Commands, console URLs and the database call the kind by this name.
    pub kind: &'static str,
    /// This names the kind that does the same job in V13.0.1. The console lists a family's documents together.
    pub family: &'static str,
    /// This is `None` if both releases have the kind.
    pub release: Option<Release>,
    pub label: &'static str,
    pub plural: &'static str,
    pub auid: &'static str,
    pub media_type: &'static str,
    pub namespace: &'static Namespace,
    /// Many of its fields are in these namespaces, so a new document declares them on its root.
    pub other_namespaces: &'static [&'static Namespace],
    pub subject: Subject,
    pub naming: Naming,
    /// A handset needs the organisation's documents of this kind before it has a token.
    pub before_sign_in: bool,
    /// These keys lead to the rows that a user with the grant may change in their own document.
    pub own_rows: Option<&'static str>,
    /// The order of elements counts, and unknown names in the usage's own namespace are errors.
    pub is_strict: bool,
    /// A repeated element is reported with this fault, unless it has a phrase of its own.
    pub on_repeat: Fault,
    pub summarise: fn(&Item<'_>) -> Summary,
    pub root: Field,
}

/// Says what a kind of document configures. Access rules go by this, not by the kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    User,
    Group,
    Handset,
    Service,
    /// The document configures nothing, and is the user's own data.
    Personal,
}

impl PartialEq for Usage {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl fmt::Debug for Usage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.kind)
    }
}

impl Usage {
    pub fn by_kind(kind: &str) -> Option<&'static Self> {
        every_kind().find(|usage| usage.kind == kind)
    }

    pub fn by_auid(auid: &str) -> impl Iterator<Item = &'static Self> {
        served().filter(move |usage| usage.auid == auid)
    }

    /// Takes a `Content-Type` in any case, with any parameters, and with or without `application/`. The two releases
    /// share their media types, and this gives V13.0.1's kind.
    pub fn by_media_type(content_type: &str) -> Option<&'static Self> {
        let essence = content_type.split(';').next()?.trim().to_ascii_lowercase();
        let subtype = essence.strip_prefix("application/").unwrap_or(&essence);
        let found = served().find(|usage| usage.media_type.strip_prefix("application/") == Some(subtype))?;
        Some(found.in_release(Release::Ts24384))
    }

    /// Returns the kind that an address is meant for, as far as its AUID and name tell.
    pub fn at(address: &Address) -> Option<&'static Self> {
        let candidates = || every_kind().filter(|usage| usage.auid == address.auid);
        let first = candidates().next()?;
        let only = candidates().all(|usage| usage.is(first)).then_some(first);
        candidates().find(|usage| usage.naming.gave(&address.name)).or(only)
    }

    /// Tells the kind of a file that has no address. Where the releases share a root, it picks the kind that knows more
    /// of the elements, or failing that, the one that finds fewer problems.
    pub fn of(document: &Document) -> Option<&'static Self> {
        let mut fitting = served().filter(|usage| Item::root(usage, document).is_some());
        match (fitting.next(), fitting.next()) {
            (Some(earlier), Some(later)) => [earlier, later].into_iter().min_by_key(|usage| {
                let problems = validate(usage, document, &Context::default());
                (Reverse(usage.known_nodes(document)), problems.len())
            }),
            (only, _) => only.or_else(|| Self::by_root_name(document.root().local_name())),
        }
    }

    /// Counts the document's elements and attributes that this kind has fields for.
    fn known_nodes(&'static self, document: &Document) -> usize {
        let mut count = 0;
        if let Some(root) = Item::root(self, document) {
            root.walk(&mut |_| count += 1);
        }
        count
    }

    /// Returns whether the two are of one family, in whichever release.
    pub fn is(&self, other: &Self) -> bool {
        self.family == other.family
    }

    pub fn is_in(&self, release: Release) -> bool {
        self.release.is_none_or(|own| own == release)
    }

    pub fn in_release(&self, release: Release) -> &'static Self {
        every_kind().find(|usage| usage.is(self) && usage.is_in(release)).unwrap_or(&USER_PROFILE)
    }

    /// Returns where the console puts a document of this kind: under the user if there is one, or else under the
    /// organisation.
    pub fn address(&self, domain: &str, user: Option<&str>, typed: &str) -> Address {
        match self.naming {
            Naming::Global(_) => Address::new(self.auid, None, &self.naming.name(domain)),
            _ => Address::new(self.auid, Some(user.unwrap_or(&organisation_xui(domain))), &self.naming.name(typed)),
        }
    }

    /// Returns the kind whose root has this local name, whatever the namespace.
    pub fn by_root_name(name: &str) -> Option<&'static Self> {
        served().find(|usage| usage.root.is_spelt(name))
    }

    pub fn field(&'static self, path: &Path) -> Option<&'static Field> {
        path.steps().try_fold(&self.root, |field, step| field.child(step.key))
    }

    /// Joins the labels that lead to a field, as in "Group calls › Group priorities › Group priority 2 › Priority".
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

    /// Returns whether the document at `address` needs no token, in an organisation that allows anonymous reads.
    pub fn is_open_at(&self, address: &Address) -> bool {
        // In TS 24.484 the initial configuration says which of the default profiles is the one.
        let is_further_profile = self.release == Some(Release::Ts24384) && self.naming.index(&address.name).is_some();
        self.before_sign_in && matches!(address.holder(), Some(Holder::Organisation(_))) && !is_further_profile
    }

    /// Returns what to call the document at `address` when its content gives no title.
    pub fn title_at(&self, address: &Address) -> String {
        match (self.naming, address.holder()) {
            (Naming::Indexed(_) | Naming::Numbered(_) | Naming::PerUser(_), Some(Holder::User(user)))
                if self.naming.gave(&address.name) =>
            {
                user.user.unwrap_or_default()
            }
            (Naming::Indexed(_) | Naming::Numbered(_), _) => "Default profile".to_owned(),
            (Naming::Single(name), _) if name == address.name => self.label.to_owned(),
            (Naming::Global(_), _) => self.label.to_owned(),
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
