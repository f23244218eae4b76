//! Serves the console's pages.

use app::calls::Parameters;
use app::routes;
use axum::http::{StatusCode, Uri};
use axum::response::Response;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::visit::Visit;

pub async fn page(visit: Visit, uri: Uri) -> Response {
    let Some(access) = &visit.access else {
        return match uri.to_string().as_str() {
            "/" => visit.redirect("/sign-in"),
            wanted => visit.redirect(&format!("/sign-in?next={}", utf8_percent_encode(wanted, NON_ALPHANUMERIC))),
        };
    };
    let screen = routes::screen(access, uri.path(), &Parameters::parse(uri.query().unwrap_or_default())).await;
    visit.answer(screen.map(|screen| visit.show_screen(StatusCode::OK, screen)))
}
