//! Holds the values of the facts whose topic is [`super::Topic::Finding`]. Each says how a document contradicts itself.

pub const NO_EMERGENCY_GROUP: &str = "Emergency group calls are allowed, but there is no emergency group.";
pub const NO_PERIL_GROUP: &str = "Imminent peril calls are allowed, but there is no group for them.";
pub const NO_EMERGENCY_RECIPIENT: &str = "Emergency private calls are allowed, but they have no recipient.";
pub const NO_ALERT_RECIPIENT: &str = "Emergency alerts are allowed, but they have no recipient.";
pub const TOO_MANY_AFFILIATIONS: &str = "There are more automatic affiliations than the most that are allowed.";
pub const LATE_WARNING: &str = "A warning time is longer than the limit that it warns of.";
