//! The `serve` command.

use std::time::Duration;

use cms::Cms;
use tokio::net::TcpListener;

use super::{Result, print};
use crate::cli::Serve;
use crate::web::{self, Server};
use crate::xcap::IdentityServer;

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
    if options.demo {
        cms.fill_demo().await?;
    }
    let server = Server {
        cms: cms.clone(),
        demo: cms.is_demo().await?,
        public_url: options.public_url,
        tls,
        trusted_proxies: options.trusted_proxy,
        identity_server,
        client_timeout: Duration::from_secs(options.client_timeout.into()),
        stopping: Default::default(),
    };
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
    print(format!(
        "Listening on {address}\n{}: {url}/\nXCAP root: {url}/xcap-root",
        if server.demo { "Demo" } else { "Console" }
    ))?;
    web::serve(listener, server).await;
    Ok(())
}
