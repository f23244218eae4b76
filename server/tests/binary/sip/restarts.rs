//! Subscriptions outlive the process.

use std::net::TcpListener;

use common::usage::UE_CONFIG;

use super::{Agent, Dialog, EAGER, Scene, UNIT_11, accept};
use crate::support::{PROFILE_PATH, UE_CONFIG_PATH};

/// Kills the server, changes the profile through another process, and starts the server again on the same SIP port.
fn crash_and_miss_a_change(scene: Scene, arguments: &str) -> Scene {
    let address = scene.sip_address();
    let other = scene.beside("");
    drop(scene);
    other.change_profile("missed");
    other.beside(&format!("--sip-listen {address} --sip-notify-interval 0 {arguments}"))
}

/// Returns once all acknowledgements so far are on disk, as a new subscription is stored before it is accepted.
fn wait_for_storage(scene: &Scene) {
    for _ in 0..2 {
        scene.udp().subscribe(&mut scene.profile_dialog().header("Expires", "0"));
    }
}

#[test]
fn after_a_crash_subscribers_are_told_only_what_they_missed_and_carry_on() {
    let scene = Scene::new(EAGER);
    let mut over_udp = scene.udp();
    let mut udp_dialog = scene.handset_dialog(&[PROFILE_PATH, UE_CONFIG_PATH]);
    let first = over_udp.subscribe(&mut udp_dialog);
    let known = scene.etag(PROFILE_PATH);
    let mut over_tcp = scene.tcp();
    let mut tcp_dialog = scene.handset_dialog(&[UE_CONFIG_PATH]);
    over_tcp.subscribe(&mut tcp_dialog);
    wait_for_storage(&scene);

    let scene = crash_and_miss_a_change(scene, "");
    let caught_up = over_udp.notified();
    assert_eq!(caught_up.items(), [format!("{PROFILE_PATH} {known}>{}", scene.etag(PROFILE_PATH))]);
    assert!(caught_up.sequence() > first.sequence());
    assert_eq!(caught_up.header("From"), first.header("From"));

    assert_eq!(over_udp.subscribe(&mut udp_dialog).items().len(), 2);
    let mut over_tcp = scene.tcp();
    assert_eq!(over_tcp.subscribe(&mut tcp_dialog).items().len(), 1);
    let etag = scene.change(UE_CONFIG_PATH, &UE_CONFIG, 1);
    assert!(over_tcp.notified().body.contains(&etag));
    assert!(over_udp.notified().body.contains(&etag));
}

#[test]
fn after_a_crash_a_trusted_proxy_is_connected_to_again() {
    let trusting = "--trusted-proxy 127.0.0.1";
    let scene = Scene::new(&format!("{EAGER} {trusting}"));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut proxy = scene.tcp();
    let mut dialog = Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    assert_eq!(proxy.subscribe_with(dialog.next_request_via("TCP", listener.local_addr().unwrap())).items().len(), 1);
    wait_for_storage(&scene);

    let scene = crash_and_miss_a_change(scene, trusting);
    assert!(Agent::over(accept(&listener)).notified().items()[0].ends_with(&scene.etag(PROFILE_PATH)));
}
