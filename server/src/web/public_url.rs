//! Parses the URL at which browsers reach the console.

use std::str::FromStr;

use url::Url;

#[derive(Clone, Debug)]
pub struct PublicUrl {
    /// This is spelt as browsers send it in `Origin`.
    pub origin: String,
    /// This is empty, or a path without a trailing slash.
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
