use leptos::prelude::*;

use crate::calls::{Failure, Reply};

/// The state of a call to the server that a person started.
#[derive(Clone, Copy)]
pub struct Request {
    pub pending: RwSignal<bool>,
    pub failure: RwSignal<Option<Failure>>,
}

impl Request {
    pub fn new() -> Self {
        Self { pending: RwSignal::new(false), failure: RwSignal::new(None) }
    }

    /// Does nothing while an earlier call is under way, so a double click acts once.
    pub fn send<T>(self, call: impl Future<Output = Reply<T>> + 'static, on_success: impl FnOnce(T) + 'static) {
        if self.pending.get_untracked() {
            return;
        }
        self.pending.set(true);
        self.failure.set(None);
        leptos::task::spawn_local(async move {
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
        let sign_in = crate::links::to("/sign-in");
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
                        {failure.to_string()}
                        {link}
                    </p>
                }
            })
        };
        notice.into_any()
    }
}
