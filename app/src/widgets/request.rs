//! Tracks a call to the server that a person started, and shows its failure.

use leptos::prelude::*;
use leptos::task::spawn_local;

use super::with_local_times;
use crate::calls::{Failure, Reply};
use crate::links;

#[derive(Clone, Copy)]
pub struct RequestState {
    pub pending: RwSignal<bool>,
    pub failure: RwSignal<Option<Failure>>,
}

impl RequestState {
    pub fn new() -> Self {
        Self { pending: RwSignal::new(false), failure: RwSignal::new(None) }
    }

    /// Runs the call, unless an earlier one is still under way, so that a double click acts once.
    pub fn send<T>(self, call: impl Future<Output = Reply<T>> + 'static, on_success: impl FnOnce(T) + 'static) {
        if self.pending.get_untracked() {
            return;
        }
        self.pending.set(true);
        self.failure.set(None);
        spawn_local(async move {
            let reply = call.await;
            // If the signal is gone, so is the part of the page that asked.
            if self.pending.try_set(false).is_none() {
                match reply {
                    Ok(value) => on_success(value),
                    Err(failure) => self.failure.set(Some(failure)),
                }
            }
        });
    }

    pub fn notice(self) -> AnyView {
        let sign_in = links::to("/sign-in");
        let notice = move || {
            self.failure.get().map(|failure| {
                let link = (failure == Failure::SignedOut).then(|| {
                    view! {
                        " "
                        <a href=sign_in.clone() target="_blank">
                            "Sign in"
                        </a>
                    }
                });
                view! {
                    <p class="notice error" role="alert">
                        {with_local_times(failure.to_string())}
                        {link}
                    </p>
                }
            })
        };
        notice.into_any()
    }
}
