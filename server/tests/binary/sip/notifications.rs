//! What subscribers are told.

use common::usage::{GROUP, UE_CONFIG, USER_PROFILE};

use super::{Agent, EAGER, Message, Scene};
use crate::support::{ELEMENT, GROUP_PATH, PROFILE_PATH, UE_CONFIG_PATH, example};

const OWN_PROFILES: &str = "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/";

#[test]
fn documents_come_and_go_whoever_writes_them_and_however_the_list_names_them() {
    let scene = Scene::new(EAGER);
    let later = "org.3gpp.mcptt/users/sip:fire.example.org/ue-config/later";
    let escaped = PROFILE_PATH.replace('@', "%40");
    let absolute = format!("http://cms.example.org/xcap-root//{later}");
    let other_node = scene.beside("");
    for mut agent in [scene.udp(), scene.tcp()] {
        let mut dialog = scene.handset_dialog(&[escaped.as_str(), OWN_PROFILES, absolute.as_str(), "nonsense"]);
        let first = agent.subscribe(&mut dialog);
        assert_eq!(first.items(), [format!("{escaped} >{}", scene.etag(PROFILE_PATH))]);
        assert!(first.body.contains(&format!("xcap-root=\"http://{}/xcap-root/\"", scene.server.address)));

        let second_profile = format!("{PROFILE_PATH}-2");
        let etag = scene.change(&second_profile, &USER_PROFILE, 1);
        assert_eq!(agent.notified().items(), [format!("{second_profile} >{etag}")]);
        scene.admin.delete(&second_profile);
        assert_eq!(agent.notified().items(), [format!("{second_profile} {etag}>")]);

        scene.server.installation.write("later.xml", example(&UE_CONFIG));
        scene.server.installation.ok("import --org fire.example.org later.xml");
        let etag = scene.etag(later);
        assert_eq!(agent.notified().items(), [format!("{later} >{etag}")]);
        other_node.admin.delete(later);
        assert_eq!(agent.notified().items(), [format!("{later} {etag}>")]);
        agent.subscribe(&mut dialog.header("Expires", "0"));
    }
}

#[test]
fn a_handset_hears_when_another_configuration_matches_it_more_closely() {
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
    let domain = node("@domain");
    let calls = node("common/private-call/Max-Simul-Call-N10");
    let user = node("uri");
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

/// Changes the profile this many times, and returns the last ETag.
fn change_profile_often(scene: &Scene, times: usize) -> String {
    let mut etag = String::new();
    for number in 0..times {
        etag = scene.change_profile(number);
    }
    etag
}

/// Returns the new ETag in a notification, whose previous ETag must be the one that the subscriber knows.
#[track_caller]
fn etag_after(known: &str, notification: &Message) -> String {
    notification.items()[0].strip_prefix(&format!("{PROFILE_PATH} {known}>")).expect("a gap").to_owned()
}

#[test]
fn etags_chain_without_a_gap_while_writes_go_on() {
    const WRITES: usize = 40;
    let scene = Scene::new(EAGER);
    std::thread::scope(|scope| {
        let writer = scope.spawn(|| change_profile_often(&scene, WRITES));
        let mut agents: [Agent; 6] = std::array::from_fn(|_| scene.tcp());
        let firsts = agents.each_mut().map(|agent| agent.subscribe(&mut scene.profile_dialog()));
        let last = writer.join().unwrap();
        for (mut agent, first) in agents.into_iter().zip(firsts) {
            let mut known = etag_after("", &first);
            for _ in 0..WRITES {
                if known == last {
                    break;
                }
                known = etag_after(&known, &agent.notified());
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
    assert_eq!(agent.ask(&mut scene.profile_dialog()).status(), 200);
    let unanswered = agent.receive();
    let last = change_profile_often(&scene, 5);
    agent.answer(&unanswered, 200);
    assert_eq!(agent.notified().items(), [format!("{PROFILE_PATH} {first}>{last}")]);
    assert!(start.elapsed().as_secs() >= 5);
}

#[test]
fn patches_come_where_they_are_asked_for() {
    struct Case {
        diff_processing: &'static str,
        items: usize,
        patches: usize,
    }
    let scene = Scene::new(EAGER);
    let calls = format!("{UE_CONFIG_PATH}/~~/*/common/private-call/*");
    for case in [
        Case { diff_processing: "no-patching", items: 1, patches: 0 },
        Case { diff_processing: "unheard-of", items: 1, patches: 0 },
        Case { diff_processing: "xcap-patching", items: 2, patches: 2 },
        Case { diff_processing: "aggregate", items: 1, patches: 1 },
    ] {
        let mut agent = scene.tcp();
        let first = scene.change(UE_CONFIG_PATH, &UE_CONFIG, case.diff_processing);
        let event = format!("xcap-diff; diff-processing={}", case.diff_processing);
        agent.ask(&mut scene.handset_dialog(&[UE_CONFIG_PATH]).header("Event", &event));
        // The two changes pile up, because no other NOTIFY may come until this one is answered.
        let held = agent.receive();
        for count in [3, 4] {
            scene.admin.put(&calls, ELEMENT, format!("<Max-Simul-Call-N10>{count}</Max-Simul-Call-N10>"));
        }
        agent.answer(&held, 200);

        let notification = agent.notified();
        let items = notification.items();
        let body = notification.body;
        assert_eq!(items.len(), case.items, "{body}");
        assert_eq!(body.matches("<replace sel=").count(), case.patches, "{body}");
        assert!(items[0].contains(&format!(" {first}>")), "{body}");
        assert!(items.last().unwrap().ends_with(&scene.etag(UE_CONFIG_PATH)), "{body}");
        assert_eq!(body.contains("/text()[1]\">4</replace></document>"), case.patches > 0, "{body}");
    }
}

#[test]
fn a_live_state_is_patched_too() {
    let scene = Scene::new(EAGER);
    scene.admin.store(GROUP_PATH, &GROUP);
    let mut agent = scene.udp();
    let mcptt_server = scene.server.client("--role server --org fire.example.org");
    let dialog = scene.handset_dialog(&["org.openmobilealliance.groups/"]);
    agent.subscribe(&mut dialog.header("Event", "xcap-diff;diff-processing=aggregate"));
    let state_path = format!("{GROUP_PATH}/~~/*/*/mc:live-state?xmlns(mc=urn:mcptt-console:group:1.0)");
    for (ongoing, patch) in [("true", "<add sel="), ("false", "\">false</replace>")] {
        let state = format!(
            "<live-state xmlns='urn:mcptt-console:group:1.0'><call-ongoing>{ongoing}</call-ongoing></live-state>"
        );
        mcptt_server.put(&state_path, ELEMENT, state);
        let notification = agent.notified();
        assert!(notification.body.contains(patch), "{}", notification.body);
        assert!(notification.items()[0].ends_with(&scene.etag(GROUP_PATH)), "{}", notification.body);
    }
}

#[test]
fn a_refresh_tells_of_what_was_deleted_meanwhile() {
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
    let attribute = format!("{UE_CONFIG_PATH}/~~/*/@x:note?xmlns(x=urn:example:notes)");
    let long = format!("<mcptt-UE-configuration xmlns:x='urn:example:notes' x:note='{}'", "n".repeat(70_000));
    let text = example(&UE_CONFIG).replacen("<mcptt-UE-configuration", &long, 1);
    assert_eq!(scene.admin.put(UE_CONFIG_PATH, UE_CONFIG.media_type, text).status, 200);
    let told = scene.udp().subscribe(&mut scene.handset_dialog(&[attribute]));
    assert_eq!(told.items(), [scene.first_item(UE_CONFIG_PATH)]);
}
