//! Finds out who is at the other end of a request, behind any proxies that we trust.

use std::net::{IpAddr, SocketAddr};

use axum::http::{HeaderMap, header};

use super::{Server, header_text};

#[derive(Clone)]
pub struct Client {
    pub address: IpAddr,
    /// The client reached us by this scheme and host.
    pub origin: String,
    /// An identity that the request asserts is believed only if this is set.
    pub via_trusted_proxy: bool,
}

impl Client {
    pub fn new(server: &Server, peer: IpAddr, headers: &HeaderMap) -> Self {
        let via_proxy = server.is_proxy(peer);
        let forwarded = |name: &str| if via_proxy { forwarded(headers, name) } else { Vec::new() };

        // Each proxy adds its own client at the end, so only what one of ours added is worth anything.
        let mut address = peer;
        for hop in forwarded("for").into_iter().rev().map_while(parse_address) {
            if server.is_proxy(address) {
                address = hop;
            }
        }
        let is_https =
            forwarded("proto").last().map_or(server.tls.is_some(), |proto| proto.eq_ignore_ascii_case("https"));
        let host = forwarded("host").pop().or(header_text(headers, header::HOST));
        let is_host =
            |host: &&str| !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._:[]".contains(c));
        let mut host = host.filter(is_host).unwrap_or("localhost").to_owned();
        let has_port = host.rsplit_once(':').is_some_and(|(_, port)| !port.contains(']'));
        let usual_port = if is_https { 443 } else { 80 };
        let port = forwarded("port").pop().and_then(|port| port.parse::<u16>().ok());
        if let Some(port) = port
            && !has_port
            && port != usual_port
        {
            host += &format!(":{port}");
        }
        Self { address, origin: server.origin(is_https, &host), via_trusted_proxy: server.is_trusted_proxy(peer) }
    }
}

/// Returns the values of `X-Forwarded-<name>`, or of that parameter of `Forwarded` (RFC 7239), nearest proxy last.
fn forwarded<'h>(headers: &'h HeaderMap, name: &str) -> Vec<&'h str> {
    let members = |header: &str| {
        let lines = headers.get_all(header).into_iter().map(|line| line.to_str().unwrap_or_default());
        lines.flat_map(|line| line.split(',')).map(str::trim).collect::<Vec<_>>()
    };
    // Only one kind of header is read, because a proxy that writes one passes the other on from the client unchecked.
    if headers.contains_key("x-forwarded-for") || !headers.contains_key(header::FORWARDED) {
        return members(&format!("x-forwarded-{name}"));
    }
    let parameters =
        members("forwarded").into_iter().flat_map(|member| member.split(';')).filter_map(|pair| pair.split_once('='));
    parameters
        .filter(|(key, _)| key.trim().eq_ignore_ascii_case(name))
        .map(|(_, value)| value.trim().trim_matches('"'))
        .collect()
}

fn parse_address(text: &str) -> Option<IpAddr> {
    let with_port = text.parse::<SocketAddr>().map(|address| address.ip());
    with_port.or(text.trim_matches(['[', ']']).parse()).ok().map(|address| address.to_canonical())
}
