//! The flags of `serve`.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use clap::Args;
use clap::builder::BoolishValueParser;
use ipnet::IpNet;

use crate::web::PublicUrl;

#[derive(Args)]
pub struct Arguments {
    /// The address and port to listen on
    #[arg(long, env = "MCPTT_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDR")]
    pub listen: SocketAddr,
    /// Fill an empty database with sample data, and offer its accounts on the sign-in page
    #[arg(long, env = "MCPTT_DEMO", value_parser = BoolishValueParser::new())]
    pub demo: bool,
    /// The address at which browsers reach the console, which may have a path
    #[arg(long, env = "MCPTT_PUBLIC_URL", value_name = "URL")]
    pub public_url: Option<PublicUrl>,
    /// A PEM file with the server's certificate, followed by any intermediate ones
    #[arg(long, env = "MCPTT_TLS_CERT", value_name = "F", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,
    /// A PEM file with the certificate's private key
    #[arg(long, env = "MCPTT_TLS_KEY", value_name = "F", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
    /// Addresses whose forwarding headers are believed, such as a load balancer's. May be repeated
    #[arg(long, env = "MCPTT_FORWARDING_PROXY", value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    pub forwarding_proxy: Vec<IpNet>,
    /// Addresses that may also assert any user's identity, such as an authentication proxy's. May be repeated
    #[arg(long, env = "MCPTT_TRUSTED_PROXY", value_name = "CIDR", value_delimiter = ',', value_parser = network)]
    pub trusted_proxy: Vec<IpNet>,
    /// Accept access tokens from this identity management server
    #[arg(long, env = "MCPTT_OIDC_ISSUER", value_name = "ISS", requires_all = ["oidc_audience", "oidc_jwks"])]
    pub oidc_issuer: Option<String>,
    /// The audience that those tokens must name
    #[arg(long, env = "MCPTT_OIDC_AUDIENCE", value_name = "AUD", requires = "oidc_issuer")]
    pub oidc_audience: Option<String>,
    /// The keys that those tokens are signed with
    #[arg(long, env = "MCPTT_OIDC_JWKS", value_name = "FILE_OR_URL", requires = "oidc_issuer")]
    pub oidc_jwks: Option<String>,
    /// How long a client may keep the server waiting
    #[arg(long, env = "MCPTT_CLIENT_TIMEOUT", value_name = "SECONDS", default_value_t = 30)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub client_timeout: u16,
    /// Serve Prometheus metrics on this address and port, to whoever can reach it
    #[arg(long, env = "MCPTT_METRICS_LISTEN", value_name = "ADDR")]
    pub metrics_listen: Option<SocketAddr>,
    /// Remove history and audit records once they are this old [default: never]
    #[arg(long, env = "MCPTT_HISTORY_DAYS", value_name = "DAYS", value_parser = clap::value_parser!(u16).range(1..))]
    pub history_days: Option<u16>,
    /// The memory in which XCAP keeps tokens and documents
    #[arg(long, env = "MCPTT_CACHE_SIZE", value_name = "MIB", default_value_t = 192)]
    pub cache_size: u16,
    /// What each user may store with their own credentials, history included
    #[arg(long, env = "MCPTT_USER_QUOTA", value_name = "MIB", default_value_t = cms::DEFAULT_USER_QUOTA >> 20)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1 << 30))]
    pub user_quota: u64,
    /// Do not note which handsets ask and what they fetch. Lost handsets are refused all the same
    #[arg(long, env = "MCPTT_NO_SIGHTINGS", value_parser = BoolishValueParser::new())]
    pub no_sightings: bool,
    #[command(flatten)]
    pub sip: SipArguments,
}

#[derive(Args)]
#[command(next_help_heading = "SIP subscriptions")]
pub struct SipArguments {
    /// Take subscriptions on this address and port, over UDP and TCP [default with --demo: port 5060, or a free one]
    #[arg(long, env = "MCPTT_SIP_LISTEN", value_name = "ADDR")]
    pub sip_listen: Option<SocketAddr>,
    /// Where to take them over TLS, when there is a certificate [default: the next port]
    #[arg(long, env = "MCPTT_SIP_TLS_LISTEN", value_name = "ADDR", requires_all = ["sip_listen", "tls_cert"])]
    pub sip_tls_listen: Option<SocketAddr>,
    /// The host and port at which subscribers reach --sip-listen, where that differs
    #[arg(long, env = "MCPTT_SIP_PUBLIC_ADDRESS", value_name = "HOST:PORT", value_parser = host_and_port)]
    pub sip_public_address: Option<String>,
    /// An asserted identity that is an MCPTT server of its own domain, or of the one after =. May be repeated
    #[arg(long, env = "MCPTT_SIP_SERVER_IDENTITY", value_name = "URI[=DOMAIN]", value_delimiter = ',')]
    pub sip_server_identity: Vec<crate::sip::ServerIdentity>,
    /// The longest that a subscription lasts without a refresh
    #[arg(long, env = "MCPTT_SIP_MAX_EXPIRES", value_name = "SECONDS", default_value_t = 7200)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=604_800))]
    pub sip_max_expires: u32,
    /// How many subscriptions one user may have
    #[arg(long, env = "MCPTT_SIP_MAX_SUBSCRIPTIONS", value_name = "N", default_value_t = 32)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub sip_max_subscriptions: u16,
    /// The least time between two notifications of changes to one subscriber
    #[arg(long, env = "MCPTT_SIP_NOTIFY_INTERVAL", value_name = "SECONDS", default_value_t = 5)]
    pub sip_notify_interval: u16,
    /// How long a subscriber's connection may be quiet before it gets a keep-alive. 0 sends none
    #[arg(long, env = "MCPTT_SIP_KEEP_ALIVE", value_name = "SECONDS", default_value_t = 25)]
    pub sip_keep_alive: u16,
    /// A PEM file with the certificates of proxies that speak TLS, or of their authorities [default: the system's]
    #[arg(long, env = "MCPTT_SIP_PROXY_CA", value_name = "F", requires = "tls_cert")]
    pub sip_proxy_ca: Option<PathBuf>,
}

fn network(text: &str) -> Result<IpNet, &'static str> {
    let text = text.trim();
    text.parse().or(text.parse::<IpAddr>().map(IpNet::from)).map_err(|_| "it must look like 192.0.2.7 or 192.0.2.0/24")
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    let is_named = text
        .rsplit_once(':')
        .is_some_and(|(host, port)| common::value::uri::is_domain(host) && port.parse::<u16>().is_ok());
    (is_named || text.parse::<SocketAddr>().is_ok())
        .then(|| text.to_owned())
        .ok_or("it must look like cms.example.org:5060")
}
