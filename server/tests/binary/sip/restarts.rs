//! Subscriptions outlive the process.

use std::net::TcpListener;

use common::usage::{UE_CONFIG, USER_PROFILE};

use super::{Agent, Dialog, EAGER, Scene, UNIT_11};
use crate::support::{PROFILE_PATH, UE_CONFIG_PATH};

/// Kills the server, lets `meanwhile` write through another process, and starts it again on the same SIP port.
fn crash(scene: Scene, arguments: &str, meanwhile: impl FnOnce(&Scene)) -> Scene {
    let address = scene.server.printed_after("SIP over UDP and TCP: ");
    let other = scene.server.beside("");
    let admin = scene.admin.token.clone();
    let handset = scene.handset.token.clone();
    let on = |server: crate::support::Server| Scene {
        admin: server.client_with(&admin),
        handset: server.client_with(&handset),
        server,
    };
    drop(scene);
    let other = on(other);
    meanwhile(&other);
    on(other.server.beside(&format!("--sip-listen {address} --sip-notify-interval 0 {arguments}")))
}

/// Returns once all acknowledgements so far are on disk, as a new subscription is stored before it is accepted.
fn wait_for_storage(scene: &Scene) {
    for _ in 0..2 {
        scene.udp().subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "0"));
    }
}

#[test]
fn a_subscriber_is_told_what_it_missed_and_nothing_else() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.handset_dialog(&[PROFILE_PATH, UE_CONFIG_PATH]);
    let first = agent.subscribe(&mut dialog);
    let known = scene.etag(PROFILE_PATH);
    let mut connected = scene.tcp();
    let mut other_dialog = scene.handset_dialog(&[UE_CONFIG_PATH]);
    connected.subscribe(&mut other_dialog);
    wait_for_storage(&scene);

    let scene = crash(scene, "", |other| drop(other.change(PROFILE_PATH, &USER_PROFILE, "missed")));
    let caught_up = agent.notified();
    assert_eq!(caught_up.items(), [format!("{PROFILE_PATH} {known}>{}", scene.etag(PROFILE_PATH))]);
    assert!(caught_up.sequence() > first.sequence() && caught_up.header("From") == first.header("From"));
    assert_eq!(agent.subscribe(&mut dialog).items().len(), 2);

    let mut connected = scene.tcp();
    assert_eq!(connected.subscribe(&mut other_dialog).items().len(), 1);
    let etag = scene.change(UE_CONFIG_PATH, &UE_CONFIG, 1);
    assert!([connected.notified(), agent.notified()].iter().all(|notification| notification.body.contains(&etag)));
}

#[test]
fn a_trusted_proxy_is_connected_to_again() {
    let trusting = "--trusted-proxy 127.0.0.1";
    let scene = Scene::new(&format!("{EAGER} {trusting}"));
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut agent = scene.tcp();
    let mut dialog = Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    agent.send(dialog.next_request().replace("UDP 127.0.0.1:9", &format!("TCP {}", proxy.local_addr().unwrap())));
    assert_eq!((agent.receive().status(), agent.notified().items().len()), (200, 1));
    wait_for_storage(&scene);
    let scene = crash(scene, trusting, |other| drop(other.change(PROFILE_PATH, &USER_PROFILE, "missed")));
    proxy.set_nonblocking(true).unwrap();
    let accepted = (0..400)
        .find_map(|_| proxy.accept().inspect_err(|_| std::thread::sleep(std::time::Duration::from_millis(50))).ok());
    assert!(Agent::over(accepted.unwrap().0).notified().items()[0].ends_with(&scene.etag(PROFILE_PATH)));
}
