//! The life of a subscription, and what is refused.

use common::usage::USER_PROFILE;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::{Dialog, EAGER, Scene};
use crate::support::{PROFILE_PATH, UE_CONFIG_PATH};

#[test]
fn a_subscription_is_refreshed_moved_and_ended() {
    let scene = Scene::new(EAGER);
    let mut dialog =
        scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "4294967295").header("Event", "xcap-diff;id=7");
    let mut agent = scene.udp();
    assert_eq!(agent.ask(&mut dialog).header("Expires"), "7200");
    let first = agent.notified();
    assert!(
        first.header("Subscription-State").starts_with("active;expires=7") && first.header("Event") == "xcap-diff;id=7"
    );
    assert_eq!(
        (first.header("From"), first.header("To")),
        (dialog.to.as_str(), "<sip:anonymous@anonymous.invalid>;tag=ours")
    );
    assert_eq!(agent.ask(&mut Dialog { sequence: 0, ..dialog.clone() }).status(), 500);
    assert_eq!(agent.ask(&mut Dialog { call_id: "other".into(), ..dialog.clone() }).status(), 481);

    // The old flow never answers this one.
    scene.change(PROFILE_PATH, &USER_PROFILE, 1);
    agent.receive();
    let mut moved = scene.tcp();
    assert_eq!(moved.subscribe(&mut dialog).items(), [format!("{PROFILE_PATH} >{}", scene.etag(PROFILE_PATH))]);
    dialog.body = scene.handset_dialog(&[UE_CONFIG_PATH]).body;
    assert_eq!(moved.subscribe(&mut dialog).items(), [format!("{UE_CONFIG_PATH} >{}", scene.etag(UE_CONFIG_PATH))]);

    let mut dialog = dialog.header("Expires", "0");
    let last = moved.subscribe(&mut dialog);
    assert_eq!(
        (last.header("Subscription-State"), last.items().len(), last.sequence()),
        ("terminated;reason=timeout", 1, 5)
    );
    assert_eq!(moved.ask(&mut dialog).status(), 481);
}

#[test]
fn a_subscription_runs_out_or_is_given_up() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut brief = scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "1");
    let first = agent.subscribe(&mut brief);
    let last = if first.header("Subscription-State").starts_with("active") { agent.notified() } else { first };
    assert_eq!(last.header("Subscription-State"), "terminated;reason=timeout");
    assert_eq!(agent.ask(&mut brief).status(), 481);

    let mut refusing = scene.handset_dialog(&[PROFILE_PATH]);
    agent.ask(&mut refusing);
    let first = agent.receive();
    agent.answer(&first, 503);
    let again = agent.receive();
    assert_eq!((&again.body, again.sequence()), (&first.body, 2));
    agent.answer(&again, 481);
    assert!((0..20).any(|_| agent.ask(&mut refusing).status() == 481));
}

#[test]
fn both_sides_retransmit() {
    let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 1"));
    let mut agent = scene.udp();
    let request = scene.handset_dialog(&[PROFILE_PATH]).next_request();
    agent.send(&request);
    let accepted = agent.receive();
    let notification = agent.receive();
    assert_eq!(agent.notified().head, notification.head);
    agent.send(&request);
    assert_eq!(agent.receive().head, accepted.head);
}

#[test]
fn a_user_has_only_so_many_but_dead_ones_make_room() {
    let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 2"));
    let mut kept = scene.udp();
    let mut lost = scene.tcp();
    let mut next = scene.udp();
    kept.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]));
    lost.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]));
    assert_eq!(next.ask(&mut scene.handset_dialog(&[PROFILE_PATH])).status(), 403);
    assert_eq!(kept.notified().items().len(), 1);
    drop(lost);
    assert!((0..100).any(|_| next.ask(&mut scene.handset_dialog(&[PROFILE_PATH])).status() == 200));
}

#[test]
fn wrong_requests_get_the_right_answers() {
    let scene = Scene::new(EAGER);
    let good = || scene.handset_dialog(&[PROFILE_PATH]);
    let text = |mut dialog: Dialog| dialog.next_request();
    let bearer =
        |uri: &str| text(Dialog::direct(uri).header("Authorization", &format!("Bearer {}", scene.handset.token)));
    for mut agent in [scene.udp(), scene.tcp()] {
        for (request, status, header) in [
            (text(good().header("Event", "presence")), 489, "Allow-Events"),
            (text(good().header("Event", "")), 489, "Allow-Events"),
            (text(good().header("Accept", "application/pidf+xml")), 406, "Warning"),
            (text(good().header("Require", "eventlist")), 420, "Unsupported"),
            (text(good().header("Content-Type", "text/plain")), 415, "Accept"),
            (text(good().header("Content-Type", "multipart/mixed;boundary=other")), 400, "Warning"),
            (text(good().header("Expires", "-1")), 400, "Warning"),
            (text(good().header("Contact", "")), 400, "Warning"),
            (text(good()).replace("</list>", "</lisp>"), 400, "Warning"),
            (text(good()).replace("1 SUBSCRIBE", "1 INVITE"), 400, "Warning"),
            (text(good()).replace("tag=ours", "tag=a\nb"), 400, "Warning"),
            (text(scene.handset_dialog(&["a"; 501])), 413, "Warning"),
            (text(Dialog { to: "<sip:a@b>;tag=unknown".into(), ..good() }), 481, "Warning"),
            (text(Dialog::bare_list(&[PROFILE_PATH])), 401, "WWW-Authenticate"),
            (bearer("sip:unit-11@fire.example.org"), 400, "Warning"),
            (bearer("sip:unit-11@fire.example.org;auid=unknown"), 404, "Warning"),
            (text(good()).replace("SUBSCRIBE", "INVITE"), 405, "Allow"),
            (text(good()).replace("SUBSCRIBE", "DANCE"), 501, "Warning"),
            (text(good()).replace("SUBSCRIBE", "OPTIONS"), 200, "Allow-Events"),
        ] {
            agent.send(&request);
            let response = agent.receive();
            assert_eq!(
                (response.status(), response.header(header).is_empty()),
                (status, false),
                "{request}\n{}",
                response.head
            );
        }
        let compact = text(good())
            .replace("\nVia:", "\nv:")
            .replace("\nEvent:", "\no:")
            .replace("\nCall-ID:", "\ni:")
            .replace("\nContent-Length:", "\nl:");
        agent.send(compact);
        assert_eq!((agent.receive().status(), agent.notified().items().len()), (200, 1));
    }
}

#[test]
fn no_message_takes_the_listener_down() {
    let scene = Scene::new(EAGER);
    let bytes = prop::sample::select(vec![
        &b"\xff"[..],
        b"\0",
        b"\r\n",
        b"\r\n\r\n",
        b";",
        b"<",
        b"\"",
        b":",
        b" ",
        b"",
        "é".as_bytes(),
        b"99999999999999999999",
    ]);
    let damage = prop::collection::vec((any::<prop::sample::Index>(), 0..12_usize, bytes), 1..4);
    let config = Config { cases: 300, rng_seed: RngSeed::Fixed(5875), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&damage, |damage| {
        let mut request = Dialog::with_token("unknown", &[PROFILE_PATH]).next_request().into_bytes();
        for (place, length, bytes) in damage {
            let start = place.index(request.len());
            request.splice(start..request.len().min(start + length), bytes.iter().copied());
        }
        [scene.udp(), scene.tcp()].iter_mut().for_each(|agent| agent.send(&request));
        let mut probe = scene.udp();
        prop_assert_eq!(probe.ask(&mut Dialog::bare_list(&[PROFILE_PATH])).status(), 401);
        Ok(())
    });
    outcome.unwrap();

    let mut agent = scene.tcp();
    let request = scene.handset_dialog(&[PROFILE_PATH]).next_request();
    format!("\r\n{request}").as_bytes().chunks(7).for_each(|piece| agent.send(piece));
    assert_eq!((agent.receive().status(), agent.notified().items().len()), (200, 1));
    agent.send(request.replace("Content-Length: ", "Content-Length: 9999"));
    assert_eq!(agent.receive().status(), 413);
}
