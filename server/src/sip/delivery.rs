//! Works out from a SUBSCRIBE where and how its notifications are to be delivered.

use common::xcap::multipart::parameter;
use serde::{Deserialize, Serialize};

use super::Notifier;
use super::message::{Message, uri_in};
use super::response::SipRefusal;
use super::transport::{Flow, Transport, address_facing};
use super::via::Via;
use crate::web::XCAP_ROOT;

/// Says how changes to documents are reported (RFC 5875 section 4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DiffProcessing {
    NoPatching,
    XcapPatching,
    Aggregate,
}

/// Holds the part of a dialog that each SUBSCRIBE sets afresh. It is stored as JSON with the dialog.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Delivery {
    pub flow: Flow,
    /// The previous hop takes connections on this port.
    pub hop_port: u16,
    /// The previous hop calls itself by this name.
    #[serde(default)]
    pub hop_host: String,
    #[serde(default, rename = "beyond")]
    pub further_hops: FurtherHops,
    /// Holds our host and port for a `sips:` Contact, if the dialog is a secure one (RFC 3261 section 12.1.1).
    #[serde(default)]
    pub secure_address: Option<String>,
    /// Holds the subscriber's Contact. It goes in the request line, and has no say in where we send to.
    pub target: String,
    /// The subscriber reaches us at this host and port.
    pub own_address: String,
    /// The subscriber reaches XCAP at this URL.
    pub xcap_root: String,
    pub mode: DiffProcessing,
}

/// Says what lies between the previous hop and the subscriber.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FurtherHops {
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

/// Returns whether a Contact's URI can stand in a request line.
pub fn is_target(uri: &str) -> bool {
    uri.contains(':') && !uri.contains(char::is_whitespace)
}

/// Returns whether a SUBSCRIBE asks for a dialog that is over TLS all the way.
fn wants_security(request: &Message, request_uri: &str) -> bool {
    let nearest = request.list("Record-Route").next().or(request.list("Contact").next());
    is_sips(request_uri) || nearest.map(uri_in).is_some_and(is_sips)
}

fn requested_mode(request: &Message) -> DiffProcessing {
    let event = request.header("Event").unwrap_or_default();
    match parameter(event, "diff-processing").map(str::to_ascii_lowercase).as_deref() {
        Some("xcap-patching") => DiffProcessing::XcapPatching,
        Some("aggregate") => DiffProcessing::Aggregate,
        _ => DiffProcessing::NoPatching,
    }
}

impl Notifier {
    /// Reads the delivery from a SUBSCRIBE. For a refresh, `earlier` is the delivery so far.
    pub(super) fn delivery_for(
        &self,
        request: &Message,
        uri: &str,
        flow: Flow,
        earlier: Option<&Delivery>,
    ) -> Result<Delivery, SipRefusal> {
        let target = request.list("Contact").next().map(uri_in).or(earlier.map(|earlier| earlier.target.as_str()));
        let target = target
            .filter(|uri| is_target(uri))
            .ok_or_else(|| SipRefusal::new(400, "A SUBSCRIBE needs a Contact with a URI."))?;
        let is_secure = match earlier {
            Some(earlier) => earlier.secure_address.is_some(),
            None => wants_security(request, uri),
        };
        // One of our proxies may have ended the TLS.
        if is_secure && flow.transport != Transport::Tls && !self.server.is_proxy(flow.peer.ip().to_canonical()) {
            return Err(SipRefusal::new(416, "A sips: subscription must come over TLS."));
        }
        let via = request.top_via();
        let further = Vec::from_iter(request.list("Via").skip(1).map(|via| Via::parse(via)?.transport));
        let further_hops = match further.as_slice() {
            [] => FurtherHops::Nothing,
            _ if further.contains(&Some(Transport::Udp)) => FurtherHops::Datagrams,
            _ => FurtherHops::Connections,
        };
        let mut delivery = Delivery {
            hop_port: via.as_ref().map_or(5060, Via::port),
            hop_host: via.map(|via| via.host.to_owned()).unwrap_or_default(),
            further_hops,
            secure_address: is_secure.then(String::new),
            target: target.to_owned(),
            own_address: String::new(),
            xcap_root: String::new(),
            mode: requested_mode(request),
            flow,
        };
        self.fill_in_addresses(&mut delivery);
        Ok(delivery)
    }

    /// Sets our hosts and ports, and the XCAP root, as the flow's peer reaches them.
    pub(super) fn fill_in_addresses(&self, delivery: &mut Delivery) {
        let server = &self.server;
        let peer = delivery.flow.peer;
        let address = |transport| {
            let own = self.transports.own_address(transport, peer);
            match &self.settings.public_address {
                Some(public) if transport == Transport::Tls && self.transports.has_tls() => {
                    let host = public.rsplit_once(':').map_or(public.as_str(), |(host, _)| host);
                    format!("{host}:{}", own.port())
                }
                Some(public) => public.clone(),
                None => own.to_string(),
            }
        };
        delivery.own_address = address(delivery.flow.transport);
        delivery.secure_address = delivery.secure_address.as_ref().map(|_| address(Transport::Tls));
        let mut http = self.settings.http_address;
        http.set_ip(address_facing(http.ip(), peer));
        let origin = server.origin(server.tls.is_some(), &http.to_string());
        delivery.xcap_root = format!("{origin}{}{XCAP_ROOT}/", server.base());
    }
}

impl Delivery {
    pub fn contact(&self) -> String {
        match &self.secure_address {
            Some(address) => format!("<sips:mcptt-console@{address}>"),
            None => format!("<sip:mcptt-console@{};transport={}>", self.own_address, self.transport_parameter()),
        }
    }

    fn transport_parameter(&self) -> String {
        self.flow.transport.name().to_ascii_lowercase()
    }

    /// Returns a Route for a proxy that has not recorded one. It still gets our requests, and passes them on only if
    /// they name it.
    pub fn route_through_hop(&self) -> Option<String> {
        let Self { hop_host, hop_port, .. } = self;
        let is_proxy = self.further_hops != FurtherHops::Nothing && !hop_host.is_empty();
        is_proxy.then(|| format!("<sip:{hop_host}:{hop_port};transport={};lr>", self.transport_parameter()))
    }
}
