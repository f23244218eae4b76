//! Holds a subscription's SIP dialog, and writes a NOTIFY from it.

use common::xcap::multipart::parameter;
use serde::{Deserialize, Serialize};

use super::delivery::Delivery;
use super::identity::Authentication;
use super::message::{AGENT, EVENT, MEDIA_TYPE, uri_in};
use super::transport::Transport;

/// This is stored as JSON, so a field that is added needs a default, and one that is renamed must keep its stored name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Dialog {
    #[serde(rename = "proof")]
    pub authentication: Authentication,
    pub call_id: String,
    /// Names our end, with its tag.
    pub local: String,
    /// Names the subscriber's end, with its tag.
    pub remote: String,
    pub routes: Vec<String>,
    pub event_id: Option<String>,
    /// Holds the CSeq of our last NOTIFY.
    pub sequence: u32,
    /// Holds the CSeq of the subscriber's last SUBSCRIBE.
    pub remote_sequence: u32,
    #[serde(rename = "way")]
    pub delivery: Delivery,
    /// Holds the instance ID that the subscriber's Contact gave, in its canonical spelling.
    #[serde(default)]
    pub handset: Option<String>,
}

impl Dialog {
    /// Writes a NOTIFY. `state` is the value of its Subscription-State.
    pub fn notify(&self, transport: Transport, branch: &str, state: &str, body: &str) -> Vec<u8> {
        let Self { call_id, local, remote, sequence, delivery, .. } = self;
        let mut target = delivery.target.clone();
        let mut routes = self.routes.clone();
        if routes.is_empty() {
            routes.extend(delivery.route_through_hop());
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
        let own = &delivery.own_address;
        let contact = delivery.contact();
        let length = body.len();
        format!(
            "NOTIFY {target} SIP/2.0\r\n\
             Via: SIP/2.0/{transport} {own};branch={branch};rport\r\n\
             Max-Forwards: 70\r\n\
             {routes}\
             From: {local}\r\n\
             To: {remote}\r\n\
             Call-ID: {call_id}\r\n\
             CSeq: {sequence} NOTIFY\r\n\
             Contact: {contact}\r\n\
             Event: {EVENT}{id}\r\n\
             Subscription-State: {state}\r\n\
             User-Agent: {AGENT}\r\n\
             {content_type}\
             Content-Length: {length}\r\n\
             \r\n\
             {body}"
        )
        .into_bytes()
    }
}
