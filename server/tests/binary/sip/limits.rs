//! SIP's limits, each just inside and just outside. docs/limits.md lists them.

use common::usage::{RESOURCE_LISTS, UE_CONFIG};

use super::{Agent, Dialog, EAGER, Scene};
use crate::support::{LISTS_PATH, PROFILE_PATH, UE_CONFIG_PATH, eventually};
use crate::waits::while_locked;

#[test]
fn a_list_has_500_entries() {
    let scene = Scene::new(EAGER);
    let ask =
        |count: usize| scene.tcp().ask(&mut scene.handset_dialog(&[vec![PROFILE_PATH], vec!["a"; count - 1]].concat()));
    assert_eq!(ask(500).status(), 200);
    assert!(ask(501).status() == 413 && ask(501).header("Warning").contains("limit of 500 entries"));
}

#[test]
fn a_body_has_256_kib_and_the_connection_outlasts_a_larger_one() {
    let scene = Scene::new(EAGER);
    let sized = |bytes: usize| {
        let dialog = scene.handset_dialog(&[PROFILE_PATH]);
        Dialog { body: dialog.body.clone() + &" ".repeat(bytes - dialog.body.len()), ..dialog }
    };
    let mut agent = scene.tcp();
    let refused = agent.ask(&mut sized(256 * 1024 + 1));
    assert!(refused.status() == 413 && refused.header("Warning").contains("limit of 256 KiB"));
    assert_eq!(agent.subscribe(&mut sized(256 * 1024)).items().len(), 1);
}

#[test]
fn the_headers_have_32_kib() {
    let scene = Scene::new(EAGER);
    let answer = |mut agent: Agent, bytes: usize| {
        let request = scene.handset_dialog(&[PROFILE_PATH]).header("Subject", "~").next_request();
        let head = request.find("\r\n\r\n").unwrap() + 4;
        agent.send(request.replace('~', &"a".repeat(bytes - head + 1)));
        agent.receive()
    };
    assert_eq!([scene.tcp(), scene.udp()].map(|agent| answer(agent, 32 * 1024).status()), [200; 2]);
    for (agent, bytes) in [(scene.tcp(), 32 * 1024 + 1), (scene.udp(), 32 * 1024 + 1), (scene.tcp(), 100_000)] {
        let refused = answer(agent, bytes);
        assert!(refused.status() == 513 && refused.header("Warning").contains("limit of 32 KiB"));
    }
}

#[test]
fn a_user_has_32_subscriptions_of_an_hour_unless_they_ask_for_up_to_two() {
    let scene = Scene::new("--sip-listen 127.0.0.1:0");
    let mut agent = scene.tcp();
    for (asked, granted) in
        [("", "3600"), ("7200", "7200"), ("7201", "7200"), ("600", "600")].into_iter().cycle().take(32)
    {
        assert_eq!(
            agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH]).header("Expires", asked)).header("Expires"),
            granted
        );
        agent.notified();
    }
    let refused = scene.udp().ask(&mut scene.handset_dialog(&[PROFILE_PATH]));
    assert!(refused.status() == 403 && refused.header("Warning").contains("limit of 32 subscriptions"));
}

#[test]
fn a_patch_for_each_version_comes_for_up_to_20() {
    let scene = Scene::new(EAGER);
    for (versions, items) in [(20, 20), (21, 1)] {
        let mut agent = scene.tcp();
        agent.ask(
            &mut scene.handset_dialog(&[UE_CONFIG_PATH]).header("Event", "xcap-diff;diff-processing=xcap-patching"),
        );
        let held = agent.receive();
        (0..versions).for_each(|number| drop(scene.change(UE_CONFIG_PATH, &UE_CONFIG, number)));
        agent.answer(&held, 200);
        assert_eq!(agent.notified().items().len(), items);
    }
}

#[test]
fn a_notification_holds_4_mib_and_a_round_8_mib_of_content() {
    let scene = Scene::new(EAGER);
    let name = "n".repeat(1_500_000);
    let book = format!(
        "<resource-lists xmlns='{}'><list><display-name>{name}</display-name></list></resource-lists>",
        RESOURCE_LISTS.namespace.uri
    );
    scene.handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, book);
    let paths = Vec::from_iter((0..6).map(|number| format!("{LISTS_PATH}/~~/*/*?xmlns(p=urn:{number})")));
    let mut agent = scene.tcp();
    agent.ask(&mut scene.handset_dialog(&Vec::from_iter(paths.iter().map(String::as_str))));
    let told = [(); 3]
        .map(|()| agent.notified().body)
        .map(|body| (body.matches("<element ").count(), body.matches("<list").count()));
    assert_eq!(told, [(2, 2), (2, 2), (2, 1)]);
}

#[test]
fn content_is_left_out_while_16_mib_of_it_await_a_users_answers() {
    let scene = Scene::new(EAGER);
    let list = format!("<list><display-name>{}</display-name></list>", "n".repeat(4_000_000));
    let book = format!("<resource-lists xmlns='{}'>{list}</resource-lists>", RESOURCE_LISTS.namespace.uri);
    scene.handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, book);
    let subscribe = || {
        let mut agent = scene.tcp();
        agent.ask(&mut scene.handset_dialog(&[&format!("{LISTS_PATH}/~~/*/*")]));
        (agent.receive(), agent)
    };
    let mut unanswered = [(); 5].map(|()| subscribe());
    assert_eq!(unanswered.each_ref().map(|(told, _)| told.body.contains("<list")), [true, true, true, true, false]);
    unanswered.iter_mut().for_each(|(told, agent)| agent.answer(told, 200));
    eventually("room for content", || subscribe().0.body.contains("<list"));
}

#[test]
fn a_user_has_64_requests_under_way() {
    let scene = Scene::new(&format!("{EAGER} --sip-max-subscriptions 64"));
    // An answer waits for the database, for up to 2 seconds.
    let statuses = while_locked(&scene.server.installation, || {
        let mut agent = scene.tcp();
        agent.send(String::from_iter((0..65).map(|_| scene.handset_dialog(&[PROFILE_PATH]).next_request())));
        let answers = (0..200).map(|_| agent.receive()).filter(|message| message.head.starts_with("SIP/"));
        Vec::from_iter(answers.take(65).map(|answer| answer.status()))
    });
    assert_eq!([200, 500].map(|status| statuses.iter().filter(|given| **given == status).count()), [64, 1]);
}
