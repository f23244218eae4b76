//! Serves the console's pages.

use std::net::IpAddr;
use std::sync::Arc;

use app::api::{Failure, Reply};
use app::load::{self, Parameters};
use app::view::{Page, Site, View};
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use axum::response::{Html, IntoResponse, Redirect, Response};
use cms::Access;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tower_sessions::Session;

use super::{Client, Server, assets, session};

/// A browser's request, and who is signed in on it.
pub struct Visit {
    pub server: Arc<Server>,
    pub session: Session,
    pub access: Option<Access>,
    pub client: IpAddr,
    site: Site,
}

impl FromRequestParts<Arc<Server>> for Visit {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, server: &Arc<Server>) -> Result<Self, Response> {
        let session = Session::from_request_parts(parts, server).await.map_err(IntoResponse::into_response)?;
        let client =
            parts.extensions.get::<Client>().ok_or_else(|| StatusCode::INTERNAL_SERVER_ERROR.into_response())?;
        let site = Site {
            base: server.base().to_owned(),
            xcap_root: server.xcap_root(client),
            demo: server.demo,
            interactive: assets::has_bundle(),
        };
        let visit = Self { server: server.clone(), session, access: None, client: client.address, site };
        let signed_in = async {
            let access = session::access(&server.cms, &visit.session).await?;
            if access.is_some() {
                session::note_use(&server.cms, &visit.session, parts.uri.path()).await?;
            }
            Ok(access)
        };
        match signed_in.await {
            Ok(access) => Ok(Self { access, ..visit }),
            Err(failure) => Err(visit.answer(Err(failure))),
        }
    }
}

impl Visit {
    pub fn show(&self, status: StatusCode, page: Page) -> Response {
        let view = View { site: self.site.clone(), viewer: self.access.as_ref().map(load::viewer), page };
        (status, Html(app::render(view, &format!("{}/assets/{}", self.site.base, assets::VERSION)))).into_response()
    }

    /// Shows a failure as a page.
    pub fn answer(&self, reply: Reply<Response>) -> Response {
        reply.unwrap_or_else(|failure: Failure| self.show(failure.status(), load::failure_page(&failure)))
    }

    /// `path` is below the console's base.
    pub fn redirect(&self, path: &str) -> Response {
        Redirect::to(&format!("{}{path}", self.site.base)).into_response()
    }
}

pub async fn page(visit: Visit, uri: Uri) -> Response {
    let Some(access) = &visit.access else {
        return match uri.to_string().as_str() {
            "/" => visit.redirect("/sign-in"),
            wanted => visit.redirect(&format!("/sign-in?next={}", utf8_percent_encode(wanted, NON_ALPHANUMERIC))),
        };
    };
    let page = load::page(access, uri.path(), &Parameters::parse(uri.query().unwrap_or_default())).await;
    visit.answer(page.map(|page| visit.show(StatusCode::OK, page)))
}
