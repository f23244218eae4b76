//! Retransmissions, and the matching of answers to requests, as RFC 3261 has them.

use super::{Agent, EAGER, NO_SUCH_SUBSCRIPTION, Scene, WITH_METRICS};

#[test]
fn without_rport_answers_and_notifications_go_to_the_port_in_the_via() {
    let scene = Scene::new(EAGER);
    let mut sender = scene.udp();
    let mut listener = scene.udp();
    // Only the port counts: nothing goes to a host that a request names.
    let named_address = format!("handset.invalid : {}", listener.address().port());
    sender.send(scene.profile_dialog().next_request_via("UDP", named_address).replace(";rport", ""));
    assert_eq!(listener.receive().status(), 200);
    assert_eq!(listener.notified().items().len(), 1);
    assert!(!sender.has_unread_datagram());
}

#[test]
fn a_retransmission_from_another_port_or_address_gets_the_same_answer_and_no_second_subscription() {
    let scene = Scene::new(&format!("{EAGER} {WITH_METRICS}"));
    let mut agent = scene.udp();
    let request = scene.profile_dialog().next_request();
    agent.send(&request);
    let accepted = agent.receive();
    agent.notified();
    for mut sender in [scene.udp(), Agent::udp_from("127.0.0.2", &scene.sip_address())] {
        sender.send(&request);
        assert_eq!(sender.receive().head, accepted.head);
    }
    assert_eq!(scene.subscription_count(), Some(1.0));
}

#[test]
fn a_retransmission_is_not_held_against_the_limit_of_subscriptions() {
    let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 1"));
    let mut agent = scene.udp();
    let request = scene.profile_dialog().next_request();
    agent.send(&request);
    let accepted = agent.receive();
    agent.notified();
    agent.send(&request);
    assert_eq!(agent.receive().head, accepted.head);
}

#[test]
fn a_cancel_is_accepted_only_if_it_matches_a_request() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let request = scene.profile_dialog().next_request();
    agent.subscribe_with(&request);

    let cancel = request.replace("SUBSCRIBE", "CANCEL");
    agent.send(cancel.replace("branch=z9hG4bK", "branch=z9hG4bKother"));
    agent.receive().assert_refused(481, NO_SUCH_SUBSCRIPTION);
    agent.send(cancel);
    assert_eq!(agent.receive().status(), 200);
}

#[test]
fn a_notification_is_retransmitted_until_a_sound_final_answer_comes() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    agent.ask(&mut scene.profile_dialog());
    let first = agent.receive();
    assert_eq!(agent.receive().head, first.head);

    let answer = |status: u16| {
        format!("SIP/2.0 {status} Any\r\nVia: {}\r\nCSeq: 1 NOTIFY\r\nContent-Length: 0\r\n\r\n", first.header("Via"))
    };
    let to_another_method = answer(481).replace("NOTIFY", "CANCEL");
    let cut_short = answer(481).replace("Length: 0", "Length: 9");
    let with_two_vias = answer(481).replace("\r\nCSeq", "\r\nVia: SIP/2.0/UDP 192.0.2.1\r\nCSeq");
    let provisional = answer(100);
    for ignored in [to_another_method, cut_short, with_two_vias, provisional] {
        agent.send(ignored);
    }
    assert_eq!(agent.receive().head, first.head);

    agent.answer(&first, 200);
    let etag = scene.change_profile(1);
    assert!(agent.notified().body.contains(&etag));
}

#[test]
fn the_contact_in_an_answer_is_the_target_of_later_notifications() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    agent.ask(&mut scene.profile_dialog());
    let first = agent.receive();
    agent.answer_with(&first, 200, "Contact: <sip:moved@127.0.0.1:9>\r\n");
    scene.change_profile(1);
    assert!(agent.notified().head.starts_with("NOTIFY sip:moved@127.0.0.1:9 "));
}
