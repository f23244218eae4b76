//! Holds what all requests share, over HTTP and over SIP.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use cms::{Cache, Cms, Feed, Lanes, Sightings};
use ipnet::IpNet;
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;

use super::{Client, PublicUrl, XCAP_ROOT};
use crate::metrics::Metrics;
use crate::xcap::IdentityServer;

/// One caller may have this many bytes of large XCAP bodies on their way at once, in either direction. Further bodies
/// wait.
pub const BYTES_IN_TRANSIT: u32 = 32 * 1024 * 1024;

pub struct Server {
    pub cms: Cms,
    pub feed: Feed,
    pub cache: Arc<Cache>,
    pub sightings: Sightings,
    pub metrics: Metrics,
    pub demo: bool,
    pub public_url: Option<PublicUrl>,
    pub tls: Option<TlsAcceptor>,
    /// We believe the forwarding headers of these proxies.
    pub forwarding_proxies: Vec<IpNet>,
    /// We believe the forwarding headers of these proxies, and also the identities that they assert.
    pub trusted_proxies: Vec<IpNet>,
    /// Limits each caller to [`BYTES_IN_TRANSIT`].
    pub transit: Lanes,
    pub identity_server: Option<IdentityServer>,
    pub client_timeout: Duration,
    /// Turns true when the process is told to stop.
    pub stopping: watch::Sender<bool>,
}

pub type ServerState = State<Arc<Server>>;

impl Server {
    pub fn is_trusted_proxy(&self, address: IpAddr) -> bool {
        self.trusted_proxies.iter().any(|network| network.contains(&address))
    }

    /// Returns whether the address is a trusted proxy's or a forwarding proxy's.
    pub fn is_proxy(&self, address: IpAddr) -> bool {
        self.is_trusted_proxy(address) || self.forwarding_proxies.iter().any(|network| network.contains(&address))
    }

    /// Returns the path under which the console is hosted, without a trailing slash.
    pub fn base(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| &url.base)
    }

    /// Returns the scheme and host of our URLs: the public URL's, or else the ones given.
    pub fn origin(&self, is_https: bool, host: &str) -> String {
        let given = || format!("{}://{host}", if is_https { "https" } else { "http" });
        self.public_url.as_ref().map_or_else(given, |url| url.origin.clone())
    }

    pub fn xcap_root(&self, client: &Client) -> String {
        format!("{}{}{XCAP_ROOT}", client.origin, self.base())
    }
}
