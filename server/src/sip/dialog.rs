//! The SIP side of a subscription: what a NOTIFY's head is made from.

use common::xcap::multipart::parameter;
use serde::{Deserialize, Serialize};

use super::Notifier;
use super::identity::Proof;
use super::message::{AGENT, EVENT, MEDIA_TYPE, Message, Refusal, uri_in};
use super::transport::{Flow, Transport, facing};
use super::via::Via;
use crate::web::XCAP_ROOT;

/// How changes to documents are told (RFC 5875 section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Mode {
    NoPatching,
    XcapPatching,
    Aggregate,
}

/// Stored as JSON, so a field that is added needs a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dialog {
    pub proof: Proof,
    pub call_id: String,
    /// Our end and theirs, each with its tag.
    pub local: String,
    pub remote: String,
    pub routes: Vec<String>,
    pub event_id: Option<String>,
    /// Of our last NOTIFY, and of their last SUBSCRIBE.
    pub sequence: u32,
    pub remote_sequence: u32,
    pub way: Way,
}

/// What each SUBSCRIBE says afresh.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Way {
    pub flow: Flow,
    /// The port on which the previous hop takes connections.
    pub hop_port: u16,
    /// What the previous hop calls itself.
    #[serde(default)]
    pub hop_host: String,
    #[serde(default)]
    pub beyond: Beyond,
    /// Our host and port for a `sips:` Contact, if the dialog is a secure one (RFC 3261 section 12.1.1).
    #[serde(default)]
    pub secure_address: Option<String>,
    /// Their Contact. It goes in the request line, and has no say in where we send to.
    pub target: String,
    /// Our host and port, and the XCAP root, as they reach them.
    pub own_address: String,
    pub xcap_root: String,
    pub mode: Mode,
}

/// What lies between the previous hop and the subscriber.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Beyond {
    /// The previous hop is the subscriber.
    #[default]
    Nothing,
    Connections,
    /// At least one hop is over UDP.
    Datagrams,
}

fn is_sips(uri: &str) -> bool {
    uri.get(.."sips:".len()).is_some_and(|scheme| scheme.eq_ignore_ascii_case("sips:"))
}

/// Whether a Contact's URI can stand in a request line.
pub fn is_target(uri: &str) -> bool {
    uri.contains(':') && !uri.contains(char::is_whitespace)
}

/// Whether a SUBSCRIBE asks for a dialog that is over TLS all the way.
fn wants_security(request: &Message, request_uri: &str) -> bool {
    let nearest = request.list("Record-Route").next().or(request.list("Contact").next());
    is_sips(request_uri) || nearest.map(uri_in).is_some_and(is_sips)
}

impl Notifier {
    /// `earlier` is that of the SUBSCRIBE before, for a refresh.
    pub(super) fn way(&self, request: &Message, uri: &str, flow: Flow, earlier: Option<&Way>) -> Result<Way, Refusal> {
        let target = request.list("Contact").next().map(uri_in).or(earlier.map(|earlier| earlier.target.as_str()));
        let target = target
            .filter(|uri| is_target(uri))
            .ok_or_else(|| Refusal::new(400, "A SUBSCRIBE needs a Contact with a URI."))?;
        let is_secure =
            earlier.map_or_else(|| wants_security(request, uri), |earlier| earlier.secure_address.is_some());
        // One of our proxies may have ended the TLS.
        if is_secure && flow.transport != Transport::Tls && !self.server.is_proxy(flow.peer.ip().to_canonical()) {
            return Err(Refusal::new(416, "A sips: subscription must come over TLS."));
        }
        let mode = match parameter(request.header("Event").unwrap_or_default(), "diff-processing")
            .map(str::to_ascii_lowercase)
            .as_deref()
        {
            Some("xcap-patching") => Mode::XcapPatching,
            Some("aggregate") => Mode::Aggregate,
            _ => Mode::NoPatching,
        };
        let via = request.top_via();
        let further = Vec::from_iter(request.list("Via").skip(1).map(|via| Via::parse(via)?.transport));
        let beyond = match further.as_slice() {
            [] => Beyond::Nothing,
            _ if further.contains(&Some(Transport::Udp)) => Beyond::Datagrams,
            _ => Beyond::Connections,
        };
        let mut way = Way {
            hop_port: via.as_ref().map_or(5060, Via::port),
            hop_host: via.map(|via| via.host.to_owned()).unwrap_or_default(),
            beyond,
            secure_address: is_secure.then(String::new),
            target: target.to_owned(),
            own_address: String::new(),
            xcap_root: String::new(),
            mode,
            flow,
        };
        self.fill_in_addresses(&mut way);
        Ok(way)
    }

    /// Sets our hosts and ports, and the XCAP root, as the flow's peer reaches them.
    pub(super) fn fill_in_addresses(&self, way: &mut Way) {
        let server = &self.server;
        let peer = way.flow.peer;
        let address = |transport| {
            let own = self.transports.own_address(transport, peer);
            match &self.settings.public_address {
                Some(public) if transport == Transport::Tls && self.transports.has_tls() => {
                    format!("{}:{}", public.rsplit_once(':').map_or(public.as_str(), |(host, _)| host), own.port())
                }
                Some(public) => public.clone(),
                None => own.to_string(),
            }
        };
        way.own_address = address(way.flow.transport);
        way.secure_address = way.secure_address.as_ref().map(|_| address(Transport::Tls));
        let mut http = self.settings.http_address;
        http.set_ip(facing(http.ip(), peer));
        way.xcap_root =
            format!("{}{}{XCAP_ROOT}/", server.origin(server.tls.is_some(), &http.to_string()), server.base());
    }
}

impl Way {
    pub fn contact(&self) -> String {
        match &self.secure_address {
            Some(address) => format!("<sips:mcptt-console@{address}>"),
            None => format!("<sip:mcptt-console@{};transport={}>", self.own_address, self.transport_parameter()),
        }
    }

    fn transport_parameter(&self) -> String {
        self.flow.transport.name().to_ascii_lowercase()
    }

    /// A proxy that has not recorded its route still gets our requests, and passes them on only if they name it.
    fn route_through_hop(&self) -> Option<String> {
        let Self { hop_host, hop_port, .. } = self;
        let is_proxy = self.beyond != Beyond::Nothing && !hop_host.is_empty();
        is_proxy.then(|| format!("<sip:{hop_host}:{hop_port};transport={};lr>", self.transport_parameter()))
    }
}

impl Dialog {
    /// `state` is the value of Subscription-State.
    pub fn notify(&self, transport: Transport, branch: &str, state: &str, body: &str) -> Vec<u8> {
        let Self { call_id, local, remote, sequence, way, .. } = self;
        let mut target = way.target.clone();
        let mut routes = self.routes.clone();
        if routes.is_empty() {
            routes.extend(way.route_through_hop());
        }
        // A strict router (RFC 3261 section 12.2.1.1) expects to be the request's target.
        if routes.first().is_some_and(|first| parameter(uri_in(first), "lr").is_none()) {
            routes.push(format!("<{target}>"));
            target = uri_in(&routes.remove(0)).to_owned();
        }
        let routes: String = routes.iter().map(|route| format!("Route: {route}\r\n")).collect();
        let id = self.event_id.as_ref().map(|id| format!(";id={id}")).unwrap_or_default();
        let content_type = if body.is_empty() { String::new() } else { format!("Content-Type: {MEDIA_TYPE}\r\n") };
        let transport = transport.name();
        let own = &way.own_address;
        let contact = way.contact();
        let length = body.len();
        format!(
            "NOTIFY {target} SIP/2.0\r\nVia: SIP/2.0/{transport} {own};branch={branch};rport\r\nMax-Forwards: 70\r\n{routes}\
             From: {local}\r\nTo: {remote}\r\nCall-ID: {call_id}\r\nCSeq: {sequence} NOTIFY\r\nContact: {contact}\r\n\
             Event: {EVENT}{id}\r\nSubscription-State: {state}\r\nUser-Agent: {AGENT}\r\n{content_type}Content-Length: {length}\r\n\r\n{body}"
        )
        .into_bytes()
    }
}
