//! Serves the style sheet and the WASM bundle, which the build script has embedded and compressed.

use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{AppendHeaders, IntoResponse, Response};

use super::{header_text, style_sheet};

struct Asset {
    name: &'static str,
    media_type: &'static str,
    plain: &'static [u8],
    gzip: &'static [u8],
    brotli: Option<&'static [u8]>,
}

include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub fn has_bundle() -> bool {
    ASSETS.iter().any(|asset| asset.media_type == "application/wasm")
}

/// Serves one asset. Its URL holds a hash of the content, so it can be cached for good.
pub async fn get(Path((version, name)): Path<(String, String)>, headers: HeaderMap) -> Response {
    let Some(asset) = ASSETS.iter().find(|asset| asset.name == name && version == VERSION) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    if asset.name == style_sheet::NAME
        && let Some(response) = style_sheet_from_source()
    {
        return response;
    }
    let (encoding, bytes) = match asset.brotli {
        Some(brotli) if accepts(&headers, "br") => (Some("br"), brotli),
        _ if accepts(&headers, "gzip") => (Some("gzip"), asset.gzip),
        _ => (None, asset.plain),
    };
    let fixed = [
        (header::CONTENT_TYPE, asset.media_type),
        (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        (header::VARY, "Accept-Encoding"),
    ];
    (fixed, AppendHeaders(encoding.map(|encoding| (header::CONTENT_ENCODING, encoding))), bytes).into_response()
}

/// A debug build reads the CSS anew for each request if `MCPTT_DEV_STYLE` names its folder, as `scripts/dev` does.
fn style_sheet_from_source() -> Option<Response> {
    let folder = std::env::var_os("MCPTT_DEV_STYLE").filter(|_| cfg!(debug_assertions))?;
    let headers = [(header::CONTENT_TYPE, style_sheet::MEDIA_TYPE), (header::CACHE_CONTROL, "no-store")];
    Some(match style_sheet::join(folder.as_ref()) {
        Ok(css) => (headers, css).into_response(),
        Err(error) => {
            tracing::error!("cannot read the folder that MCPTT_DEV_STYLE names: {error}");
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        }
    })
}

fn accepts(headers: &HeaderMap, encoding: &str) -> bool {
    header_text(headers, header::ACCEPT_ENCODING).unwrap_or_default().split(',').any(|offer| {
        let (name, weight) = offer.split_once(';').unwrap_or((offer, ""));
        let refused = weight.trim().strip_prefix("q=").is_some_and(|weight| weight.parse() == Ok(0.0));
        name.trim().eq_ignore_ascii_case(encoding) && !refused
    })
}
