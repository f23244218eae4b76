//! Lets each of a form's thousand parts follow the document.
//!
//! As memos they would all subscribe to one signal, and Leptos takes quadratic time to renew such subscriptions at each
//! keystroke. Here one effect asks them all, and only those whose answer has changed reach the reactive graph.

use leptos::prelude::*;

/// Brings one signal up to date, and returns whether its part of the form still exists.
type Watcher = Box<dyn Fn() -> bool + Send + Sync>;

#[derive(Clone, Copy, Default)]
pub struct Watchers(StoredValue<Vec<Watcher>>);

impl Watchers {
    /// Runs all watchers whenever a signal that `track` reads changes. It must read every signal that a watcher may
    /// read.
    pub fn follow(self, track: impl Fn() + 'static) {
        Effect::new(move || {
            track();
            untrack(|| self.0.write_value().retain(|watcher| watcher()));
        });
    }

    /// Returns a signal that holds the latest result of `compute`.
    pub fn add<T: PartialEq + Send + Sync + 'static>(
        self,
        compute: impl Fn() -> T + Send + Sync + 'static,
    ) -> RwSignal<T> {
        self.add_boxed(Box::new(compute))
    }

    /// This is compiled once for each type rather than for each closure, which keeps the bundle small.
    fn add_boxed<T: PartialEq + Send + Sync + 'static>(self, compute: Box<dyn Fn() -> T + Send + Sync>) -> RwSignal<T> {
        let seen = RwSignal::new(untrack(&compute));
        self.0.write_value().push(Box::new(move || {
            let Some(change) = seen.try_with_untracked(|before| Some(compute()).filter(|now| now != before)) else {
                return false;
            };
            if let Some(now) = change {
                seen.set(now);
            }
            true
        }));
        seen
    }
}
