//! Describes the parts of an RFC 4745 rule that all usages with a ruleset share. Each brings its own actions.

use crate::model::{Field, Item};
use crate::validate::{Checker, Fault};
use crate::value::formats;
use crate::xml::Namespace;

pub const COMMON_POLICY: Namespace = Namespace { uri: "urn:ietf:params:xml:ns:common-policy", prefix: "cp" };

pub const RULE_ID: Field = Field::value("@id", "Rule name", formats::NAME)
    .help("Tells this rule from the others.")
    .clause("RFC 4745")
    .required()
    .unique()
    .numbered("rule-");

pub const CONDITIONS: Field = Field::group("conditions", "Conditions", &[IDENTITY_CONDITION])
    .help("Limits the rule to certain identities. Without a condition it always applies.")
    .clause("RFC 4745");

pub const IDENTITY_CONDITION: Field =
    Field::group("identity", "Identity condition", &[ONE, MANY]).list().rule(names_someone);

const IDENTITY: Field =
    Field::value("@id", "Identity", formats::USER_URI).help("One user's address.").example("sip:unit-11@{domain}");

const DOMAIN: Field = Field::value("@domain", "Domain", formats::DOMAIN).example("{domain}");

const ONE: Field = Field::group("one", "Single identity", &[IDENTITY.required()]).list();

const MANY: Field = Field::group(
    "many",
    "Set of identities",
    &[
        DOMAIN.help("Everyone in this domain. Without one, everyone at all."),
        Field::group("except", "Exception", &[IDENTITY, DOMAIN.help("Everyone in this domain.")]).list(),
    ],
)
.list()
.mixes_with_previous();

fn names_someone(identity: &Item<'_>, checker: &mut Checker<'_>) {
    if identity.element().is_some_and(|element| element.children().next().is_none()) {
        checker.error(identity, Fault::Schema, "Must have a single identity or a set of identities.");
    }
}
