//! The `serve` command.

mod chores;
mod flags;

pub use flags::Arguments;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use cms::{Cache, Cms, Lanes, Sightings};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinHandle;

use self::flags::SipArguments;
use super::Result;
use super::output::print;
use crate::metrics::Metrics;
use crate::signals;
use crate::sip::{Listeners, Notifier, ProxyTls, SipSettings};
use crate::web::{self, Server};
use crate::xcap::IdentityServer;

const SIP_PORT: u16 = 5060;
/// After an outage a fleet connects all at once. The system may grant less.
const BACKLOG: u32 = 8192;
/// A server that is stopping takes this long at most to write the sightings that it has in memory.
const LAST_SIGHTINGS: Duration = Duration::from_secs(10);

pub async fn run(cms: &Cms, options: Arguments) -> Result<()> {
    let cms = &cms.clone().with_user_quota(options.user_quota << 20);
    // For the client that fetches keys. It fails only if one is installed already.
    let _ = tokio_rustls::rustls::crypto::aws_lc_rs::default_provider().install_default();
    // A proxy may well have the certificate that we have.
    let known = options.tls_cert.iter().chain(&options.sip.sip_proxy_ca).map(|file| web::tls::certificates(file));
    let proxy_tls = ProxyTls::new(known.collect::<std::result::Result<Vec<_>, _>>()?.concat());
    let tls = options
        .tls_cert
        .zip(options.tls_key)
        .map(|(certificate, key)| web::tls::acceptor(&certificate, &key))
        .transpose()?;
    let cache_bytes = u64::from(options.cache_size) << 20;
    let identity_server = match (options.oidc_issuer, options.oidc_audience, options.oidc_jwks) {
        (Some(issuer), Some(audience), Some(keys)) => {
            Some(IdentityServer::new(issuer, audience, keys, cache_bytes).await?)
        }
        _ => None,
    };
    let listener = listen(options.listen, "--listen")?;
    let metrics = options.metrics_listen.map(|address| listen(address, "--metrics-listen")).transpose()?;
    let sip = listen_for_sip(&options.sip, options.demo.then_some(options.listen), tls.is_some()).await?;
    if options.demo {
        cms.fill_demo().await?;
    }
    let feed = cms.follow().await?;
    let sightings = if options.no_sightings { Sightings::default() } else { cms.sightings() };
    let server = Arc::new(Server {
        cms: cms.clone(),
        cache: Cache::start(cms, &feed, cache_bytes)?,
        feed,
        sightings: sightings.clone(),
        metrics: Metrics::new()?,
        demo: cms.is_demo().await?,
        public_url: options.public_url,
        tls,
        forwarding_proxies: options.forwarding_proxy,
        trusted_proxies: options.trusted_proxy,
        transit: Lanes::new(web::BYTES_IN_TRANSIT),
        identity_server,
        client_timeout: Duration::from_secs(options.client_timeout.into()),
        stopping: Default::default(),
    });
    if !server.trusted_proxies.is_empty() {
        tracing::warn!(
            "--trusted-proxy lets whatever comes from {} act as any user, by naming them in \
             X-3GPP-Asserted-Identity or P-Asserted-Identity. The proxy must remove both from what clients send. \
             For one that only forwards requests, use --forwarding-proxy instead.",
            Vec::from_iter(server.trusted_proxies.iter().map(ToString::to_string)).join(", ")
        );
    }
    if !web::has_bundle() {
        tracing::warn!(
            "This build lacks the browser bundle, so the console is read-only. Run scripts/setup and build again."
        );
    }

    let address = listener.local_addr()?;
    let url = server.origin(server.tls.is_some(), &address.to_string()) + server.base();
    if let Some(secret) = cms.offer_setup().await? {
        print(format!(
            "There is no administrator yet. Create one at this link, which works once:\n  {url}/setup?secret={secret}"
        ))?;
    }
    let mut lines = vec![format!("Listening on {address}")];
    lines.extend(sip.as_ref().map(|sip| format!("SIP over UDP and TCP: {}", sip.address())));
    lines.extend(sip.as_ref().and_then(Listeners::tls_address).map(|address| format!("SIP over TLS: {address}")));
    if let Some(listener) = metrics {
        lines.push(format!("Metrics: http://{}/metrics", listener.local_addr()?));
        tokio::spawn(crate::metrics::serve(listener, server.clone()));
    }
    lines.extend([
        format!("{}: {url}/", if server.demo { "Demo" } else { "Console" }),
        format!("XCAP root: {url}/xcap-root"),
    ]);
    let notifier = match sip {
        Some(listeners) => {
            Some(Notifier::start(server.clone(), listeners, sip_settings(options.sip, address, proxy_tls)).await?)
        }
        None => None,
    };
    // Before anyone learns that we are up, and may tell us to stop.
    let signal = signals::stop_requested();
    print(lines.join("\n"))?;
    tracing::info!(version = env!("CARGO_PKG_VERSION"), %address, "started");
    let pruning = options.history_days.map(|days| tokio::spawn(chores::prune_history(cms.clone(), days)));
    let schedule = tokio::spawn(chores::run_schedule(cms.clone()));
    let writing_sightings = tokio::spawn({
        let sightings = sightings.clone();
        async move { sightings.keep_writing().await }
    });
    web::serve(listener, server, signal).await;
    pruning.inspect(JoinHandle::abort);
    schedule.abort();
    if let Some(notifier) = notifier {
        notifier.stop().await;
    }
    writing_sightings.abort();
    write_last_sightings(cms, &sightings).await;
    tracing::info!("stopped");
    Ok(())
}

async fn write_last_sightings(cms: &Cms, sightings: &Sightings) {
    match tokio::time::timeout(LAST_SIGHTINGS, cms.while_reachable(sightings.write())).await.map(cms::Result::flatten) {
        Ok(Ok(())) => {}
        Ok(Err(error)) => tracing::warn!("cannot store what handsets have last fetched: {error}"),
        Err(_) => tracing::warn!("there was no time to store all that handsets have last fetched"),
    }
}

fn listen(address: SocketAddr, flag: &str) -> Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    Ok(bind().map_err(|error| format!("cannot listen on {address}: {error}. Choose another address with {flag}."))?)
}

/// `demo` is the address of a demo's console.
async fn listen_for_sip(
    options: &SipArguments,
    demo: Option<SocketAddr>,
    has_certificate: bool,
) -> Result<Option<Listeners>> {
    let bind = |address: SocketAddr| {
        let next = SocketAddr::new(address.ip(), if address.port() == 0 { 0 } else { address.port().wrapping_add(1) });
        Listeners::bind(address, has_certificate.then(|| options.sip_tls_listen.unwrap_or(next)))
    };
    Ok(match (options.sip_listen, demo) {
        (Some(address), _) => {
            Some(bind(address).await.map_err(|reason| reason + ". Choose another address with --sip-listen.")?)
        }
        // A demo starts whatever else runs on the machine.
        (None, Some(console)) => {
            match bind(SocketAddr::new(console.ip(), if console.port() == 0 { 0 } else { SIP_PORT })).await {
                Ok(listeners) => Some(listeners),
                Err(_) => Some(bind(SocketAddr::new(console.ip(), 0)).await?),
            }
        }
        (None, None) => None,
    })
}

fn sip_settings(options: SipArguments, http_address: SocketAddr, proxy_tls: ProxyTls) -> SipSettings {
    SipSettings {
        public_address: options.sip_public_address,
        servers: options.sip_server_identity,
        longest_expiry: options.sip_max_expires,
        most_subscriptions: options.sip_max_subscriptions,
        keep_alive: Duration::from_secs(options.sip_keep_alive.into()),
        proxy_tls,
        interval: Duration::from_secs(options.sip_notify_interval.into()),
        http_address,
    }
}
