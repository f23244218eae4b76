//! The names and signatures that earlier releases offered, where there are new ones. New code uses those.

use common::ids::Domain;
use common::usage::findings;
use common::wire::records::Listing;

use crate::documents::facts::FactTopic::{self, *};
use crate::fleet::checks::catalogue::{Cause, Method, not_a_member, stated};
use crate::fleet::checks::rule::Rule;
pub use crate::serving::feed::LogPosition as Place;
use crate::{Access, Offence, Result};

const fn missing(topics: &'static [FactTopic], wanted: FactTopic) -> Method {
    Method::Facts(Rule::Missing { topics, wanted })
}

/// The checks within one document went by these sentences, in this order, and only while they failed.
const WITHIN_A_DOCUMENT: &[&[&str]] = &[
    &[findings::LATE_WARNING],
    &[findings::NO_ALERT_RECIPIENT],
    &[findings::NO_EMERGENCY_GROUP],
    &[findings::NO_EMERGENCY_RECIPIENT],
    &[findings::NO_PERIL_GROUP],
    &[findings::TOO_MANY_AFFILIATIONS],
];

/// The checks across documents went by these sentences.
const ACROSS_DOCUMENTS: [(&str, Method); 13] = [
    (
        "An initial configuration names a default profile that the organisation does not have.",
        missing(&[WantedProfile], DefaultProfile),
    ),
    ("A user has more than one pre-selected profile.", Method::Facts(Rule::Repeated(PreSelected))),
    ("An emergency call goes to a group that the user is not in.", Method::Facts(not_a_member(&[EmergencyGroup]))),
    ("A document names a group that does not exist.", missing(FactTopic::NAMING_GROUPS, Group)),
    (
        "A document names a group that is disabled.",
        Method::Facts(Rule::Marked { topics: FactTopic::NAMING_GROUPS, mark: DisabledGroup }),
    ),
    ("A profile lists a group that does not have the user as a member.", Method::Facts(not_a_member(&[Listed]))),
    (
        "A group has a member whose profile does not list it.",
        Method::Facts(Rule::Unanswered { topics: &[Member], exists: User, answer: Listed }),
    ),
    ("A group has a member who is no user of the organisation.", missing(&[Member], User)),
    ("A layer-2 group ID is used by more than one group.", Method::Facts(Rule::Shared(Layer2Id))),
    ("A User Info ID is used by more than one user.", Method::Facts(Rule::Shared(UserInfoId))),
    ("A private call contact is no user of the organisation.", missing(&[Contact], User)),
    ("An alias is used by more than one user.", Method::Facts(Rule::Shared(Alias))),
    ("Two configurations fit some handsets equally well, so their names decide.", Method::Ties),
];

// These have never refused a text that is no domain. It matches nothing.
impl Access {
    /// Returns the sentences of the checks that the organisation may be failing. [`Self::findings`] tells more.
    pub async fn checks(&self, domain: &str) -> Result<Vec<String>> {
        let select = sqlx::query_scalar(
            "SELECT DISTINCT value FROM facts WHERE organisation = $1 AND topic = 'finding' ORDER BY value",
        );
        let mut checks = select.bind(self.principal.list_scope(Some(domain))?).fetch_all(&self.cms.pool).await?;
        checks.extend(ACROSS_DOCUMENTS.map(|(sentence, _)| sentence.to_owned()));
        Ok(checks)
    }

    /// Works like [`Self::fields_failing`], for a check that goes by its sentence.
    pub async fn offences(&self, domain: &str, check: &str, page: u32) -> Result<Listing<Offence>> {
        self.principal.list_scope(Some(domain))?;
        let within = WITHIN_A_DOCUMENT.iter().find(|values| values.contains(&check));
        let across = ACROSS_DOCUMENTS.into_iter().find(|(sentence, _)| *sentence == check);
        match within.map(|values| Method::Facts(stated(values))).or(across.map(|(_, method)| method)) {
            Some(method) => self.offences_by(&Domain::trusted(domain), method, Cause::Common, "", page).await,
            None => Ok(Listing { rows: Vec::new(), total: 0, page: 0 }),
        }
    }
}
