//! What subscribers are told.

use common::usage::{GROUP, UE_CONFIG, USER_PROFILE};

use super::{Dialog, EAGER, Scene};
use crate::support::{ELEMENT, GROUP_PATH, PROFILE_PATH, UE_CONFIG_PATH, example};

const OWN_PROFILES: &str = "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/";

#[test]
fn documents_come_change_and_go_whoever_writes_them() {
    let scene = Scene::new(EAGER);
    let later = "org.3gpp.mcptt/users/sip:fire.example.org/ue-config/later";
    let spelt = PROFILE_PATH.replace('@', "%40");
    let absolute = format!("http://cms.example.org/xcap-root//{later}");
    for mut agent in [scene.udp(), scene.tcp()] {
        let mut dialog = scene.handset_dialog(&[&spelt, OWN_PROFILES, &absolute, "nonsense"]);
        let first = agent.subscribe(&mut dialog);
        assert_eq!(first.items(), [format!("{spelt} >{}", scene.etag(PROFILE_PATH))]);
        assert!(first.body.contains(&format!("xcap-root=\"http://{}/xcap-root/\"", scene.server.address)));

        let further = format!("{PROFILE_PATH}-2");
        let etag = scene.change(&format!("{PROFILE_PATH}-2"), &USER_PROFILE, 1);
        assert_eq!(agent.notified().items(), [format!("{further} >{etag}")]);
        scene.admin.delete(&further);
        assert_eq!(agent.notified().items(), [format!("{further} {etag}>")]);

        scene.server.installation.write("later.xml", example(&UE_CONFIG));
        scene.server.installation.ok("import --org fire.example.org later.xml");
        let etag = scene.etag(later);
        assert_eq!(agent.notified().items(), [format!("{later} >{etag}")]);
        let other_node = scene.server.beside("");
        other_node.client_with(&scene.admin.token).delete(later);
        assert_eq!(agent.notified().items(), [format!("{later} {etag}>")]);
        agent.subscribe(&mut dialog.header("Expires", "0"));
    }
}

#[test]
fn a_handset_hears_when_its_match_changes() {
    let scene = Scene::new(EAGER);
    let asked = "org.3gpp.mcptt/users/sip:unit-11@fire.example.org/ue-config/urn:gsma:imei:35209900-176500-0";
    let mut agent = scene.udp();
    let first = scene.etag(UE_CONFIG_PATH);
    assert_eq!(agent.subscribe(&mut scene.handset_dialog(&[asked])).items(), [format!("{asked} >{first}")]);
    for (name, range) in [("wider", "000000-999999"), ("narrower", "176500-176599")] {
        scene.admin.put(
            &format!("{UE_CONFIG_PATH}-{name}"),
            UE_CONFIG.media_type,
            example(&UE_CONFIG).replace("176000-176999", range),
        );
    }
    let second = scene.etag(&format!("{UE_CONFIG_PATH}-narrower"));
    assert_eq!(agent.notified().items(), [format!("{asked} {first}>{second}")]);
    assert_eq!(scene.handset.get(asked).header("etag"), format!("\"{second}\""));
}

#[test]
fn elements_and_attributes_are_told_when_they_change_and_only_then() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let node = |steps: &str| format!("{UE_CONFIG_PATH}/~~/mcptt-UE-configuration/{steps}");
    let [domain, calls, user] = ["@domain", "common/private-call/Max-Simul-Call-N10", "uri"].map(node);
    let first = agent.subscribe(&mut scene.handset_dialog(&[&domain, &calls, &user]));
    assert_eq!(first.items(), [format!("{domain}=fire.example.org"), format!("{calls}=2")]);
    assert!(first.body.contains("<Max-Simul-Call-N10 xmlns=\"urn:3gpp:ns:mcpttUEConfig:1.0\">"));
    scene.change(UE_CONFIG_PATH, &UE_CONFIG, "elsewhere");
    scene.admin.put(&user, ELEMENT, "<uri>tel:+1</uri>");
    assert_eq!(agent.notified().items(), [format!("{user}=tel:+1")]);
    scene.admin.delete(&user);
    assert_eq!(agent.notified().items(), [format!("{user} gone")]);
    scene.admin.delete(UE_CONFIG_PATH);
    assert_eq!(agent.notified().items(), [format!("{domain} gone"), format!("{calls} gone")]);
}

#[test]
fn etags_chain_without_a_gap_while_writes_go_on() {
    let scene = Scene::new(EAGER);
    std::thread::scope(|scope| {
        let writer =
            scope.spawn(|| (0..40).fold(String::new(), |_, number| scene.change(PROFILE_PATH, &USER_PROFILE, number)));
        let mut agents: Vec<_> = (0..6).map(|_| scene.tcp()).collect();
        let firsts: Vec<_> =
            agents.iter_mut().map(|agent| agent.subscribe(&mut scene.handset_dialog(&[PROFILE_PATH]))).collect();
        let last = writer.join().unwrap();
        for (mut agent, mut notification) in agents.into_iter().zip(firsts) {
            let mut known = String::new();
            for _ in 0..=40 {
                known = notification.items()[0]
                    .strip_prefix(&format!("{PROFILE_PATH} {known}>"))
                    .expect("a gap")
                    .to_owned();
                if known != last {
                    notification = agent.notified();
                } else {
                    break;
                }
            }
            assert_eq!(known, last);
        }
    });
}

#[test]
fn a_burst_is_told_once_and_no_sooner_than_five_seconds_on() {
    let scene = Scene::new("--sip-listen 127.0.0.1:0");
    let mut agent = scene.udp();
    let first = scene.etag(PROFILE_PATH);
    let start = std::time::Instant::now();
    assert_eq!(agent.ask(&mut scene.handset_dialog(&[PROFILE_PATH])).status(), 200);
    let unanswered = agent.receive();
    let last = (0..5).fold(String::new(), |_, number| scene.change(PROFILE_PATH, &USER_PROFILE, number));
    agent.answer(&unanswered, 200);
    assert_eq!(agent.notified().items(), [format!("{PROFILE_PATH} {first}>{last}")]);
    assert!(start.elapsed().as_secs() >= 5);
}

#[test]
fn patches_come_where_they_are_asked_for() {
    let scene = Scene::new(EAGER);
    let calls = format!("{UE_CONFIG_PATH}/~~/*/common/private-call/*");
    for (mode, steps, patches) in
        [("no-patching", 1, 0), ("unheard-of", 1, 0), ("xcap-patching", 2, 2), ("aggregate", 1, 1)]
    {
        let mut agent = scene.tcp();
        let first = scene.change(UE_CONFIG_PATH, &UE_CONFIG, mode);
        agent.ask(
            &mut scene.handset_dialog(&[UE_CONFIG_PATH]).header("Event", &format!("xcap-diff; diff-processing={mode}")),
        );
        // No other NOTIFY may come until this one is answered.
        let held = agent.receive();
        for count in [3, 4] {
            scene.admin.put(&calls, ELEMENT, format!("<Max-Simul-Call-N10>{count}</Max-Simul-Call-N10>"));
        }
        agent.answer(&held, 200);
        let notification = agent.notified();
        let items = notification.items();
        assert_eq!(
            (items.len(), notification.body.matches("<replace sel=").count()),
            (steps, patches),
            "{}",
            notification.body
        );
        assert!(items[0].contains(&format!(" {first}>")) && items[steps - 1].ends_with(&scene.etag(UE_CONFIG_PATH)));
        assert_eq!(notification.body.contains("/text()[1]\">4</replace></document>"), patches > 0);
    }
}

#[test]
fn a_live_state_is_patched_too() {
    let scene = Scene::new(EAGER);
    scene.admin.store(GROUP_PATH, &GROUP);
    let mut agent = scene.udp();
    let mcptt = scene.server.client("--role server --org fire.example.org");
    agent.subscribe(
        &mut scene
            .handset_dialog(&["org.openmobilealliance.groups/"])
            .header("Event", "xcap-diff;diff-processing=aggregate"),
    );
    for (ongoing, patch) in [("true", "<add sel="), ("false", "\">false</replace>")] {
        let state = format!(
            "<live-state xmlns='urn:mcptt-console:group:1.0'><call-ongoing>{ongoing}</call-ongoing></live-state>"
        );
        mcptt.put(&format!("{GROUP_PATH}/~~/*/*/mc:live-state?xmlns(mc=urn:mcptt-console:group:1.0)"), ELEMENT, state);
        let notification = agent.notified();
        assert!(
            notification.body.contains(patch) && notification.items()[0].ends_with(&scene.etag(GROUP_PATH)),
            "{}",
            notification.body
        );
    }
}

#[test]
fn long_notifications_get_through() {
    let scene = Scene::new(EAGER);
    scene
        .server
        .installation
        .write("roster.csv", (0..700).fold("mcptt_id\n".to_owned(), |roster, user| format!("{roster}user-{user}\n")));
    scene.server.installation.ok("import --org fire.example.org roster.csv");
    let everyone = || Dialog::with_token(&scene.admin.token, &["org.3gpp.mcptt.user-profile/"]);
    assert_eq!(scene.tcp().subscribe(&mut everyone()).items().len(), 701);

    let mut small = scene.tcp();
    small.ask(&mut everyone());
    let mut told = 0;
    for _ in 0..40 {
        let notification = small.receive();
        let fits = notification.body.len() < 8000;
        small.answer(&notification, if fits { 200 } else { 513 });
        told += if fits { notification.items().len() } else { 0 };
        if told == 701 {
            return;
        }
    }
    panic!("only {told} documents were told");
}

#[test]
fn a_refresh_tells_of_what_was_deleted_meanwhile_but_not_of_what_it_no_longer_lists() {
    let scene = Scene::new("--sip-listen 127.0.0.1:0 --sip-notify-interval 600");
    let mut agent = scene.udp();
    let mut dialog = scene.handset_dialog(&[PROFILE_PATH, UE_CONFIG_PATH]);
    let profile = scene.etag(PROFILE_PATH);
    let configuration = scene.etag(UE_CONFIG_PATH);
    agent.subscribe(&mut dialog);
    assert_eq!(scene.admin.delete(UE_CONFIG_PATH).status, 200);
    assert_eq!(
        agent.subscribe(&mut dialog).items(),
        [format!("{PROFILE_PATH} >{profile}"), format!("{UE_CONFIG_PATH} {configuration}>")]
    );
}

#[test]
fn an_attribute_that_fits_no_datagram_is_told_by_its_document() {
    let scene = Scene::new(EAGER);
    let name = format!("{UE_CONFIG_PATH}/~~/*/@x:note?xmlns(x=urn:example:notes)");
    let long = format!("<mcptt-UE-configuration xmlns:x='urn:example:notes' x:note='{}'", "n".repeat(70_000));
    let text = example(&UE_CONFIG).replacen("<mcptt-UE-configuration", &long, 1);
    assert_eq!(scene.admin.put(UE_CONFIG_PATH, UE_CONFIG.media_type, text).status, 200);
    let told = scene.udp().subscribe(&mut scene.handset_dialog(&[&name]));
    assert_eq!(told.items(), [format!("{UE_CONFIG_PATH} >{}", scene.etag(UE_CONFIG_PATH))]);
}
