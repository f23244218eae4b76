//! How notifications are sent, and what becomes of one that does not arrive.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use common::usage::{GROUP, RESOURCE_LISTS, UE_CONFIG};

use super::{ALL_PROFILES, Agent, Dialog, EAGER, NO_SUCH_SUBSCRIPTION, Scene, UNIT_11};
use crate::support::{GROUP_PATH, LISTS_PATH, UE_CONFIG_PATH, eventually, example};

#[track_caller]
fn assert_ending_is_logged_and_shown(scene: &Scene, cause: &str) {
    eventually("the log", || scene.server.log().lines().any(|line| line.contains(cause) && line.contains(UNIT_11)));
    let cookie = scene.server.session("lead", "--role supervisor --org fire.example.org");
    let page = scene.server.request("GET", "/subscriptions").header("Cookie", &cookie);
    eventually("the page", || page.send().text().contains(cause));
}

#[test]
fn thirty_groups_come_in_datagrams_of_at_most_1300_bytes() {
    let scene = Scene::new(EAGER);
    let mut paths = Vec::new();
    for number in 10..40 {
        let name = format!("station-{number}");
        let path = GROUP_PATH.replace("engine-1", &name);
        scene.admin.put(&path, GROUP.media_type, example(&GROUP).replace("engine-1", &name));
        paths.push(path);
    }
    let mut agent = scene.udp();
    assert_eq!(agent.ask(&mut scene.handset_dialog(&paths)).status(), 200);
    let told = agent.told(30);
    assert_eq!(told.items, Vec::from_iter(paths.iter().map(|path| scene.first_item(path))));
    assert!((1100..=1300).contains(&told.largest_size), "{}", told.largest_size);
}

#[test]
fn a_long_notification_comes_whole_or_in_parts_as_small_as_the_subscriber_needs() {
    let scene = Scene::new(EAGER);
    scene.add_users(700);
    let everyone = || Dialog::with_token(&scene.admin.token, &[ALL_PROFILES]);
    assert_eq!(scene.tcp().subscribe(&mut everyone()).items().len(), 701);

    let mut with_small_buffer = scene.tcp();
    with_small_buffer.ask(&mut everyone());
    let mut told = 0;
    for _ in 0..40 {
        let notification = with_small_buffer.receive();
        if notification.body.len() < 8000 {
            with_small_buffer.answer(&notification, 200);
            told += notification.items().len();
        } else {
            with_small_buffer.answer(&notification, 513);
        }
        if told == 701 {
            return;
        }
    }
    panic!("only {told} documents were told");
}

#[test]
fn keep_alives_go_out_and_their_answers_draw_none() {
    let scene = Scene::new(&format!("{EAGER} --sip-keep-alive 1"));
    let mut stream = TcpStream::connect(scene.sip_address()).unwrap();
    Agent::over(stream.try_clone().unwrap()).subscribe(&mut scene.profile_dialog());
    for _ in 0..3 {
        let mut received = [0; 8];
        let length = stream.read(&mut received).unwrap();
        assert_eq!(&received[..length], b"\r\n\r\n");
        stream.write_all(b"\r\n").unwrap();
    }
}

#[test]
fn a_notification_is_tried_again_after_a_503_and_given_up_after_a_481() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.profile_dialog();
    agent.ask(&mut dialog);
    let first = agent.receive();
    agent.answer(&first, 503);
    let again = agent.receive();
    assert_eq!(again.body, first.body);
    assert_eq!(again.sequence(), 2);

    agent.answer(&again, 481);
    // A refresh may be handled before the answer is, and is then still accepted.
    let refused = (0..20).map(|_| agent.ask(&mut dialog)).find(|answer| answer.status() == 481);
    refused.expect("the subscription goes on").assert_refused(481, NO_SUCH_SUBSCRIPTION);
}

#[test]
fn a_refusal_that_ends_a_subscription_is_logged_and_shown() {
    let scene = Scene::logged(EAGER);
    let mut agent = scene.udp();
    agent.ask(&mut scene.profile_dialog());
    let first = agent.receive();
    agent.answer(&first, 404);
    assert_ending_is_logged_and_shown(&scene, "A notification was refused with the status 404.");
}

#[test]
fn unsubscribing_and_running_out_are_not_logged() {
    let scene = Scene::logged(EAGER);
    let mut agent = scene.udp();
    agent.subscribe(&mut scene.profile_dialog().header("Expires", "0"));
    let first = agent.subscribe(&mut scene.profile_dialog().header("Expires", "1"));
    // On a busy machine it may run out before the first NOTIFY, which is then the last too.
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

    // The unused namespace makes each selector a resource of its own.
    let selectors = Vec::from_iter((0..500).map(|number| format!("{LISTS_PATH}/~~/*/*?xmlns(p=urn:{number})")));
    let mut greedy = Vec::new();
    for _ in 0..4 {
        let mut agent = scene.udp();
        assert_eq!(agent.ask(&mut scene.handset_dialog(&selectors)).status(), 200);
        greedy.push(agent);
    }
    let etag = scene.change(UE_CONFIG_PATH, &UE_CONFIG, 1);
    assert!(other.notified().body.contains(&etag));
    assert!(!greedy.iter().any(Agent::has_unread_datagram));
}

mod waits {
    use super::*;

    #[test]
    fn retry_after_is_waited_out_and_the_change_then_arrives() {
        let scene = Scene::new(EAGER);
        let mut agent = scene.udp();
        agent.subscribe(&mut scene.profile_dialog());
        scene.change_profile(1);
        let refused = agent.receive();
        let began = Instant::now();
        agent.answer_with(&refused, 503, "Retry-After: 9 (overloaded);duration=60\r\n");
        let etag = scene.change_profile(2);
        assert!(agent.notified().body.contains(&etag));
        assert!(began.elapsed() >= Duration::from_secs(9));
    }

    #[test]
    fn refusals_are_tried_five_more_times_ever_more_slowly_and_then_logged() {
        let scene = Scene::logged(EAGER);
        let mut agent = scene.udp();
        agent.ask(&mut scene.profile_dialog());
        let mut notification = agent.receive();
        for pause in [2, 4, 8, 16, 32] {
            let began = Instant::now();
            agent.answer(&notification, 500);
            notification = agent.receive();
            assert!(notification.header("Subscription-State").starts_with("active"));
            assert!(began.elapsed().as_secs() >= pause);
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
        let scene = Scene::logged(EAGER);
        let mut agent = scene.tcp();
        let began = Instant::now();
        agent.ask(&mut scene.profile_dialog());
        assert_ending_is_logged_and_shown(&scene, "A notification went unanswered for 32 seconds.");
        assert!(began.elapsed().as_secs() >= 32);
    }

    #[test]
    fn a_subscription_that_runs_out_with_changes_untold_is_logged_and_shown() {
        let scene = Scene::logged(EAGER);
        scene.tcp().subscribe(&mut scene.profile_dialog().header("Expires", "8"));
        scene.change_profile(1);
        assert_ending_is_logged_and_shown(&scene, "It ran out with changes untold. Its connection has closed.");
    }
}
