//! Makes, changes and compares documents. The code here follows a usage's description, whatever the kind.

pub mod blank;
pub mod bulk;
pub mod convert;
pub mod diff;
pub mod edit;
pub mod incident;
pub mod live_state;
pub mod membership;
pub mod merge;
pub mod order;
pub mod own_rows;
pub mod rewrite;
pub mod targets;
pub mod template;
