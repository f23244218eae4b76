//! The `serve` command.

use cms::Cms;
use tokio::net::TcpListener;

use super::{Result, print};
use crate::cli::Serve;
use crate::web::{self, Server};

pub async fn run(cms: &Cms, options: Serve) -> Result<()> {
    let listener = TcpListener::bind(options.listen).await.map_err(|error| {
        format!("cannot listen on {}: {error}. Choose another address with --listen.", options.listen)
    })?;
    if options.demo {
        cms.fill_demo().await?;
    }
    let server = Server { cms: cms.clone(), public_url: options.public_url, demo: cms.is_demo().await? };
    if !web::has_bundle() {
        tracing::warn!(
            "This build lacks the browser bundle, so the console is read-only. Run scripts/setup and build again."
        );
    }

    let address = listener.local_addr()?;
    let url = server.url(&address.to_string());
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
