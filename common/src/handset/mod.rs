//! Decides which configuration a handset gets, and writes it in the forms that handsets read.

pub mod matching;
pub mod mo;
pub mod per_handset;
