//! Works out the facts that are kept beside a document. The checks read them, and they tell which documents name a user
//! or a group.

use std::collections::HashSet;

use common::address::Address;
use common::model::{Item, Need, Path};
use common::usage::references::{Purpose, Reference, references};
use common::usage::{Fact, Topic, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::value::Referent;
use common::xml::Document;

use super::truncate_for_index;

/// Stands for a value of the `topic` column. The first ones are those of [`Topic`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum FactTopic {
    Finding,
    Alias,
    Contact,
    Recipient,
    Listed,
    EmergencyGroup,
    OtherGroup,
    Group,
    DisabledGroup,
    Member,
    Layer2Id,
    UserInfoId,
    HandsetUser,
    DefaultProfile,
    WantedProfile,
    PreSelected,
    /// The document is a profile of this user.
    User,
    /// The document names this user for a purpose that has no topic of its own.
    OtherUser,
    /// The document has this value where a user's ID may stand, but need not.
    Mention,
    /// The profile gives its user this ID, and is stored under another.
    SecondId,
    /// This word stands where an address belongs.
    BareWord,
    /// This word stands where the address of an emergency group or recipient belongs.
    BareTarget,
    EmptyAddress,
    /// An address is empty that an emergency call, or a radio's start, depends on.
    EmptyVitalAddress,
}

impl FactTopic {
    const NAMES: [(Self, &str); 24] = [
        (Self::Finding, "finding"),
        (Self::Alias, "alias"),
        (Self::Contact, "target"),
        (Self::Recipient, "recipient"),
        (Self::Listed, "listed"),
        (Self::EmergencyGroup, "emergency"),
        (Self::OtherGroup, "other-group"),
        (Self::Group, "group"),
        (Self::DisabledGroup, "disabled"),
        (Self::Member, "member"),
        (Self::Layer2Id, "layer-2"),
        (Self::UserInfoId, "user-info"),
        (Self::HandsetUser, "handset-user"),
        (Self::DefaultProfile, "default-profile"),
        (Self::WantedProfile, "wanted-profile"),
        (Self::PreSelected, "pre-selected"),
        (Self::User, "user"),
        (Self::OtherUser, "other-user"),
        (Self::Mention, "mention"),
        (Self::SecondId, "second-id"),
        (Self::BareWord, "bare-word"),
        (Self::BareTarget, "bare-target"),
        (Self::EmptyAddress, "empty-address"),
        (Self::EmptyVitalAddress, "empty-vital-address"),
    ];

    pub const NAMING_GROUPS: &[Self] = &[Self::Listed, Self::EmergencyGroup, Self::OtherGroup];
    /// A user whom a fact with one of these names ought to exist.
    pub const NAMING_USERS: &[Self] = &[Self::Member, Self::Contact, Self::Recipient, Self::OtherUser];

    /// Returns the topics under which a document may name a user, or a group.
    pub fn naming(referent: Referent) -> Vec<Self> {
        match referent {
            Referent::Group => Self::NAMING_GROUPS.into(),
            Referent::User => [Self::NAMING_USERS, &[Self::HandsetUser, Self::Mention]].concat(),
        }
    }

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(topic, _)| *topic == self).map_or("", |(_, name)| name)
    }

    pub fn by_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, own)| *own == name).map(|(topic, _)| *topic)
    }

    /// Returns the names as a list for SQL's `IN`.
    pub fn sql_list(topics: &[Self]) -> String {
        format!("('{}')", Vec::from_iter(topics.iter().map(|topic| topic.name())).join("', '"))
    }
}

impl From<Topic> for FactTopic {
    fn from(topic: Topic) -> Self {
        match topic {
            Topic::Finding => Self::Finding,
            Topic::Alias => Self::Alias,
            Topic::CallTarget => Self::Contact,
            Topic::Recipient => Self::Recipient,
            Topic::ListedGroup => Self::Listed,
            Topic::EmergencyGroup => Self::EmergencyGroup,
            Topic::OtherGroup => Self::OtherGroup,
            Topic::Group => Self::Group,
            Topic::DisabledGroup => Self::DisabledGroup,
            Topic::Member => Self::Member,
            Topic::Layer2Id => Self::Layer2Id,
            Topic::UserInfoId => Self::UserInfoId,
            Topic::HandsetUser => Self::HandsetUser,
            Topic::DefaultProfile => Self::DefaultProfile,
            Topic::WantedDefaultProfile => Self::WantedProfile,
            Topic::PreSelected => Self::PreSelected,
        }
    }
}

/// Holds a fact as its row has it.
pub(crate) struct IndexedFact {
    pub topic: FactTopic,
    pub value: String,
    /// This is the user, group or organisation that the fact is about.
    pub owner: String,
    pub path: Path,
}

/// Returns the facts of a document. `summarised` are those of its summary.
pub(crate) fn facts_of(
    usage: &'static Usage,
    address: &Address,
    document: &Document,
    summarised: Vec<Fact>,
) -> Vec<IndexedFact> {
    let fact = |topic: FactTopic, value: &str, path: Path| IndexedFact {
        topic,
        value: truncate_for_index(value).to_owned(),
        owner: truncate_for_index(address.owner()).to_owned(),
        path,
    };
    let mut facts = Vec::with_capacity(summarised.len() + 1);
    for Fact { topic, value, path, about } in summarised {
        let mut indexed = fact(topic.into(), &value, path);
        if let Some(user) = about {
            indexed.owner = truncate_for_index(&user).to_owned();
        }
        facts.push(indexed);
    }
    let user = address.xui.as_deref().filter(|_| usage.is(&USER_PROFILE) && address.is_of_a_user());
    facts.extend(user.map(|user| fact(FactTopic::User, user, Path::default())));

    // A reference that the summary covers gets no second row, which keeps the store small.
    let mut covered = HashSet::new();
    for IndexedFact { topic, value, .. } in &facts {
        if FactTopic::NAMING_GROUPS.contains(topic) {
            covered.insert((Referent::Group, value.clone()));
        } else if FactTopic::NAMING_USERS.contains(topic) {
            covered.insert((Referent::User, value.clone()));
        }
    }
    for reference in references(usage, document) {
        let Reference { referent, purpose, id, item, .. } = &reference;
        let topic = match purpose {
            Purpose::Owner => user.filter(|user| reference.is_called_id() && user != id).map(|_| FactTopic::SecondId),
            Purpose::EmergencyGroup | Purpose::Recipient if id.is_empty() => Some(FactTopic::EmptyVitalAddress),
            Purpose::EmergencyGroup | Purpose::Recipient if reference.is_bare() => Some(FactTopic::BareTarget),
            _ if reference.is_bare() => Some(FactTopic::BareWord),
            Purpose::Mention | Purpose::Record if id.is_empty() => None,
            Purpose::Mention | Purpose::Record => Some(FactTopic::Mention),
            _ if id.is_empty() => Some(FactTopic::EmptyAddress),
            _ if !covered.insert((*referent, id.clone())) => None,
            _ if *referent == Referent::Group => Some(FactTopic::OtherGroup),
            _ => Some(FactTopic::OtherUser),
        };
        facts.extend(topic.map(|topic| fact(topic, id, item.path())));
    }
    facts.extend(empty_server_addresses(usage, document).map(|path| fact(FactTopic::EmptyVitalAddress, "", path)));
    facts
}

/// Finds the servers that an initial configuration has no address for. A conversion leaves those open.
fn empty_server_addresses(usage: &'static Usage, document: &Document) -> impl Iterator<Item = Path> {
    let mut paths = Vec::new();
    if let Some(root) = Item::root(usage, document).filter(|_| usage.is(&UE_INIT_CONFIG)) {
        root.walk(&mut |item| {
            if item.field().need == Need::Required && item.field().has_example_address() && item.value().is_empty() {
                paths.push(item.path());
            }
        });
    }
    paths.into_iter()
}
