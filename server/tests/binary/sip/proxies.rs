//! Routes, and the sizes and transports of notifications that go through a proxy.

use std::net::TcpListener;

use super::{ALL_PROFILES, Agent, Dialog, EAGER, Scene, accept};

#[test]
fn routes_are_kept_in_order_and_a_strict_router_is_the_target() {
    const FAR: &str = "<sip:a,b@far;lr>;x=1";
    struct Case {
        near: &'static str,
        target: &'static str,
        routes: [&'static str; 2],
    }
    let loose = Case { near: "<sip:near;lr>", target: "sip:handset@127.0.0.1:9", routes: ["<sip:near;lr>", FAR] };
    let strict = Case { near: "<sip:near>", target: "sip:near", routes: [FAR, "<sip:handset@127.0.0.1:9>"] };
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    for case in [loose, strict] {
        let recorded = format!("{}, {FAR}", case.near);
        let accepted = agent.ask(&mut scene.profile_dialog().header("Record-Route", &recorded));
        assert_eq!(accepted.header("Record-Route"), recorded);
        let head = agent.notified().head;
        assert!(head.starts_with(&format!("NOTIFY {} ", case.target)));
        assert_eq!(Vec::from_iter(head.lines().filter_map(|line| line.strip_prefix("Route: "))), case.routes);
    }
}

#[test]
fn through_a_proxy_a_notification_stays_within_15000_bytes() {
    let scene = Scene::new(EAGER);
    scene.add_users(199);
    let mut proxy = scene.tcp();
    let request = Dialog::with_token(&scene.admin.token, &[ALL_PROFILES]).next_request();
    // A second Via shows the server that the request has come through a proxy.
    proxy.send(request.replace("\r\nFrom:", "\r\nVia: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bKfar\r\nFrom:"));
    assert_eq!(proxy.receive().status(), 200);
    let told = proxy.told(200);
    assert_eq!(told.items.len(), 200);
    assert!((14_000..=15_000).contains(&told.largest_size), "{}", told.largest_size);
}

#[test]
fn what_no_datagram_can_hold_goes_to_a_named_proxy_over_tcp() {
    let scene = Scene::new(&format!("{EAGER} --forwarding-proxy 127.0.0.1"));
    let mut proxy = scene.udp();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let long_route = format!("<sip:near;lr;x={}>", "x".repeat(900));
    let mut dialog = scene.profile_dialog().header("Record-Route", &long_route);
    proxy.send(dialog.next_request_via("UDP", listener.local_addr().unwrap()));
    assert_eq!(proxy.receive().status(), 200);
    assert!(Agent::over(accept(&listener)).notified().header("Via").starts_with("SIP/2.0/TCP "));
}
