//! An organisation can open its initial configuration and its default profile to handsets that have no token yet.

use common::usage::{UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};

use crate::support::{
    Client, NO_DOCUMENT, NO_TOKEN, PROFILE_PATH, Server, UE_CONFIG_PATH, UNKNOWN_TOKEN, assert_contains, example,
};

const INITIAL_CONFIG: &str = "org.3gpp.mcptt/users/sip:fire.example.org/ue-init-config/default";
const DEFAULT_PROFILE: &str = "org.3gpp.mcptt.user-profile/users/sip:fire.example.org/user-profile";
const OPEN: &str = "org set fire.example.org --anonymous-reads on";
const CLOSE: &str = "org set fire.example.org --anonymous-reads off";

fn store_shared_profile(admin: &Client, path: &str) {
    let profile = example(&USER_PROFILE).replace("unit-11@", "");
    assert_eq!(admin.put(path, USER_PROFILE.media_type, profile).status, 201);
}

fn opened() -> (Server, Client) {
    let (server, admin) = Server::with_admin();
    admin.store(INITIAL_CONFIG, &UE_INIT_CONFIG);
    server.installation.ok(OPEN);
    (server, admin)
}

#[test]
fn the_initial_configuration_and_the_default_profile_are_open_only_while_the_switch_is_on() {
    let (server, admin) = Server::with_admin();
    admin.store(INITIAL_CONFIG, &UE_INIT_CONFIG);
    store_shared_profile(&admin, DEFAULT_PROFILE);
    let stored = [INITIAL_CONFIG, DEFAULT_PROFILE, &format!("{INITIAL_CONFIG}/~~/*/@domain")];
    let absent = format!("{INITIAL_CONFIG}-absent");
    let get = |path: &str| server.anonymous("GET", path).send();
    let assert_closed = || {
        for path in stored.into_iter().chain([absent.as_str()]) {
            get(path).assert_refused(401, NO_TOKEN);
        }
    };
    assert_closed();

    server.installation.ok(OPEN);
    assert_eq!(stored.map(|path| get(path).status), [200; 3]);
    get(&absent).assert_refused(404, NO_DOCUMENT);

    server.installation.ok(CLOSE);
    assert_closed();
}

#[test]
fn opening_warns_of_a_document_that_seems_to_hold_a_key() {
    let (server, admin) = Server::with_admin();
    let with_key = example(&UE_INIT_CONFIG).replace("</common>", "<key>c2VjcmV0</key></common>");
    admin.put(INITIAL_CONFIG, UE_INIT_CONFIG.media_type, with_key);
    assert_contains(&server.installation.notes(OPEN), "ue-init-config/default seems to hold a key");
    assert_eq!(server.anonymous("GET", INITIAL_CONFIG).send().status, 200);
}

#[test]
fn every_other_document_stays_closed() {
    let (server, admin) = opened();
    server.installation.ok("org add rail.example.org");
    let personal = INITIAL_CONFIG.replace("sip:", "sip:unit-11@");
    let another_kind_in_the_same_folder = format!("{INITIAL_CONFIG}-not");
    let second_shared_profile = format!("{DEFAULT_PROFILE}-2");
    admin.store(PROFILE_PATH, &USER_PROFILE);
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    admin.store(&personal, &UE_INIT_CONFIG);
    admin.store(&another_kind_in_the_same_folder, &UE_CONFIG);
    store_shared_profile(&admin, DEFAULT_PROFILE);
    store_shared_profile(&admin, &second_shared_profile);
    for closed in [
        PROFILE_PATH,
        UE_CONFIG_PATH,
        &personal,
        &another_kind_in_the_same_folder,
        &second_shared_profile,
        &INITIAL_CONFIG.replace("fire", "rail"),
        "org.openmobilealliance.xcap-directory/users/sip:fire.example.org/directory.xml",
    ] {
        println!("{closed}");
        server.anonymous("GET", closed).send().assert_refused(401, NO_TOKEN);
    }
}

#[test]
fn an_open_document_cannot_be_written_without_a_token() {
    let (server, _) = opened();
    for method in ["PUT", "DELETE"] {
        server.anonymous(method, INITIAL_CONFIG).send().assert_refused(401, NO_TOKEN);
    }
}

#[test]
fn a_bad_token_is_refused_even_for_an_open_document() {
    let (server, _) = opened();
    server.client_with("wrong").get(INITIAL_CONFIG).assert_refused(401, UNKNOWN_TOKEN);
}
