//! The names that earlier releases offered for items that have new ones. New code uses the present ones.

pub use crate::serving::feed::LogPosition as Place;
