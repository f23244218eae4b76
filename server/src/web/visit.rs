//! Gives a handler the browser's session and account, and the means to answer with a page.

use std::net::IpAddr;
use std::sync::Arc;

use app::calls::{Failure, Reply};
use app::context::Site;
use app::routes::{Page, Screen, failure_page};
use axum::extract::FromRequestParts;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::{Html, IntoResponse, Redirect, Response};
use cms::Access;
use tower_sessions::Session;

use super::{Client, Server, assets, session};

/// Describes a browser's request, and who is signed in on it.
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
        self.show_screen(status, Screen::Page(page))
    }

    pub fn show_screen(&self, status: StatusCode, screen: Screen) -> Response {
        let assets_path = format!("{}/assets/{}", self.site.base, assets::VERSION);
        let html = app::render_for(self.site.clone(), self.access.as_ref(), screen, &assets_path);
        (status, Html(html)).into_response()
    }

    /// Returns the response, or a page that shows the failure.
    pub fn answer(&self, reply: Reply<Response>) -> Response {
        reply.unwrap_or_else(|failure: Failure| self.show(failure.status(), failure_page(&failure)))
    }

    /// Redirects to `path`, which is below the console's base.
    pub fn redirect(&self, path: &str) -> Response {
        Redirect::to(&format!("{}{path}", self.site.base)).into_response()
    }
}
