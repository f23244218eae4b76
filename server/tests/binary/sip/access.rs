//! Who may subscribe, and who stops hearing.

use common::usage::{GROUP, SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};
use jsonwebtoken::Algorithm;
use serde_json::json;

use super::{Agent, Dialog, EAGER, NO_SUCH_SUBSCRIPTION, Scene, UNIT_11, WITH_METRICS};
use crate::identity::{OIDC, Signer};
use crate::support::{GROUP_PATH, Installation, PROFILE_PATH, UE_CONFIG_PATH, eventually};

const UNIT_12: &str = "sip:unit-12@fire.example.org";
const MCPTT_SERVER: &str = "sip:mcptt@core.example.org";
const NOTHING_READABLE: &str = "may read none of the resources";
const UNKNOWN_TOKEN: &str = "The token is unknown or revoked";

fn scene_with_group() -> Scene {
    let scene = Scene::new(EAGER);
    scene.admin.store(GROUP_PATH, &GROUP);
    scene
}

#[test]
fn a_subscriber_who_may_read_nothing_of_its_list_is_refused() {
    let scene = scene_with_group();
    let mut agent = scene.udp();
    let stranger = scene.server.client(&format!("--role user --user {UNIT_12}"));
    let rail = scene.server.client("--role org-admin --org rail.example.org");
    for (client, path) in [
        (&stranger, PROFILE_PATH),
        (&stranger, "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/"),
        (&stranger, GROUP_PATH),
        (&rail, UE_CONFIG_PATH),
        (&scene.admin, "mcptt-console.templates/users/sip:fire.example.org/template/Default"),
    ] {
        agent.ask(&mut Dialog::with_token(&client.token, &[path])).assert_refused(403, NOTHING_READABLE);
    }
}

#[test]
fn a_subscriber_sees_what_xcap_would_show() {
    let scene = scene_with_group();
    let mut agent = scene.udp();
    let stranger = scene.server.client(&format!("--role user --user {UNIT_12}"));
    let rail = scene.server.client("--role org-admin --org rail.example.org");
    let mcptt_server = scene.server.client("--role server --org fire.example.org");
    for (client, visible) in [
        (&scene.handset, vec![PROFILE_PATH, UE_CONFIG_PATH, GROUP_PATH]),
        (&scene.admin, vec![PROFILE_PATH, UE_CONFIG_PATH, GROUP_PATH]),
        (&stranger, vec![UE_CONFIG_PATH]),
        (&mcptt_server, vec![PROFILE_PATH, GROUP_PATH]),
        (&rail, vec![]),
    ] {
        let items = agent.subscribe(&mut Dialog::with_token(&client.token, &["/", PROFILE_PATH])).items();
        assert_eq!(items, Vec::from_iter(visible.iter().map(|path| scene.first_item(path))));
    }
}

#[test]
fn a_user_hears_of_a_group_only_while_they_are_a_member() {
    let scene = scene_with_group();
    let mut agent = scene.udp();
    assert_eq!(agent.subscribe(&mut scene.handset_dialog(&[GROUP_PATH, PROFILE_PATH])).items().len(), 2);

    scene.admin.delete(&format!("{GROUP_PATH}/~~/group/list-service/list/entry"));
    scene.change_profile(1);
    assert!(!agent.notified().body.contains("engine-1"));

    let etag = scene.change(GROUP_PATH, &GROUP, "a member again");
    assert_eq!(agent.notified().items(), [format!("{GROUP_PATH} >{etag}")]);
    scene.admin.delete(GROUP_PATH);
    assert_eq!(agent.notified().items(), [format!("{GROUP_PATH} {etag}>")]);
}

#[test]
fn a_subscriber_whose_token_is_revoked_hears_no_more() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.profile_dialog();
    agent.subscribe(&mut dialog);

    scene.revoke_handset_token();
    scene.change_profile(1);
    let last = agent.notified();
    assert_eq!(last.header("Subscription-State"), "terminated;reason=rejected");
    assert_eq!(last.body, "");
    agent.ask(&mut dialog).assert_refused(481, NO_SUCH_SUBSCRIPTION);
}

#[test]
fn a_subscription_ends_with_its_token_though_it_has_asked_for_quiet_or_lost_its_connection() {
    let scene = Scene::new(&format!("{EAGER} {WITH_METRICS}"));
    let mut quiet = scene.udp();
    quiet.ask(&mut scene.profile_dialog());
    let notification = quiet.receive();
    quiet.answer_with(&notification, 503, "Retry-After: 3000\r\n");
    let mut gone = scene.tcp();
    gone.subscribe(&mut scene.profile_dialog());
    drop(gone);
    assert_eq!(scene.subscription_count(), Some(2.0));

    scene.revoke_handset_token();
    eventually("the end of both subscriptions", || scene.subscription_count() == Some(0.0));
}

fn behind_trusted_proxy() -> Scene {
    let identities = format!("{MCPTT_SERVER}=rail.example.org,{MCPTT_SERVER}=fire.example.org");
    Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1 --sip-server-identity {identities}"))
}

/// A dialog whose request URI names the documents, and for whose sender a proxy vouches.
fn asserted_dialog(identity: &str, xui: &str, auid: &str) -> Dialog {
    Dialog::direct(&format!("{xui};transport=udp;auid={auid}")).header("P-Asserted-Identity", identity)
}

/// The comma in the display name must not be taken for the one between the two identities.
fn unit_11_asserted() -> Dialog {
    asserted_dialog(&format!("\"Unit, 11\" <tel:+1>, <{UNIT_11}>"), UNIT_11, USER_PROFILE.auid)
}

#[test]
fn only_a_trusted_proxy_asserts_an_identity() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 192.0.2.1"));
    scene.udp().ask(&mut unit_11_asserted()).assert_refused(401, "subscribe through a trusted proxy");
}

#[test]
fn an_asserted_identity_may_read_what_that_user_or_server_may() {
    let scene = behind_trusted_proxy();
    let mut agent = scene.udp();
    for mut dialog in [
        unit_11_asserted(),
        asserted_dialog(MCPTT_SERVER, UNIT_11, USER_PROFILE.auid),
        Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11),
    ] {
        assert_eq!(agent.subscribe(&mut dialog).items(), [scene.first_item(PROFILE_PATH)]);
    }
    let mut stranger = asserted_dialog(&format!("<{UNIT_12}>"), UNIT_11, USER_PROFILE.auid);
    agent.ask(&mut stranger).assert_refused(403, NOTHING_READABLE);
}

#[test]
fn an_unknown_token_is_refused_even_beside_an_asserted_identity() {
    let scene = behind_trusted_proxy();
    for mut dialog in
        [Dialog::with_token("unknown", &[PROFILE_PATH]), unit_11_asserted().header("Authorization", "Bearer unknown")]
    {
        scene.udp().ask(&mut dialog).assert_refused(401, UNKNOWN_TOKEN);
    }
}

#[test]
fn an_mcptt_server_subscribes_directly_to_documents_that_are_yet_to_come() {
    let scene = behind_trusted_proxy();
    let mut agent = scene.udp();
    let service_path = "org.3gpp.mcptt/users/sip:fire.example.org/service-config";
    for (mut dialog, path, usage) in [
        (asserted_dialog(MCPTT_SERVER, "sip:fire.example.org", UE_CONFIG.auid), service_path, &SERVICE_CONFIG),
        (asserted_dialog(MCPTT_SERVER, "sip:engine-1@fire.example.org", GROUP.auid), GROUP_PATH, &GROUP),
    ] {
        assert_eq!(agent.subscribe(&mut dialog).items(), [""; 0]);
        let etag = scene.change(path, usage, 1);
        assert_eq!(agent.notified().items(), [format!("{path} >{etag}")]);
    }
}

#[test]
fn an_asserted_identity_is_no_good_outside_the_proxy() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.2"));
    let mut proxy = Agent::udp_from("127.0.0.2", &scene.sip_address());
    let mut dialog = Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    assert_eq!(proxy.subscribe(&mut dialog).items().len(), 1);
    scene.udp().ask(&mut dialog).assert_refused(403, "holds only through a trusted proxy");
    assert_eq!(proxy.subscribe(&mut dialog).items().len(), 1);
}

/// Unless a test says otherwise, the signer's tokens are unit 11's, and their scope leaves out groups.
fn scene_with_identity_server() -> (Scene, Signer) {
    let installation = Installation::with_organisations();
    let signer = Signer::new(&installation, "ec", Algorithm::ES256);
    installation.write("keys.json", json!({"keys": [signer.jwk()]}).to_string());
    let scene = Scene::with(installation.serve(&format!("{EAGER} {OIDC} keys.json")));
    scene.admin.store(GROUP_PATH, &GROUP);
    (scene, signer)
}

fn token_for_600_seconds(signer: &Signer) -> String {
    signer.token(json!({"exp": jsonwebtoken::get_current_timestamp() + 600}))
}

#[test]
fn an_access_token_is_refused_outside_its_scope_and_its_time() {
    let (scene, signer) = scene_with_identity_server();
    let mut agent = scene.udp();
    let current = token_for_600_seconds(&signer);
    agent.ask(&mut Dialog::with_token(&current, &[GROUP_PATH])).assert_refused(403, NOTHING_READABLE);
    let expired = signer.token(json!({"exp": 1}));
    agent.ask(&mut Dialog::with_token(&expired, &[PROFILE_PATH])).assert_refused(401, "The token has expired");
}

#[test]
fn a_subscription_has_the_limits_of_its_access_token_until_the_same_user_brings_a_better_one() {
    let (scene, signer) = scene_with_identity_server();
    let mut agent = scene.udp();
    let dialog_with = |token: &str| Dialog::with_token(token, &[GROUP_PATH, PROFILE_PATH]);
    let mut dialog = dialog_with(&token_for_600_seconds(&signer));
    assert!(agent.ask(&mut dialog).header("Expires").parse::<u32>().unwrap() <= 600);
    assert_eq!(agent.notified().items().len(), 1);

    // Unit 12 may read the UE configuration, so the only fault is that the subscription is another user's.
    let other_users_token = signer.token(json!({"mcptt_id": UNIT_12}));
    let paths = [GROUP_PATH, PROFILE_PATH, UE_CONFIG_PATH];
    assert_eq!(scene.udp().subscribe(&mut Dialog::with_token(&other_users_token, &paths)).items().len(), 1);
    dialog.body = Dialog::with_token(&other_users_token, &paths).body;
    agent.ask(&mut dialog).assert_refused(403, NOTHING_READABLE);

    let both_scopes = ["3gpp:mcptt:config_management_server", "3gpp:mcptt:group_management_server"];
    dialog.body = dialog_with(&signer.token(json!({"scope": both_scopes}))).body;
    assert!(agent.ask(&mut dialog).header("Expires").parse::<u32>().unwrap() > 600);
    assert_eq!(agent.notified().items().len(), 2);
}

#[test]
fn a_token_that_is_limited_to_teams_cannot_subscribe() {
    let scene = scene_with_group();
    for command in ["team add North", "team move North unit-11"] {
        scene.server.installation.ok(&format!("{command} --org fire.example.org"));
    }
    let limited = scene.server.client("--role supervisor --org fire.example.org --team North");
    assert_eq!(limited.get(PROFILE_PATH).status, 200);
    let mut dialog = Dialog::with_token(&limited.token, &[PROFILE_PATH, GROUP_PATH]);
    scene.udp().ask(&mut dialog).assert_refused(403, "limited to teams cannot subscribe");
}
