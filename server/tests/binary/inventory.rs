//! The inventory of handsets and lost radios, over XCAP, over SIP and on the command line.

use common::usage::{UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use serde_json::{Value, json};

use crate::sip::agent::Dialog;
use crate::sip::{EAGER, Scene, UNIT_11};
use crate::support::{
    FIRE, Installation, NO_DOCUMENT, NO_TOKEN, NOT_ALLOWED, PROFILE_PATH, Server, UNKNOWN_TOKEN, assert_contains,
    eventually, example,
};

const ONE: &str = "urn:gsma:imei:35209900-176148-0";
const TWO: &str = "urn:gsma:imei:35209900-176149-0";
const LOST: &str = "This handset is reported lost.";
const INITIAL: &str = "org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config";

fn config_of(handset: &str) -> String {
    format!("org.3gpp.mcptt/users/{UNIT_11}/ue-config/{handset}")
}

fn handset(installation: &Installation, arguments: &str) -> String {
    installation.ok(&format!("handset {arguments} --org {FIRE}"))
}

fn handset_json(installation: &Installation, arguments: &str) -> Value {
    serde_json::from_str(&handset(installation, &format!("{arguments} --json"))).unwrap()
}

/// Stops the server, which writes its sightings, and lists each handset's ID and state.
fn inventory_after_stopping(server: &mut Server) -> Vec<String> {
    server.signal("TERM");
    assert!(server.wait().success());
    let list = handset_json(&server.installation, "list");
    let line = |row: &Value| format!("{} {}", row["id"].as_str().unwrap(), row["state"].as_str().unwrap());
    list.as_array().unwrap().iter().map(line).collect()
}

fn dialog_of(scene: &Scene, handset: &str) -> Dialog {
    let contact = format!("<sip:handset@127.0.0.1:9>;+sip.instance=\"<{handset}>\"");
    scene.handset_dialog(&[PROFILE_PATH]).header("Contact", &contact)
}

#[test]
fn a_running_server_writes_its_sightings_by_itself() {
    let scene = Scene::new("");
    assert_eq!(scene.handset.get(&config_of(ONE)).status, 200);
    eventually("the sighting", || handset(&scene.server.installation, "list").contains(ONE));
}

#[test]
fn all_spellings_of_an_instance_id_are_one_handset() {
    let mut scene = Scene::new("");
    for path in [config_of(ONE), config_of("URN:gsma:imei:35209900-176148-1;svn=07"), PROFILE_PATH.into()] {
        assert_eq!(scene.handset.get(&path).status, 200);
    }
    assert_eq!(inventory_after_stopping(&mut scene.server), [format!("{ONE} up-to-date")]);
}

#[test]
fn a_client_of_the_later_release_is_seen_under_each_of_its_addresses() {
    let installation = Installation::new();
    installation.ok(&format!("org add {FIRE} --release 24.484"));
    let mut server = installation.serve("");
    let usage = &common::usage::ts24484::UE_CONFIG;
    let folder = format!("{}/users", usage.auid);
    server.admin().store(&format!("{folder}/{UNIT_11}/own"), usage);
    let radio = server.handset();
    for path in [format!("{UNIT_11}/{ONE}"), format!("sip:{ONE}/{ONE}"), format!("{UNIT_11}/own")] {
        radio.get(&format!("{folder}/{path}"));
    }
    assert_eq!(inventory_after_stopping(&mut server), [format!("{ONE} behind")]);
}

#[test]
fn a_handset_that_no_configuration_fits_is_seen() {
    let mut scene = Scene::new("");
    scene.handset.get(&config_of("urn:example:odd")).assert_refused(404, NO_DOCUMENT);
    assert_eq!(inventory_after_stopping(&mut scene.server), ["urn:example:odd behind"]);
}

#[test]
fn anonymous_forbidden_and_administrators_requests_add_nothing() {
    let mut scene = Scene::new("");
    scene.admin.store(&format!("{INITIAL}/default"), &UE_INIT_CONFIG);
    scene.server.installation.ok(&format!("org set {FIRE} --anonymous-reads on"));
    assert_eq!(scene.server.anonymous("GET", &format!("{INITIAL}/{ONE}")).send().status, 200);
    assert_eq!(scene.admin.get(&config_of(ONE)).status, 200);
    scene.handset.get(&config_of(ONE).replace("unit-11", "unit-12")).assert_refused(403, NOT_ALLOWED);
    assert_eq!(inventory_after_stopping(&mut scene.server), [""; 0]);
}

#[test]
fn a_304_counts_as_a_fetch_and_a_node_or_a_head_does_not() {
    let mut scene = Scene::new("");
    let [one, two] = [ONE, TWO].map(|id| scene.server.client(&format!("--role user --user {UNIT_11} --handset {id}")));
    let etag = one.request("HEAD", PROFILE_PATH).send().header("etag").to_owned();
    assert_eq!(one.get(&format!("{PROFILE_PATH}/~~/*/@XUI-URI")).status, 200);
    assert_eq!(two.request("GET", PROFILE_PATH).header("If-None-Match", &etag).send().status, 304);
    assert_eq!(inventory_after_stopping(&mut scene.server), [format!("{ONE} behind"), format!("{TWO} up-to-date")]);
}

#[test]
fn without_sightings_nothing_is_noted_and_lost_handsets_are_still_refused() {
    let mut scene = Scene::new("--no-sightings");
    handset(&scene.server.installation, &format!("block {ONE}"));
    scene.handset.get(&config_of(ONE)).assert_refused(403, LOST);
    assert_eq!(scene.handset.get(&config_of(TWO)).status, 200);
    assert_eq!(inventory_after_stopping(&mut scene.server), [format!("{ONE} lost")]);
}

#[test]
fn a_lost_handset_is_refused_at_once_on_every_node_until_it_is_unblocked() {
    let scene = Scene::new("");
    let other_node = scene.server.beside("");
    let radios = [scene.handset.clone(), other_node.client_with(&scene.handset.token)];
    let statuses = |id| radios.each_ref().map(|radio| radio.get(&config_of(id)).status);
    assert_eq!(statuses(ONE), [200; 2]);
    handset(&scene.server.installation, "block 352099001761481");
    assert_eq!([statuses(ONE), statuses(TWO)], [[403; 2], [200; 2]]);
    handset(&scene.server.installation, "unblock 352099001761481");
    assert_eq!(statuses(ONE), [200; 2]);
}

#[test]
fn every_kind_of_request_that_names_a_lost_handset_is_refused() {
    let scene = Scene::new("");
    scene.admin.store(&format!("{INITIAL}/default"), &UE_INIT_CONFIG);
    handset(&scene.server.installation, &format!("block {ONE}"));
    let anonymous = scene.server.anonymous("GET", &format!("{INITIAL}/{ONE}"));
    anonymous.send().assert_refused(401, NO_TOKEN);
    scene.server.installation.ok(&format!("org set {FIRE} --anonymous-reads on"));
    anonymous.send().assert_refused(403, LOST);
    scene.handset.get(&config_of("URN:GSMA:IMEI:35209900-176148-7")).assert_refused(403, LOST);
    scene.handset.get(&format!("{}/~~/*/@domain", config_of(ONE))).assert_refused(403, LOST);
    scene.admin.put(&config_of(ONE), UE_CONFIG.media_type, example(&UE_CONFIG)).assert_refused(403, LOST);
}

#[test]
fn a_lost_handsets_token_stops_working_and_the_users_others_only_on_request() {
    let scene = Scene::new("");
    let own = scene.server.client(&format!("--role user --user {UNIT_11} --handset {ONE}"));
    handset(&scene.server.installation, &format!("block {ONE}"));
    own.get(PROFILE_PATH).assert_refused(401, UNKNOWN_TOKEN);
    assert_eq!(scene.handset.get(PROFILE_PATH).status, 200);
    handset(&scene.server.installation, &format!("block {ONE} --revoke-tokens"));
    scene.handset.get(PROFILE_PATH).assert_refused(401, UNKNOWN_TOKEN);
}

#[test]
fn an_accepted_notification_counts_for_the_handset_in_the_contact() {
    let mut scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = dialog_of(&scene, ONE);
    agent.subscribe(&mut dialog);
    // The server sends this second notification only after it has taken the answer to the first.
    agent.subscribe(&mut dialog);
    assert_eq!(inventory_after_stopping(&mut scene.server), [format!("{ONE} up-to-date")]);
    assert_contains(&handset(&scene.server.installation, &format!("show {ONE}")), "acknowledged over SIP");
}

#[test]
fn a_report_ends_the_handsets_subscriptions_and_no_others() {
    let scene = Scene::new(EAGER);
    let [mut by_contact, mut by_path, mut other] = [scene.udp(), scene.udp(), scene.udp()];
    by_contact.subscribe(&mut dialog_of(&scene, ONE));
    by_path.subscribe(&mut scene.handset_dialog(&[config_of(ONE)]));
    other.subscribe(&mut dialog_of(&scene, TWO));
    handset(&scene.server.installation, &format!("block {ONE}"));
    for agent in [&mut by_contact, &mut by_path] {
        assert_eq!(agent.notified().header("Subscription-State"), "terminated;reason=rejected");
    }
    let etag = scene.change(PROFILE_PATH, &USER_PROFILE, 1);
    assert_contains(&other.notified().items()[0], &etag);
}

#[test]
fn a_subscription_that_names_a_lost_handset_is_refused() {
    let scene = Scene::new(EAGER);
    handset(&scene.server.installation, &format!("block {ONE}"));
    let mut agent = scene.udp();
    let unquoted = format!("<sip:handset@127.0.0.1:9>;+SIP.Instance=<{ONE}>");
    for mut dialog in [
        dialog_of(&scene, "urn:gsma:imei:35209900-176148-1;svn=07"),
        scene.handset_dialog(&[PROFILE_PATH]).header("Contact", &unquoted),
        scene.handset_dialog(&[PROFILE_PATH.into(), config_of(ONE)]),
    ] {
        agent.ask(&mut dialog).assert_refused(403, LOST);
    }
}

#[test]
fn a_list_is_imported_with_its_options_and_exported_again() {
    let installation = Installation::with_fire_service();
    installation.write("radios.csv", b"Nr;Ger\xe4t\n352099001761481;L\xf6schzug 1\n");
    let import = "import radios.csv --map A=handset --map B=label --encoding windows-1252";
    assert_contains(&handset(&installation, &format!("{import} --dry-run")), "1 added");
    assert_eq!(handset(&installation, "list"), "");
    handset(&installation, import);
    assert_eq!(handset(&installation, "list"), format!("{ONE}\tLöschzug 1\t\t\tnever seen\t\t\n"));
    installation.write("export.csv", handset(&installation, "list --csv"));
    assert_contains(&handset(&installation, "import export.csv --strict"), "Nothing to change.");
}

#[test]
fn a_strict_import_refuses_a_check_digit_that_does_not_fit() {
    let installation = Installation::with_fire_service();
    installation.write("radios.csv", "IMEI\n352099001761489\n");
    let problems = installation.problems(&format!("handset import radios.csv --strict --org {FIRE}"));
    assert_contains(&problems, "The check digit of “352099001761489” does not fit");
}

#[test]
fn reach_counts_the_radios_of_a_change_set_and_lists_those_that_wait() {
    let installation = Installation::with_fire_service();
    let added = installation.ok(&format!("user add engine-9 --name Engine --json --org {FIRE}"));
    let change_set = &serde_json::from_str::<Value>(&added).unwrap()["change_set"];
    handset(&installation, &format!("set {ONE} --user engine-9"));
    let reach = handset_json(&installation, &format!("reach --change-set {change_set}"));
    assert_eq!([&reach["never_seen"], &reach["waiting"][0]["handset"]["id"]], [&json!(1), &json!(ONE)]);
    assert_contains(&handset(&installation, "reach"), "Fetched by 0 of 1 radio: 1 never seen.\nsip:engine-9@");
}

#[test]
fn a_backup_keeps_the_inventory_with_its_sightings() {
    let mut scene = Scene::new("");
    scene.handset.get(&config_of(ONE));
    inventory_after_stopping(&mut scene.server);
    let installation = &scene.server.installation;
    handset(installation, &format!("block {ONE}"));
    installation.ok("backup copy");
    let restored = Installation::new();
    restored.ok(&format!("restore “{}”", installation.path("copy").display()));
    assert_eq!(handset(&restored, &format!("show {ONE}")), handset(installation, &format!("show {ONE}")));
}
