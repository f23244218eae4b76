//! SIP's limits, each just inside and just outside. docs/limits.md lists them.

use std::net::TcpListener;
use std::time::Duration;

use common::usage::{RESOURCE_LISTS, UE_CONFIG};

use super::{Agent, Dialog, EAGER, Message, Scene, UNIT_11};
use crate::support::{LISTS_PATH, PROFILE_PATH, UE_CONFIG_PATH, eventually};
use crate::waits::while_locked;

#[test]
fn a_list_has_at_most_500_entries() {
    let scene = Scene::new(EAGER);
    let ask_for = |count: usize| {
        let mut paths = vec![PROFILE_PATH];
        paths.resize(count, "a");
        scene.tcp().ask(&mut scene.handset_dialog(&paths))
    };
    assert_eq!(ask_for(500).status(), 200);
    ask_for(501).assert_refused(413, "limit of 500 entries");
}

#[test]
fn a_body_has_at_most_256_kib_and_the_connection_outlasts_a_larger_one() {
    let scene = Scene::new(EAGER);
    let with_body_of = |bytes: usize| {
        let mut dialog = scene.profile_dialog();
        dialog.body += &" ".repeat(bytes - dialog.body.len());
        dialog
    };
    let mut agent = scene.tcp();
    agent.ask(&mut with_body_of(256 * 1024 + 1)).assert_refused(413, "limit of 256 KiB");
    assert_eq!(agent.subscribe(&mut with_body_of(256 * 1024)).items().len(), 1);
}

#[test]
fn a_body_that_is_announced_as_too_large_is_refused_before_it_has_come() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.tcp();
    agent.send(scene.profile_dialog().next_request().replace("Content-Length: ", "Content-Length: 9999"));
    agent.receive().assert_refused(413, "limit of 256 KiB");
}

#[test]
fn the_headers_have_at_most_32_kib() {
    let scene = Scene::new(EAGER);
    let ask_with_head_of = |bytes: usize, mut agent: Agent| {
        let request = scene.profile_dialog().header("Subject", "~").next_request();
        let head_length = request.find("\r\n\r\n").unwrap() + 4;
        agent.send(request.replace('~', &"a".repeat(bytes - head_length + 1)));
        agent.receive()
    };
    for agent in [scene.tcp(), scene.udp()] {
        assert_eq!(ask_with_head_of(32 * 1024, agent).status(), 200);
    }
    for (bytes, agent) in [(32 * 1024 + 1, scene.tcp()), (32 * 1024 + 1, scene.udp()), (100_000, scene.tcp())] {
        ask_with_head_of(bytes, agent).assert_refused(513, "limit of 32 KiB");
    }
}

#[test]
fn a_user_has_at_most_32_subscriptions() {
    let scene = Scene::new("--sip-listen 127.0.0.1:0");
    let mut agent = scene.tcp();
    for _ in 0..32 {
        agent.subscribe(&mut scene.profile_dialog());
    }
    scene.udp().ask(&mut scene.profile_dialog()).assert_refused(403, "limit of 32 subscriptions");
}

#[test]
fn at_the_limit_of_subscriptions_a_dead_one_makes_room() {
    let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 2"));
    let mut kept = scene.udp();
    let mut lost = scene.tcp();
    let mut next = scene.udp();
    kept.subscribe(&mut scene.profile_dialog());
    lost.subscribe(&mut scene.profile_dialog());
    next.ask(&mut scene.profile_dialog()).assert_refused(403, "limit of 2 subscriptions");
    // The refusal makes the server notify the user's subscriptions, to find out which of them still answer.
    assert_eq!(kept.notified().items().len(), 1);
    drop(lost);
    assert!((0..100).any(|_| next.ask(&mut scene.profile_dialog()).status() == 200));
}

#[test]
fn a_subscription_behind_a_proxy_that_is_gone_makes_room() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1 --sip-max-subscriptions 1"));
    let dialog = || Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    let closed_address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut proxy = scene.tcp();
    assert_eq!(proxy.subscribe_with(dialog().next_request_via("TCP", closed_address)).items().len(), 1);
    drop(proxy);
    let is_admitted = |_| {
        std::thread::sleep(Duration::from_millis(100));
        scene.udp().ask(&mut dialog()).status() == 200
    };
    assert!((0..200).any(is_admitted));
}

#[test]
fn up_to_20_versions_come_as_a_patch_each_and_more_as_one_item() {
    let scene = Scene::new(EAGER);
    for (versions, items) in [(20, 20), (21, 1)] {
        let mut agent = scene.tcp();
        let dialog = scene.handset_dialog(&[UE_CONFIG_PATH]);
        agent.ask(&mut dialog.header("Event", "xcap-diff;diff-processing=xcap-patching"));
        // The versions pile up, because no other NOTIFY may come until this one is answered.
        let held = agent.receive();
        for number in 0..versions {
            scene.change(UE_CONFIG_PATH, &UE_CONFIG, number);
        }
        agent.answer(&held, 200);
        assert_eq!(agent.notified().items().len(), items);
    }
}

fn store_list_of(bytes: usize, scene: &Scene) {
    let list = format!("<list><display-name>{}</display-name></list>", "n".repeat(bytes));
    let book = format!("<resource-lists xmlns='{}'>{list}</resource-lists>", RESOURCE_LISTS.namespace.uri);
    scene.handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, book);
}

#[test]
fn a_notification_holds_4_mib_and_a_round_8_mib_of_content() {
    let scene = Scene::new(EAGER);
    store_list_of(1_500_000, &scene);
    // The unused namespace makes each selector a resource of its own.
    let paths = Vec::from_iter((0..6).map(|number| format!("{LISTS_PATH}/~~/*/*?xmlns(p=urn:{number})")));
    let mut agent = scene.tcp();
    agent.ask(&mut scene.handset_dialog(&paths));
    // Two lists fit a notification and five fit a round, so the sixth element comes without its content.
    for lists in [2, 2, 1] {
        let body = agent.notified().body;
        assert_eq!(body.matches("<element ").count(), 2);
        assert_eq!(body.matches("<list").count(), lists);
    }
}

#[test]
fn content_is_left_out_while_16_mib_of_it_await_a_users_answers() {
    let scene = Scene::new(EAGER);
    store_list_of(4_000_000, &scene);
    let first_notification = |agent: &mut Agent| {
        agent.ask(&mut scene.handset_dialog(&[format!("{LISTS_PATH}/~~/*/*")]));
        agent.receive()
    };
    let has_content = |notification: &Message| notification.body.contains("<list");
    let mut agents: [Agent; 5] = std::array::from_fn(|_| scene.tcp());
    let unanswered = agents.each_mut().map(first_notification);
    assert_eq!(unanswered.each_ref().map(has_content), [true, true, true, true, false]);

    for (agent, notification) in agents.iter_mut().zip(&unanswered) {
        agent.answer(notification, 200);
    }
    eventually("room for content", || has_content(&first_notification(&mut scene.tcp())));
}

#[test]
fn a_user_has_at_most_64_requests_under_way() {
    let answers_to_65_requests = |_| {
        let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 64"));
        // The lock keeps the requests under way, as an answer waits for the database for up to 2 seconds.
        while_locked(&scene.server.installation, || {
            let mut agent = scene.tcp();
            agent.send(String::from_iter((0..65).map(|_| scene.profile_dialog().next_request())));
            let answers = (0..200).map(|_| agent.receive()).filter(|message| message.head.starts_with("SIP/"));
            Vec::from_iter(answers.take(65))
        })
    };
    // A busy machine may answer the first request before it gets to the last, which then meets another limit with 403.
    let mut attempts = (0..4).map(answers_to_65_requests);
    let answers = attempts.find(|answers| answers.iter().all(|answer| answer.status() != 403)).unwrap();
    let (accepted, refused): (Vec<_>, Vec<_>) = answers.iter().partition(|answer| answer.status() == 200);
    assert_eq!(accepted.len(), 64);
    assert_eq!(refused.len(), 1);
    refused[0].assert_refused(500, "Too many of this user's requests are under way");
}
