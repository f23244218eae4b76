//! The `serve` command.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use cms::Cms;
use tokio::net::TcpListener;

use super::{Result, print};
use crate::cli::{Serve, Sip};
use crate::sip::{Listeners, Notifier, Settings};
use crate::web::{self, Server};
use crate::xcap::IdentityServer;

const SIP_PORT: u16 = 5060;

pub async fn run(cms: &Cms, options: Serve) -> Result<()> {
    // For the client that fetches keys. It fails only if one is installed already.
    let _ = tokio_rustls::rustls::crypto::aws_lc_rs::default_provider().install_default();
    let tls = options
        .tls_cert
        .zip(options.tls_key)
        .map(|(certificate, key)| web::tls::acceptor(&certificate, &key))
        .transpose()?;
    let identity_server = match (options.oidc_issuer, options.oidc_audience, options.oidc_jwks) {
        (Some(issuer), Some(audience), Some(keys)) => Some(IdentityServer::new(issuer, audience, keys).await?),
        _ => None,
    };
    let listener = TcpListener::bind(options.listen).await.map_err(|error| {
        format!("cannot listen on {}: {error}. Choose another address with --listen.", options.listen)
    })?;
    let sip = listen_for_sip(&options.sip, options.demo.then_some(options.listen), tls.is_some()).await?;
    if options.demo {
        cms.fill_demo().await?;
    }
    let server = Arc::new(Server {
        cms: cms.clone(),
        demo: cms.is_demo().await?,
        public_url: options.public_url,
        tls,
        trusted_proxies: options.trusted_proxy,
        identity_server,
        client_timeout: Duration::from_secs(options.client_timeout.into()),
        stopping: Default::default(),
    });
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
    lines.extend([
        format!("{}: {url}/", if server.demo { "Demo" } else { "Console" }),
        format!("XCAP root: {url}/xcap-root"),
    ]);
    let notifier = match sip {
        Some(listeners) => Some(Notifier::start(server.clone(), listeners, sip_settings(options.sip, address)).await?),
        None => None,
    };
    print(lines.join("\n"))?;
    web::serve(listener, server).await;
    if let Some(notifier) = notifier {
        notifier.stop().await;
    }
    Ok(())
}

/// `demo` is the address of a demo's console.
async fn listen_for_sip(options: &Sip, demo: Option<SocketAddr>, has_certificate: bool) -> Result<Option<Listeners>> {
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

fn sip_settings(options: Sip, http_address: SocketAddr) -> Settings {
    Settings {
        public_address: options.sip_public_address,
        servers: options.sip_server_identity,
        longest_expiry: options.sip_max_expires,
        most_subscriptions: options.sip_max_subscriptions.into(),
        interval: Duration::from_secs(options.sip_notify_interval.into()),
        http_address,
    }
}
