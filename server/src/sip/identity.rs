//! Finds out who sent a SUBSCRIBE.

use std::str::FromStr;

use cms::{Access, Credential};
use common::usage::Usage;
use common::value::uri::{Identity, canonical, is_domain};
use serde::{Deserialize, Serialize};

use super::Notifier;
use super::message::{Message, uri_in};
use super::response::SipRefusal;
use super::transport::Flow;
use super::wake::Trigger;
use crate::xcap::{self, Scope, XcapRefusal};

/// Names an asserted identity that acts as an organisation's MCPTT server.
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
        let text = text.trim();
        let (uri, domain) = match text.rsplit_once('=') {
            Some((uri, domain)) => (uri, Some(domain.to_ascii_lowercase())),
            None => (text, None),
        };
        let Identity { canonical, host, .. } = Identity::parse(uri).ok_or(EXPECTED)?;
        let domain = domain.or(host).filter(|domain| is_domain(domain)).ok_or(EXPECTED)?;
        Ok(Self { identity: canonical, domain })
    }
}

/// Records how a subscriber was authenticated, so that it can be checked again later. It is stored with the dialog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Authentication {
    pub credential: Credential,
    /// Holds an access token's scopes and the time at which it expires.
    pub limits: Option<(Vec<Scope>, i64)>,
    /// A proxy has vouched for the identity, so it is good only through a trusted proxy.
    pub is_asserted: bool,
    /// Holds the thumbprint of the key that signed the access token.
    #[serde(default)]
    pub key: Option<String>,
}

impl Authentication {
    pub fn covers(&self, usage: &Usage) -> bool {
        self.limits.as_ref().is_none_or(|(scopes, _)| scopes.contains(&Scope::for_auid(usage.auid)))
    }

    pub fn runs_out_at(&self) -> i64 {
        self.limits.as_ref().map_or(i64::MAX, |(_, time)| *time)
    }
}

/// Returns the changes after which a credential may no longer be good.
pub fn triggers(access: &Access) -> impl Iterator<Item = Trigger> {
    let principal = access.principal();
    let subjects = [&principal.token, &principal.user, &principal.organisation].into_iter().flatten();
    let signing_keys = principal.token.is_none().then_some(Trigger::Keys);
    subjects.cloned().map(Trigger::Credential).chain(signing_keys)
}

fn challenge(reason: &str, error: &str) -> SipRefusal {
    SipRefusal::new(401, reason).with("WWW-Authenticate", format!("Bearer realm=\"xcap\"{error}"))
}

impl Notifier {
    /// Returns the identities that the sender may have, in the order to try them. A token, good or bad, outranks what a
    /// proxy asserts.
    pub(super) async fn identify(
        &self,
        request: &Message,
        token: Option<&str>,
        flow: &Flow,
    ) -> Result<Vec<(Authentication, Access)>, SipRefusal> {
        if let Some(token) = token.or(request.header("Authorization").and_then(xcap::bearer_token)) {
            return Ok(Vec::from_iter(self.by_token(token).await?));
        }
        let asserted: Vec<_> =
            request.list("P-Asserted-Identity").take(2).map(|value| canonical(uri_in(value))).collect();
        if asserted.is_empty() || !self.is_trusted(flow) {
            return Err(challenge("Send an access token, or subscribe through a trusted proxy.", ""));
        }
        let mut credentials = Vec::new();
        for server in self.settings.servers.iter().filter(|server| asserted.contains(&server.identity)) {
            credentials.push(Credential::Server { identity: server.identity.clone(), domain: server.domain.clone() });
        }
        credentials.extend(asserted.into_iter().map(Credential::User));
        let mut found = Vec::new();
        for credential in credentials {
            let authentication = Authentication { credential, limits: None, is_asserted: true, key: None };
            if let Some(access) = self.access_for(&authentication).await? {
                found.push((authentication, access));
            }
        }
        Ok(found)
    }

    /// Returns `None` for a user who is disabled or belongs to no organisation.
    pub(super) async fn by_token(&self, token: &str) -> Result<Option<(Authentication, Access)>, SipRefusal> {
        match xcap::by_token(&self.server, token).await {
            Ok((access, claims)) => {
                let principal = access.principal();
                let credential = match &principal.token {
                    Some(id) => Credential::Token(id.clone()),
                    None => Credential::User(principal.name.clone()),
                };
                let authentication = Authentication {
                    credential,
                    key: claims.as_ref().map(|claims| claims.key.to_string()),
                    limits: claims.map(|claims| (claims.scopes, claims.expires_at)),
                    is_asserted: false,
                };
                Ok(Some((authentication, access)))
            }
            Err(XcapRefusal::BadToken { reason }) => Err(challenge(reason, ", error=\"invalid_token\"")),
            Err(XcapRefusal::Backend(error)) if !matches!(error, cms::Error::Forbidden) => Err(error.into()),
            Err(_) => Ok(None),
        }
    }

    /// Returns `None` if the credential is no longer good. An access token's expiry needs no check here, because the
    /// subscription expires no later.
    pub(super) async fn access_for(&self, authentication: &Authentication) -> cms::Result<Option<Access>> {
        let is_withdrawn =
            |key: &String| self.server.identity_server.as_ref().is_none_or(|server| server.has_withdrawn(key));
        if authentication.key.as_ref().is_some_and(is_withdrawn) {
            return Ok(None);
        }
        if let Credential::Server { identity, domain } = &authentication.credential {
            let is_this_server = |server: &ServerIdentity| server.identity == *identity && server.domain == *domain;
            if !self.settings.servers.iter().any(is_this_server) {
                return Ok(None);
            }
        }
        self.server.cms.by_credential(&authentication.credential).await
    }

    /// Returns whether the authentication holds over this flow. An asserted identity holds only through a trusted
    /// proxy.
    pub(super) fn is_good_over(&self, authentication: &Authentication, flow: &Flow) -> bool {
        !authentication.is_asserted || self.is_trusted(flow)
    }

    pub(super) fn is_trusted(&self, flow: &Flow) -> bool {
        self.server.is_trusted_proxy(flow.peer.ip().to_canonical())
    }
}
