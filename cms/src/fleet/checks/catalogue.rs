//! Lists the checks. Their IDs are stable, as scripts rely on them.

use common::usage::findings;
use common::wire::checks::Repair;
use common::wire::checks::Severity::{self, Danger, Note, Warning};

use super::rule::Rule;
use crate::documents::facts::FactTopic::{self, *};

/// Describes one check across an organisation's documents.
pub struct Check {
    pub id: &'static str,
    /// A finding has this severity, unless [`Self::danger_sentence`] applies.
    pub severity: Severity,
    /// This says what is wrong. `{}` stands for the finding's subject.
    pub sentence: &'static str,
    /// This says what is wrong where an emergency call or a radio's start is at stake, which makes it a danger.
    pub danger_sentence: Option<&'static str>,
    pub repairs: &'static [Repair],
    pub(crate) method: Method,
    pub(crate) cause: Cause,
    /// A fact at fault with one of these topics makes its finding a danger.
    pub(crate) vital_topics: &'static [FactTopic],
}

#[derive(Clone, Copy)]
pub(crate) enum Method {
    Facts(Rule),
    /// It compares the handsets that configurations are for.
    Ties,
    NoDefaultEmergencyGroup,
    NoDispatcher,
}

/// Says which part of a fact at fault is the cause. All facts with the same cause make one finding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The check has only one finding.
    Common,
    Value,
    /// The owner is the cause, and the value names who is affected.
    Owner,
}

impl Check {
    const fn new(id: &'static str, severity: Severity, sentence: &'static str, method: Method) -> Self {
        Self {
            id,
            severity,
            sentence,
            danger_sentence: None,
            repairs: &[],
            method,
            cause: Cause::Common,
            vital_topics: &[],
        }
    }

    const fn of(id: &'static str, severity: Severity, sentence: &'static str, rule: Rule) -> Self {
        Self::new(id, severity, sentence, Method::Facts(rule))
    }

    const fn for_each(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    const fn danger_in(self, vital_topics: &'static [FactTopic], sentence: &'static str) -> Self {
        Self { vital_topics, danger_sentence: Some(sentence), ..self }
    }

    const fn repaired_by(self, repairs: &'static [Repair]) -> Self {
        Self { repairs, ..self }
    }

    pub fn by_id(id: &str) -> Option<&'static Self> {
        CHECKS.iter().find(|check| check.id == id)
    }

    pub(crate) fn rule(&self) -> Option<Rule> {
        if let Method::Facts(rule) = self.method { Some(rule) } else { None }
    }
}

const fn present(topics: &'static [FactTopic]) -> Rule {
    Rule::Present { topics, values: &[] }
}

pub(crate) const fn stated(values: &'static [&'static str]) -> Rule {
    Rule::Present { topics: &[Finding], values }
}

pub(crate) const fn not_a_member(topics: &'static [FactTopic]) -> Rule {
    Rule::Unanswered { topics, exists: Group, answer: Member }
}

pub static CHECKS: &[Check] = &[
    Check::of(
        "no-emergency-group",
        Danger,
        "Emergency or imminent peril calls are allowed, but there is no group for them.",
        stated(&[findings::NO_EMERGENCY_GROUP, findings::NO_PERIL_GROUP]),
    )
    .repaired_by(&[Repair::FillTargets]),
    Check::of(
        "no-recipient",
        Danger,
        "Emergency alerts or emergency private calls are allowed, but they go to nobody.",
        stated(&[findings::NO_EMERGENCY_RECIPIENT, findings::NO_ALERT_RECIPIENT]),
    )
    .repaired_by(&[Repair::FillTargets]),
    Check::of(
        "missing-default-profile",
        Danger,
        "Handsets are told to start with the profile of {}, which does not exist.",
        Rule::Missing { topics: &[WantedProfile], wanted: DefaultProfile },
    )
    .for_each(Cause::Value),
    Check::of(
        "missing-group",
        Warning,
        "The group {} is named, but does not exist.",
        Rule::Missing { topics: FactTopic::NAMING_GROUPS, wanted: Group },
    )
    .for_each(Cause::Value)
    .danger_in(&[EmergencyGroup], "Emergency calls go to the group {}, which does not exist.")
    .repaired_by(&[Repair::CreateGroups, Repair::ForgetGroups]),
    Check::of(
        "missing-user",
        Warning,
        "The user {} is named, but has no profile.",
        Rule::Missing { topics: FactTopic::NAMING_USERS, wanted: User },
    )
    .for_each(Cause::Value)
    .danger_in(&[Recipient], "Emergency calls or alerts go to the user {}, who has no profile.")
    .repaired_by(&[Repair::ForgetUsers]),
    Check::of(
        "disabled-group",
        Warning,
        "The group {} is named, but is disabled.",
        Rule::Marked { topics: FactTopic::NAMING_GROUPS, mark: DisabledGroup },
    )
    .for_each(Cause::Value)
    .danger_in(&[EmergencyGroup], "Emergency calls go to the group {}, which is disabled."),
    Check::of(
        "not-a-member",
        Warning,
        "Profiles list the group {}, but it does not have their users as members.",
        not_a_member(&[Listed, EmergencyGroup]),
    )
    .for_each(Cause::Value)
    .danger_in(&[EmergencyGroup], "Emergency calls go to the group {} from users who are not in it.")
    .repaired_by(&[Repair::AddMembers, Repair::UnlistGroups]),
    Check::of(
        "unlisted-member",
        Warning,
        "The group {} has members whose profiles do not list it, so their radios do not offer it.",
        Rule::Unanswered { topics: &[Member], exists: User, answer: Listed },
    )
    .for_each(Cause::Owner)
    .repaired_by(&[Repair::ListGroups, Repair::RemoveMembers]),
    Check::of("bare-address", Warning, "“{}” stands where an address belongs.", present(&[BareWord, BareTarget]))
        .for_each(Cause::Value)
        .danger_in(&[BareTarget], "Emergency calls or alerts go to “{}”, which is no address.")
        .repaired_by(&[Repair::CompleteAddresses]),
    Check::of("empty-address", Warning, "An address is empty.", present(&[EmptyAddress, EmptyVitalAddress]))
        .danger_in(&[EmptyVitalAddress], "The address of a server, an emergency group or a recipient is empty."),
    Check::of("second-id", Warning, "A profile has another MCPTT ID than it is stored under.", present(&[SecondId]))
        .repaired_by(&[Repair::RestoreIds]),
    Check::of(
        "several-pre-selected",
        Warning,
        "A user has more than one pre-selected profile.",
        Rule::Repeated(PreSelected),
    ),
    Check::of(
        "too-many-affiliations",
        Warning,
        findings::TOO_MANY_AFFILIATIONS,
        stated(&[findings::TOO_MANY_AFFILIATIONS]),
    ),
    Check::of("late-warning", Warning, findings::LATE_WARNING, stated(&[findings::LATE_WARNING])),
    Check::of("shared-layer-2-id", Warning, "Several groups have the layer-2 ID {}.", Rule::Shared(Layer2Id))
        .for_each(Cause::Value),
    Check::of("shared-user-info-id", Warning, "Several users have the User Info ID {}.", Rule::Shared(UserInfoId))
        .for_each(Cause::Value),
    Check::new(
        "tied-configurations",
        Warning,
        "Two configurations fit some handsets equally well, so their names decide.",
        Method::Ties,
    ),
    Check::of("shared-alias", Note, "Several users have the alias “{}”.", Rule::Shared(Alias)).for_each(Cause::Value),
    Check::new(
        "no-default-emergency-group",
        Note,
        "The organisation has no default emergency group. So a new user's emergency calls go to their first group, \
         unless their template names one.",
        Method::NoDefaultEmergencyGroup,
    ),
    Check::new(
        "no-dispatcher",
        Note,
        "The organisation has no dispatcher. So a new user has no emergency recipient unless their template names one, \
         and in TS 24.384 cannot raise alerts.",
        Method::NoDispatcher,
    ),
];
