//! Renders the console's pages on the server, and hydrates them in the browser.
//!
//! Every link is a page load. The server loads a [`routes::Screen`], renders it and embeds it as JSON, and the browser
//! hydrates from that JSON. Because there is no client-side router, a page has a true status code, can be read without
//! WASM, and gets the browser's own warning before unsaved work is left.
//!
//! Controls that need WASM are disabled until it runs, so that no input is lost. No script is inline, so the content
//! security policy needs no nonce. Pages that are only read are laid out on the server: see [`report`].
#![cfg(any(feature = "ssr", feature = "hydrate"))]

pub mod calls;
pub mod context;
mod links;
pub mod pages;
pub mod report;
pub mod routes;
mod shell;
pub mod tasks;
mod widgets;

mod released;
#[doc(hidden)]
pub use released::*;

use leptos::prelude::*;

use crate::shell::{Scene, Shell};

/// The script element with this ID holds the page's JSON.
const VIEW_ELEMENT: &str = "view";

/// Returns the whole HTML document. `assets` is the URL of the folder with the style sheet and the bundle.
#[cfg(feature = "ssr")]
pub fn render_screen(
    site: context::Site,
    viewer: Option<context::Viewer>,
    screen: routes::Screen,
    assets: &str,
) -> String {
    render_scene(Scene { site, viewer, is_limited_to_teams: false, screen }, assets)
}

/// Works like [`render_screen`], and leaves out the controls that a limit to some teams forbids.
#[cfg(feature = "ssr")]
pub fn render_for(site: context::Site, access: Option<&cms::Access>, screen: routes::Screen, assets: &str) -> String {
    let is_limited_to_teams = access.is_some_and(|access| access.principal().is_limited_to_teams());
    render_scene(Scene { site, viewer: access.map(context::viewer), is_limited_to_teams, screen }, assets)
}

#[cfg(feature = "ssr")]
fn render_scene(scene: Scene, assets: &str) -> String {
    // Without `<`, nothing in the data can end the script element.
    let json = serde_json::to_string(&scene).unwrap_or_default().replace('<', "\\u003c");
    let title = format!("{} · MCPTT Console", scene.screen.title());
    Owner::new().with(|| {
        let bundle = scene.site.interactive.then(|| {
            view! {
                <link rel="modulepreload" href=format!("{assets}/console.js") />
                <script type="application/json" id=VIEW_ELEMENT inner_html=json></script>
                <script type="module" src=format!("{assets}/start.js")></script>
            }
        });
        let head = view! {
            <meta charset="utf-8" />
            <meta name="viewport" content="width=device-width, initial-scale=1" />
            // This overrides a proxy's header, which could stop the browser from saying where a form came from.
            <meta name="referrer" content="same-origin" />
            <title>{title}</title>
            <link rel="icon" href=format!("{assets}/icon.svg") />
            <link rel="stylesheet" href=format!("{assets}/console.css") />
            {bundle}
        };
        // An empty view leaves a marker, which has no use in a head that is never hydrated.
        let head = head.to_html().replace("<!>", "");
        let body = view! { <Shell scene /> }.to_html();
        format!("<!DOCTYPE html><html lang=\"en\"><head>{head}</head><body>{body}</body></html>")
    })
}

/// Works like [`render_screen`], for a [`routes::Page`].
#[cfg(feature = "ssr")]
pub fn render(view: routes::View, assets: &str) -> String {
    render_screen(view.site, view.viewer, routes::Screen::Page(view.page), assets)
}

#[cfg(feature = "hydrate")]
pub fn hydrate() {
    let json = document().get_element_by_id(VIEW_ELEMENT).and_then(|element| element.text_content());
    match calls::from_json::<Scene>(&json.unwrap_or_default()) {
        Ok(scene) => {
            let _ = leptos::server_fn::client::try_set_server_url(scene.site.base.clone().leak());
            let _ = links::PAGE_SITE.set(scene.site.clone());
            leptos::mount::hydrate_body(|| view! { <Shell scene /> });
        }
        Err(error) => leptos::logging::error!("The page's data cannot be read: {error}"),
    }
}
