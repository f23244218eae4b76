//! Which configuration a handset gets, and the forms in which it gets it.

pub mod matching;
pub mod mo;
pub mod per_handset;
