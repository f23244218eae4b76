//! Renders what surrounds every page: banners, navigation and the account menu.

use common::role::Role;
use common::usage;
use leptos::prelude::*;
use leptos::{ev, html};
use serde::{Deserialize, Serialize};

use crate::context::{Rights, Site, Viewer};
use crate::links;
use crate::routes::Screen;
use crate::tasks::outcome_notice;
use crate::widgets::{Ready, rights, role};

/// Holds all that a page is rendered from. The browser gets it as JSON.
#[derive(Serialize, Deserialize)]
pub struct Scene {
    pub site: Site,
    pub viewer: Option<Viewer>,
    pub is_limited_to_teams: bool,
    pub screen: Screen,
}

#[component]
pub fn Shell(scene: Scene) -> impl IntoView {
    let Scene { site, viewer, is_limited_to_teams, screen } = scene;
    let ready = RwSignal::new(false);
    // Effects run only in the browser, so this marks the end of hydration.
    Effect::new(move || ready.set(true));
    provide_context(Ready(ready.into()));
    provide_context(site.clone());
    provide_context(viewer.clone());
    provide_context(Rights { role: role(), is_limited_to_teams });

    let demo = site.demo.then(|| {
        let text = "Demo: the data is made up, and anyone can sign in. Keep real data out of it.";
        view! { <p class="banner demo">{text}</p> }
    });
    let read_only = (!site.interactive).then(|| {
        view! {
            <p class="banner read-only">
                "Read-only: this build lacks the browser bundle. Run " <code>"scripts/setup"</code> " or "
                <code>"rustup target add wasm32-unknown-unknown"</code> ", then build again."
            </p>
        }
    });
    let signed_out = viewer.is_none();
    let navigation = viewer.map(|viewer| navigation(viewer, &screen.section()));
    view! {
        <div class="shell" class:signed-out=signed_out data-ready=move || ready.get().then_some("")>
            <header>
                <a class="skip" href="#content">
                    "Skip to content"
                </a>
                {demo}
                {read_only}
            </header>
            {navigation}
            <main id="content">{outcome_notice()} {screen.content()}</main>
        </div>
    }
}

fn navigation(viewer: Viewer, current: &str) -> AnyView {
    let link = |href: String, label: &'static str| {
        let here = (href == current).then_some("page");
        view! {
            <a href=href aria-current=here>
                {label}
            </a>
        }
        .into_any()
    };
    let documents: Vec<_> = usage::ALL
        .iter()
        .copied()
        .filter(|usage| ![&usage::USER_PROFILE, &usage::GROUP].contains(usage))
        .map(|usage| link(links::documents(usage), usage.plural))
        .collect();
    let fleet = [
        (links::documents(&usage::USER_PROFILE), usage::USER_PROFILE.plural),
        (links::documents(&usage::GROUP), usage::GROUP.plural),
        (links::to("/teams"), "Teams"),
        (links::to("/handsets"), "Handsets"),
        (links::to("/schedule"), "Schedule"),
        (links::documents(&usage::TEMPLATE), usage::TEMPLATE.plural),
        (links::to("/membership"), "Membership"),
        (links::to("/subscriptions"), "Subscriptions"),
        (links::to("/transfer"), "Import and export"),
        (links::to("/audit"), "Audit log"),
    ];
    let limit = rights().is_limited_to_teams.then(|| view! { <span>"Limited to some teams"</span> });
    let administration = viewer.role.administers().then(|| {
        view! {
            <p class="nav-heading">"Administration"</p>
            {link(
                links::to("/organisations"),
                if viewer.role == Role::Admin { "Organisations" } else { "Organisation" },
            )}
            {link(links::to("/accounts"), "Accounts")}
            {link(links::to("/tokens"), "Tokens")}
        }
    });
    view! {
        <nav class="sidebar" aria-label="Main">
            <p class="brand">"MCPTT Console"</p>
            {search_box()}
            <div class="nav-links">
                {link(links::to("/"), "Overview")} <p class="nav-heading">"Fleet"</p>
                {fleet.map(|(href, label)| link(href, label))} <p class="nav-heading">"Documents"</p> {documents}
                {administration}
            </div>
            <div class="viewer">
                <p>
                    <strong>{viewer.name}</strong>
                    <span>{viewer.role.label()}</span>
                    {limit}
                    {viewer.organisation.map(|domain| view! { <span>{domain}</span> })}
                </p>
                {link(links::to("/password"), "Change password")}
                <form method="post" action=links::to("/sign-out")>
                    <button class="link">"Sign out"</button>
                </form>
            </div>
        </nav>
    }
    .into_any()
}

fn search_box() -> AnyView {
    let input = NodeRef::<html::Input>::new();
    Effect::new(move || {
        let shortcut = window_event_listener(ev::keydown, move |event| {
            let is_typing = document()
                .active_element()
                .is_some_and(|focused| matches!(focused.tag_name().as_str(), "INPUT" | "TEXTAREA" | "SELECT"));
            if (event.key() == "/" && !is_typing) || (event.key() == "k" && (event.ctrl_key() || event.meta_key())) {
                event.prevent_default();
                let _ = input.get_untracked().map(|input| input.focus());
            }
        });
        on_cleanup(move || shortcut.remove());
    });
    view! {
        <form method="get" action=links::to("/search")>
            <input
                type="search"
                name="q"
                aria-label="Search everything"
                aria-keyshortcuts="/"
                placeholder="Search  /"
                autocomplete="off"
                node_ref=input
            />
        </form>
    }
    .into_any()
}
