//! Shows the pages that take a password. They are plain forms, which work before hydration and without it.

use leptos::prelude::*;

use super::{DemoAccounts, Password, Setup, SignIn};
use crate::links;
use crate::widgets::{TextInput, error_notice};

pub fn sign_in(SignIn { name, next, error, needs_setup, demo }: SignIn) -> AnyView {
    let setup = needs_setup.then(|| {
        view! {
            <p class="notice">
                "There is no administrator yet. Open the set-up link that the server printed when it started."
            </p>
        }
    });
    let demo = demo.map(|demo| demo_accounts(demo, next.clone()));
    view! {
        <div class="card narrow">
            <p class="brand">"MCPTT Console"</p>
            <h1>"Sign in"</h1>
            {setup}
            {error_notice(error)}
            <form class="stack" method="post" action=links::to("/sign-in")>
                <input type="hidden" name="next" value=next />
                <TextInput name="name" label="Name" initial=name autocomplete="username" />
                <TextInput name="password" label="Password" autocomplete="current-password" />
                <button class="primary">"Sign in"</button>
            </form>
            {demo}
        </div>
    }
    .into_any()
}

fn demo_accounts(DemoAccounts { accounts, password }: DemoAccounts, next: String) -> AnyView {
    let buttons = accounts.into_iter().map(|(name, role)| {
        view! {
            <button name="name" value=name>
                {role.label()}
            </button>
        }
    });
    view! {
        <form class="stack demo-accounts" method="post" action=links::to("/sign-in")>
            <h2>"Try the demo as"</h2>
            <input type="hidden" name="next" value=next />
            <input type="hidden" name="password" value=password.clone() />
            {buttons.collect_view()}
            <p class="help">"Each has the password " <code>{password}</code> "."</p>
        </form>
    }
    .into_any()
}

fn new_password() -> AnyView {
    view! {
        <TextInput name="password" label="New password" autocomplete="new-password" />
        <TextInput
            name="repeated"
            label="Repeat the new password"
            help="To rule out a slip."
            autocomplete="new-password"
        />
    }
    .into_any()
}

pub fn setup(Setup { secret, name, error }: Setup) -> AnyView {
    view! {
        <div class="card narrow">
            <p class="brand">"MCPTT Console"</p>
            <h1>"Set up the console"</h1>
            <p>"Create the first administrator. This link works once."</p>
            {error_notice(error)}
            <form class="stack" method="post" action=links::to("/setup")>
                <input type="hidden" name="secret" value=secret />
                <TextInput name="name" label="Name" initial=name autocomplete="username" />
                {new_password()}
                <button class="primary">"Create administrator"</button>
            </form>
        </div>
    }
    .into_any()
}

pub fn password(Password { changed, error }: Password) -> AnyView {
    view! {
        <div class="card narrow">
            <h1>"Change password"</h1>
            {changed
                .then(|| {
                    view! {
                        <p class="notice success" role="status">
                            "Your password is changed, and you are signed out everywhere else."
                        </p>
                    }
                })}
            {error_notice(error)}
            <form class="stack" method="post" action=links::to("/password")>
                <TextInput name="current" label="Current password" autocomplete="current-password" />
                {new_password()}
                <button class="primary">"Change password"</button>
            </form>
        </div>
    }
    .into_any()
}
