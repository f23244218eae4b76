//! Describes the MCPTT documents of TS 24.484, by the schemas of Release 19.
//!
//! What a schema refuses is an error. A rule beyond the schemas is a warning, unless V13.0.1 has it too. Where the two
//! releases agree on a field, its label and help are V13.0.1's.

mod actions;
mod entries;
mod handsets;
mod profile_extensions;
mod service_config;
pub(super) mod types;
mod ue_config;
mod ue_init_config;
mod user_profile;

pub use actions::ACTIONS;
pub use service_config::SERVICE_CONFIG;
pub use ue_config::UE_CONFIG;
pub use ue_init_config::UE_INIT_CONFIG;
pub(super) use user_profile::KEYS as PROFILE_KEYS;
pub use user_profile::{TEMPLATE, USER_PROFILE, profile_asked_for};

pub static ALL: &[&super::Usage] = &[&USER_PROFILE, &UE_CONFIG, &UE_INIT_CONFIG, &SERVICE_CONFIG];
