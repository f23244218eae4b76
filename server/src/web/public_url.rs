use std::str::FromStr;

use url::Url;

/// Where browsers reach the console.
#[derive(Clone, Debug)]
pub struct PublicUrl {
    /// As browsers send it in `Origin`.
    pub origin: String,
    /// Empty, or a path without a trailing slash.
    pub base: String,
}

impl FromStr for PublicUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain = |url: &Url| {
            matches!(url.scheme(), "http" | "https")
                && url.username().is_empty()
                && url.query().or(url.fragment()).is_none()
                && !url.path().contains([';', ','])
                && !url.path().contains("//")
        };
        let url = Url::parse(text)
            .ok()
            .filter(is_plain)
            .ok_or("it must look like https://example.org or https://example.org/mcptt")?;
        Ok(Self { origin: url.origin().ascii_serialization(), base: url.path().trim_end_matches('/').to_owned() })
    }
}
