//! Finds out who sent a SUBSCRIBE.

use std::str::FromStr;

use cms::{Access, Credential};
use common::usage::Usage;
use common::value::uri::{Identity, canonical, is_domain};
use serde::{Deserialize, Serialize};

use super::Notifier;
use super::message::{Message, Refusal, uri_in};
use super::transport::Flow;
use super::wake::Cause;
use crate::xcap::{self, Scope};

/// An asserted identity that acts as an organisation's MCPTT server.
#[derive(Clone, PartialEq, Eq)]
pub struct ServerIdentity {
    identity: String,
    domain: String,
}

impl FromStr for ServerIdentity {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const EXPECTED: &str =
            "it must look like sip:mcptt@fire.example.org, or sip:mcptt@core.example.org=fire.example.org";
        let (uri, domain) = text
            .trim()
            .rsplit_once('=')
            .map_or((text.trim(), None), |(uri, domain)| (uri, Some(domain.to_ascii_lowercase())));
        let Identity { canonical, host, .. } = Identity::parse(uri).ok_or(EXPECTED)?;
        Ok(Self { identity: canonical, domain: domain.or(host).filter(|domain| is_domain(domain)).ok_or(EXPECTED)? })
    }
}

/// What a subscriber has shown, as far as it must be checked again.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proof {
    pub credential: Credential,
    /// Those of an access token, and when it runs out.
    pub limits: Option<(Vec<Scope>, i64)>,
    /// A proxy has vouched for it, so it is good only through a trusted one.
    pub is_asserted: bool,
    /// The thumbprint of the key that signed the access token.
    #[serde(default)]
    pub key: Option<String>,
}

impl Proof {
    pub fn covers(&self, usage: &Usage) -> bool {
        self.limits.as_ref().is_none_or(|(scopes, _)| scopes.contains(&Scope::for_auid(usage.auid)))
    }

    pub fn runs_out_at(&self) -> i64 {
        self.limits.as_ref().map_or(i64::MAX, |(_, time)| *time)
    }
}

/// The records after which a credential may no longer be good.
pub fn causes(access: &Access) -> impl Iterator<Item = Cause> {
    let principal = access.principal();
    let subjects = [&principal.token, &principal.user, &principal.organisation].into_iter().flatten();
    subjects.cloned().map(Cause::Credential).chain(principal.token.is_none().then_some(Cause::Keys))
}

fn challenge(reason: &str, error: &str) -> Refusal {
    Refusal::new(401, reason).with("WWW-Authenticate", format!("Bearer realm=\"xcap\"{error}"))
}

impl Notifier {
    /// Whom the sender may be taken for, in the order to try. A token, good or bad, outranks what a proxy asserts.
    pub(super) async fn identify(
        &self,
        request: &Message,
        token: Option<&str>,
        flow: &Flow,
    ) -> Result<Vec<(Proof, Access)>, Refusal> {
        if let Some(token) = token.or(request.header("Authorization").and_then(xcap::bearer_token)) {
            return Ok(Vec::from_iter(self.by_token(token).await?));
        }
        let asserted: Vec<_> =
            request.list("P-Asserted-Identity").take(2).map(|value| canonical(uri_in(value))).collect();
        if asserted.is_empty() || !self.is_trusted(flow) {
            return Err(challenge("Send an access token, or subscribe through a trusted proxy.", ""));
        }
        let servers = self.settings.servers.iter().filter(|server| asserted.contains(&server.identity));
        let servers =
            servers.cloned().map(|ServerIdentity { identity, domain }| Credential::Server { identity, domain });
        let mut found = Vec::new();
        for credential in servers.chain(asserted.iter().cloned().map(Credential::User)).collect::<Vec<_>>() {
            let proof = Proof { credential, limits: None, is_asserted: true, key: None };
            found.extend(self.check(&proof).await?.map(|access| (proof, access)));
        }
        Ok(found)
    }

    /// `None` for a user who is disabled or of no organisation.
    pub(super) async fn by_token(&self, token: &str) -> Result<Option<(Proof, Access)>, Refusal> {
        match xcap::by_token(&self.server, token).await {
            Ok((access, claims)) => {
                let principal = access.principal();
                let credential =
                    principal.token.clone().map_or_else(|| Credential::User(principal.name.clone()), Credential::Token);
                Ok(Some((
                    Proof {
                        credential,
                        key: claims.as_ref().map(|claims| claims.key.to_string()),
                        limits: claims.map(|claims| (claims.scopes, claims.expires_at)),
                        is_asserted: false,
                    },
                    access,
                )))
            }
            Err(xcap::Refusal::BadToken(reason)) => Err(challenge(reason, ", error=\"invalid_token\"")),
            Err(xcap::Refusal::Backend(error)) if !matches!(error, cms::Error::Forbidden) => Err(error.into()),
            Err(_) => Ok(None),
        }
    }

    /// `None` if the proof is no longer good. That an access token runs out is seen to by the subscription's expiry.
    pub(super) async fn check(&self, proof: &Proof) -> cms::Result<Option<Access>> {
        let is_withdrawn =
            |key: &String| self.server.identity_server.as_ref().is_none_or(|server| server.has_withdrawn(key));
        if proof.key.as_ref().is_some_and(is_withdrawn) {
            return Ok(None);
        }
        match proof.credential.clone() {
            Credential::Server { identity, domain }
                if !self
                    .settings
                    .servers
                    .contains(&ServerIdentity { identity: identity.clone(), domain: domain.clone() }) =>
            {
                Ok(None)
            }
            credential => self.server.cms.by_credential(&credential).await,
        }
    }

    pub(super) fn is_good_over(&self, proof: &Proof, flow: &Flow) -> bool {
        !proof.is_asserted || self.is_trusted(flow)
    }

    pub(super) fn is_trusted(&self, flow: &Flow) -> bool {
        self.server.is_trusted_proxy(flow.peer.ip().to_canonical())
    }
}
