//! Transports and transactions as RFC 3261 has them, and what becomes of a notification that does not arrive.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use common::usage::{GROUP, RESOURCE_LISTS, UE_CONFIG, USER_PROFILE};

use super::{Agent, Dialog, EAGER, Scene, UNIT_11};
use crate::support::{GROUP_PATH, Installation, LISTS_PATH, PROFILE_PATH, UE_CONFIG_PATH, eventually, example};

fn logged_scene() -> Scene {
    Scene::with(Installation::with_organisations().serve_logged(EAGER))
}

#[track_caller]
fn assert_ending_is_logged_and_shown(scene: &Scene, cause: &str) {
    eventually("the log", || scene.server.log().lines().any(|line| line.contains(cause) && line.contains(UNIT_11)));
    let cookie = scene.server.session("lead", "--role supervisor --org fire.example.org");
    let page = scene.server.request("GET", "/subscriptions").header("Cookie", &cookie);
    eventually("the page", || page.send().text().contains(cause));
}

#[test]
fn a_subscription_ends_with_its_token_though_it_has_asked_for_quiet_or_lost_its_connection() {
    let scene = Scene::new(&format!("{EAGER} --metrics-listen 127.0.0.1:0"));
    let mut quiet = scene.udp();
    let mut gone = scene.tcp();
    quiet.ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
    let told = quiet.receive();
    quiet.answer_with(&told, 503, "Retry-After: 3000\r\n");
    gone.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]));
    drop(gone);
    assert_eq!(scene.server.metric("mcptt_sip_subscriptions"), Some(2.0));
    scene.server.installation.ok(&format!("token revoke {}", scene.handset.token.split('_').nth(1).unwrap()));
    eventually("their end", || scene.server.metric("mcptt_sip_subscriptions") == Some(0.0));
}

#[test]
fn thirty_groups_come_in_datagrams_of_at_most_1300_bytes() {
    let scene = Scene::new(EAGER);
    let paths = Vec::from_iter((10..40).map(|number| GROUP_PATH.replace("engine-1", &format!("station-{number}"))));
    for (number, path) in (10..).zip(&paths) {
        scene.admin.put(path, GROUP.media_type, example(&GROUP).replace("engine-1", &format!("station-{number}")));
    }
    let mut agent = scene.udp();
    assert_eq!(agent.ask(&mut scene.handset_dialog(&Vec::from_iter(paths.iter().map(String::as_str)))).status(), 200);
    let (items, largest) = agent.told(30);
    assert_eq!(items, Vec::from_iter(paths.iter().map(|path| format!("{path} >{}", scene.etag(path)))));
    assert!((1100..=1300).contains(&largest), "{largest}");
}

#[test]
fn without_rport_answers_and_notifications_go_to_the_port_in_the_via() {
    let scene = Scene::new(EAGER);
    let mut sender = scene.udp();
    let mut listener = scene.udp();
    let request = scene.handset_dialog(&[PROFILE_PATH]).next_request().replace(";rport", "");
    // Only the port counts: nothing goes to a host that a request names.
    sender.send(request.replace("UDP 127.0.0.1:9", &format!("UDP handset.invalid : {}", listener.address().port())));
    assert_eq!((listener.receive().status(), listener.notified().items().len(), sender.has_mail()), (200, 1, false));
}

#[test]
fn a_retransmission_from_another_port_or_address_gets_the_same_answer_and_no_second_subscription() {
    let scene = Scene::new(&format!("{EAGER} --metrics-listen 127.0.0.1:0"));
    let mut agent = scene.udp();
    let request = scene.handset_dialog(&[PROFILE_PATH]).next_request();
    agent.send(&request);
    let accepted = agent.receive();
    agent.notified();
    for mut moved in [scene.udp(), Agent::udp_from("127.0.0.2", &scene.server.printed_after("SIP over UDP and TCP: "))]
    {
        moved.send(&request);
        assert_eq!(moved.receive().head, accepted.head);
    }
    assert_eq!(scene.server.metric("mcptt_sip_subscriptions"), Some(1.0));

    let cancel = request.replace("SUBSCRIBE", "CANCEL");
    for (request, status) in [(cancel.replace("z9hG4bK", "z9hG4bKother"), 481), (cancel, 200)] {
        agent.send(request);
        assert_eq!(agent.receive().status(), status);
    }
}

#[test]
fn what_is_not_supported_is_named_in_the_answer() {
    let scene = Scene::new(EAGER);
    let good = || scene.handset_dialog(&[PROFILE_PATH]);
    let text = |mut dialog: Dialog| dialog.next_request();
    let with_part = |head: &str| {
        let body = good().body.replace("--part--", &format!("--part\r\nContent-Type: {head}\r\n\r\nPA==\r\n--part--"));
        text(Dialog { body, ..good() })
    };
    for mut agent in [scene.udp(), scene.tcp()] {
        for (request, status, header, value) in [
            (text(good().header("Content-Encoding", "gzip")), 415, "Accept-Encoding", "identity"),
            (text(good().header("e", "gzip")).replace("SUBSCRIBE", "OPTIONS"), 415, "Accept-Encoding", "identity"),
            (with_part("application/foo\r\nContent-Disposition: render;handling=required"), 415, "Accept", "lists"),
            (
                with_part("application/resource-lists+xml\r\nContent-Transfer-Encoding: base64"),
                415,
                "Warning",
                "encoded",
            ),
            (text(good()).replacen("sip:", "mailto:", 1), 416, "Warning", "SIP or TEL"),
            (text(good().header("e", "identity, deflate")), 415, "Accept-Encoding", "identity"),
            (text(good().header("Require", "a, b")).replace("SUBSCRIBE", "OPTIONS"), 420, "Unsupported", "a, b"),
            (text(good().header("Accept", "application/xcap-diff+xml;q=0")), 406, "Warning", "Accept must have"),
            (text(good()).replacen("SIP/2.0", "SIP/3.0", 1), 505, "Warning", "SIP/2.0"),
            (text(good()).replace("SUBSCRIBE", "OPTIONS"), 200, "Accept", "application/resource-lists+xml"),
        ] {
            agent.send(&request);
            let response = agent.receive();
            assert!(
                response.status() == status && response.header(header).contains(value),
                "{request}\n{}",
                response.head
            );
        }
        let mut binary =
            text(Dialog { body: "??".into(), ..good().header("Content-Type", "application/octet-stream") })
                .into_bytes();
        *binary.last_mut().unwrap() = 0xff;
        agent.send(binary);
        assert_eq!(agent.receive().status(), 415);
    }
}

#[test]
fn what_the_standard_allows_is_accepted() {
    let scene = Scene::new(EAGER);
    let good = || scene.handset_dialog(&[PROFILE_PATH]);
    let direct = Dialog::direct(&format!("{UNIT_11};auid={}", USER_PROFILE.auid))
        .header("Authorization", &format!("Bearer {}", scene.handset.token));
    let optional =
        direct.header("Content-Type", "text/plain").header("Content-Disposition", "render;handling=optional");
    let with_keys = good().body.replace("--part--", "--part\r\nContent-Type: application/mikey\r\n\r\n~\r\n--part--");
    let mut agent = scene.tcp();
    for mut dialog in [
        good().header("Event", "xcap-diff\r\n\t;id=1").header("Content-Encoding", "identity"),
        good().header("Supported", "eventlist").header("Proxy-Require", "sec-agree"),
        Dialog { body: "A note.".into(), ..optional },
        Dialog { body: with_keys, ..good() },
    ] {
        let request = dialog.next_request();
        agent.send(Vec::from_iter(request.bytes().map(|byte| if byte == b'~' { 0xff } else { byte })));
        assert_eq!(agent.receive().status(), 200, "{request}");
        assert_eq!(agent.notified().items().len(), 1);
    }
}

#[test]
fn a_second_subscription_in_a_dialog_is_refused_and_the_first_goes_on() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.handset_dialog(&[PROFILE_PATH]);
    agent.subscribe(&mut dialog);
    assert_eq!(agent.ask(&mut dialog.clone().header("Event", "xcap-diff;id=2")).status(), 403);
    assert_eq!(agent.subscribe(&mut dialog).items().len(), 1);
}

#[test]
fn only_a_sound_final_answer_ends_the_retransmissions_and_its_contact_is_followed() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
    let first = agent.receive();
    let answer = |status: u16| {
        format!("SIP/2.0 {status} Any\r\nVia: {}\r\nCSeq: 1 NOTIFY\r\nContent-Length: 0\r\n\r\n", first.header("Via"))
    };
    agent.send(answer(481).replace("NOTIFY", "CANCEL"));
    agent.send(answer(481).replace("Length: 0", "Length: 9"));
    agent.send(answer(481).replace("\r\nCSeq", "\r\nVia: SIP/2.0/UDP 192.0.2.1\r\nCSeq"));
    agent.send(answer(100));
    assert_eq!(agent.receive().head, first.head);
    agent.answer_with(&first, 200, "Contact: <sip:moved@127.0.0.1:9>\r\n");
    scene.change(PROFILE_PATH, &USER_PROFILE, 1);
    assert!(agent.notified().head.starts_with("NOTIFY sip:moved@127.0.0.1:9 "));
}

#[test]
fn keep_alives_go_out_and_their_answers_draw_none() {
    let scene = Scene::new(&format!("{EAGER} --sip-keep-alive 1"));
    let mut stream = TcpStream::connect(scene.server.printed_after("SIP over UDP and TCP: ")).unwrap();
    Agent::over(stream.try_clone().unwrap()).subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]));
    for _ in 0..3 {
        let mut received = [0; 8];
        assert_eq!(stream.read(&mut received).map(|length| &received[..length]).unwrap(), b"\r\n\r\n");
        stream.write_all(b"\r\n").unwrap();
    }
}

#[test]
fn a_refusal_that_ends_a_subscription_is_logged_and_shown() {
    let scene = logged_scene();
    let mut agent = scene.udp();
    agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
    let first = agent.receive();
    agent.answer(&first, 404);
    assert_ending_is_logged_and_shown(&scene, "A notification was refused with the status 404.");
}

#[test]
fn unsubscribing_and_running_out_are_no_endings_to_log() {
    let scene = logged_scene();
    let mut agent = scene.udp();
    agent.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "0"));
    let first = agent.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "1"));
    if first.header("Subscription-State").starts_with("active") {
        agent.notified();
    }
    assert_eq!(scene.server.log(), "");
}

#[test]
fn a_handset_with_much_to_be_read_does_not_hold_up_anothers_notification() {
    let scene = Scene::new(EAGER);
    let entries = String::from_iter((0..10_000).map(|number| format!("<entry uri='sip:{number}@a.org'/>")));
    let book =
        format!("<resource-lists xmlns='{}'><list>{entries}</list></resource-lists>", RESOURCE_LISTS.namespace.uri);
    assert_eq!(scene.handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, book).status, 201);
    let other_user = scene.server.client("--role user --user sip:unit-12@fire.example.org");
    let mut other = scene.udp();
    other.subscribe(&mut Dialog::with_token(&other_user.token, &[UE_CONFIG_PATH]));

    let selectors = Vec::from_iter((0..500).map(|number| format!("{LISTS_PATH}/~~/*/*?xmlns(p=urn:{number})")));
    let greedy = [(); 4].map(|()| {
        let mut agent = scene.udp();
        let mut dialog = scene.handset_dialog(&Vec::from_iter(selectors.iter().map(String::as_str)));
        assert_eq!(agent.ask(&mut dialog).status(), 200);
        agent
    });
    let etag = scene.change(UE_CONFIG_PATH, &UE_CONFIG, 1);
    assert!(other.notified().body.contains(&etag));
    assert!(!greedy.iter().any(Agent::has_mail));
}

mod waits {
    use super::*;

    #[test]
    fn retry_after_is_waited_out_and_the_change_then_arrives() {
        let scene = Scene::new(EAGER);
        let mut agent = scene.udp();
        agent.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]));
        scene.change(PROFILE_PATH, &USER_PROFILE, 1);
        let refused = agent.receive();
        let began = Instant::now();
        agent.answer_with(&refused, 503, "Retry-After: 9 (overloaded);duration=60\r\n");
        let etag = scene.change(PROFILE_PATH, &USER_PROFILE, 2);
        assert!(agent.notified().body.contains(&etag) && began.elapsed() >= Duration::from_secs(9));
    }

    #[test]
    fn refusals_are_tried_five_more_times_ever_more_slowly_and_then_logged() {
        let scene = logged_scene();
        let mut agent = scene.udp();
        agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
        let mut notification = agent.receive();
        for pause in [2, 4, 8, 16, 32] {
            let began = Instant::now();
            agent.answer(&notification, 500);
            notification = agent.receive();
            assert!(
                notification.header("Subscription-State").starts_with("active") && began.elapsed().as_secs() >= pause
            );
        }
        agent.answer(&notification, 500);
        assert_eq!(agent.notified().header("Subscription-State"), "terminated;reason=probation");
        assert_ending_is_logged_and_shown(
            &scene,
            "A notification was refused 6 times in a row, last with the status 500.",
        );
    }

    #[test]
    fn a_notification_that_is_unanswered_for_32_seconds_ends_the_subscription() {
        let scene = logged_scene();
        let mut agent = scene.tcp();
        let began = Instant::now();
        agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
        assert_ending_is_logged_and_shown(&scene, "A notification went unanswered for 32 seconds.");
        assert!(began.elapsed().as_secs() >= 32);
    }

    #[test]
    fn a_subscription_that_runs_out_with_changes_untold_is_logged_and_shown() {
        let scene = logged_scene();
        scene.tcp().subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Expires", "8"));
        scene.change(PROFILE_PATH, &USER_PROFILE, 1);
        assert_ending_is_logged_and_shown(&scene, "It ran out with changes untold. Its connection has closed.");
    }
}
