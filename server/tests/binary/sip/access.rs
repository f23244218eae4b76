//! Who may subscribe, and who stops hearing.

use common::usage::{GROUP, SERVICE_CONFIG, UE_CONFIG, USER_PROFILE};
use jsonwebtoken::Algorithm;
use serde_json::json;

use super::{Dialog, EAGER, Scene, UNIT_11};
use crate::identity::{OIDC, Signer};
use crate::support::{GROUP_PATH, Installation, PROFILE_PATH, UE_CONFIG_PATH};

#[test]
fn a_subscriber_sees_what_xcap_would_show() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let stranger = scene.server.client("--role user --user sip:unit-12@fire.example.org");
    let rail = scene.server.client("--role org-admin --org rail.example.org");
    scene.admin.store(GROUP_PATH, &GROUP);
    for (token, path, status) in [
        ("unknown", PROFILE_PATH, 401),
        (&stranger.token, PROFILE_PATH, 403),
        (&stranger.token, "org.3gpp.mcptt.user-profile/users/sip:unit-11@fire.example.org/", 403),
        (&stranger.token, GROUP_PATH, 403),
        (&rail.token, UE_CONFIG_PATH, 403),
        (&scene.admin.token, "mcptt-console.templates/users/sip:fire.example.org/template/Default", 403),
    ] {
        assert_eq!(agent.ask(&mut Dialog::with_token(token, &[path])).status(), status, "{path}");
    }
    let mcptt = scene.server.client("--role server --org fire.example.org");
    for (client, sees) in [
        (&scene.handset, vec![PROFILE_PATH, UE_CONFIG_PATH, GROUP_PATH]),
        (&scene.admin, vec![PROFILE_PATH, UE_CONFIG_PATH, GROUP_PATH]),
        (&stranger, vec![UE_CONFIG_PATH]),
        (&mcptt, vec![PROFILE_PATH, GROUP_PATH]),
        (&rail, vec![]),
    ] {
        let items = agent.subscribe(&mut Dialog::with_token(&client.token, &["/", PROFILE_PATH])).items();
        assert_eq!(items, sees.iter().map(|path| format!("{path} >{}", scene.etag(path))).collect::<Vec<_>>());
    }
}

#[test]
fn a_revoked_token_and_a_removed_member_hear_no_more() {
    let scene = Scene::new(EAGER);
    scene.admin.store(GROUP_PATH, &GROUP);
    let mut agent = scene.udp();
    let mut dialog = scene.handset_dialog(&[GROUP_PATH, PROFILE_PATH]);
    assert_eq!(agent.subscribe(&mut dialog).items().len(), 2);
    scene.admin.delete(&format!("{GROUP_PATH}/~~/group/list-service/list/entry"));
    scene.change(PROFILE_PATH, &USER_PROFILE, 1);
    assert!(!agent.notified().body.contains("engine-1"));
    let etag = scene.change(GROUP_PATH, &GROUP, "a member again");
    assert_eq!(agent.notified().items(), [format!("{GROUP_PATH} >{etag}")]);
    scene.admin.delete(GROUP_PATH);
    assert_eq!(agent.notified().items(), [format!("{GROUP_PATH} {etag}>")]);

    scene.server.installation.ok(&format!("token revoke {}", scene.handset.token.split('_').nth(1).unwrap()));
    scene.change(PROFILE_PATH, &USER_PROFILE, 2);
    let last = agent.notified();
    assert_eq!((last.header("Subscription-State"), last.body.as_str()), ("terminated;reason=rejected", ""));
    assert_eq!(agent.ask(&mut dialog).status(), 481);
}

#[test]
fn only_a_trusted_proxy_asserts_an_identity() {
    let direct = |xui: &str, auid: &str, identity: &str| {
        Dialog::direct(&format!("{xui};transport=udp;auid={auid}")).header("P-Asserted-Identity", identity)
    };
    let own = || direct(UNIT_11, USER_PROFILE.auid, &format!("\"Unit, 11\" <tel:+1>, <{UNIT_11}>"));
    assert_eq!(Scene::new(&format!("{EAGER} --trusted-proxy 192.0.2.1")).udp().ask(&mut own()).status(), 401);

    let mcptt = "sip:mcptt@core.example.org";
    let scene = Scene::new(&format!(
        "{EAGER} --trusted-proxy 127.0.0.1 --sip-server-identity {mcptt}=rail.example.org,{mcptt}=fire.example.org"
    ));
    let mut agent = scene.udp();
    let profile = [format!("{PROFILE_PATH} >{}", scene.etag(PROFILE_PATH))];
    assert_eq!(agent.subscribe(&mut own()).items(), profile);
    assert_eq!(agent.subscribe(&mut direct(UNIT_11, USER_PROFILE.auid, mcptt)).items(), profile);
    assert_eq!(
        agent.subscribe(&mut Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11)).items(),
        profile
    );
    assert_eq!(agent.ask(&mut direct(UNIT_11, USER_PROFILE.auid, "<sip:unit-12@fire.example.org>")).status(), 403);
    assert_eq!(agent.ask(&mut own().header("Authorization", "Bearer unknown")).status(), 401);

    let service = "org.3gpp.mcptt/users/sip:fire.example.org/service-config";
    for (xui, auid, path, usage) in [
        ("sip:fire.example.org", UE_CONFIG.auid, service, &SERVICE_CONFIG),
        ("sip:engine-1@fire.example.org", GROUP.auid, GROUP_PATH, &GROUP),
    ] {
        assert_eq!(agent.subscribe(&mut direct(xui, auid, mcptt)).items(), [""; 0]);
        let etag = scene.change(path, usage, 1);
        assert_eq!(agent.notified().items(), [format!("{path} >{etag}")]);
    }
}

#[test]
fn an_access_token_limits_a_subscription_to_its_scope_and_its_time() {
    let installation = Installation::with_organisations();
    let signer = Signer::new(&installation, "ec", Algorithm::ES256);
    installation.write("keys.json", json!({"keys": [signer.jwk()]}).to_string());
    let scene = Scene::with(installation.serve(&format!("{EAGER} {OIDC} keys.json")));
    scene.admin.store(GROUP_PATH, &GROUP);
    let mut agent = scene.udp();
    let token = signer.token(json!({"exp": jsonwebtoken::get_current_timestamp() + 600}));
    assert_eq!(agent.ask(&mut Dialog::with_token(&token, &[GROUP_PATH])).status(), 403);
    assert_eq!(agent.ask(&mut Dialog::with_token(&signer.token(json!({"exp": 1})), &[PROFILE_PATH])).status(), 401);
    let mut dialog = Dialog::with_token(&token, &[GROUP_PATH, PROFILE_PATH]);
    assert!(agent.ask(&mut dialog).header("Expires").parse::<u32>().unwrap() <= 600);
    assert_eq!(agent.notified().items().len(), 1);

    let renewed = |changes| Dialog::with_token(&signer.token(changes), &[GROUP_PATH, PROFILE_PATH]).body;
    dialog.body = renewed(json!({"mcptt_id": "sip:unit-12@fire.example.org"}));
    assert_eq!(agent.ask(&mut dialog).status(), 403);
    dialog.body =
        renewed(json!({"scope": ["3gpp:mcptt:config_management_server", "3gpp:mcptt:group_management_server"]}));
    assert!(agent.ask(&mut dialog).header("Expires").parse::<u32>().unwrap() > 600);
    assert_eq!(agent.notified().items().len(), 2);
}

#[test]
fn an_asserted_identity_is_no_good_outside_the_proxy() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.2"));
    let mut proxy = super::agent::Agent::udp_from("127.0.0.2", &scene.server.printed_after("SIP over UDP and TCP: "));
    let mut dialog = Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    assert_eq!(proxy.subscribe(&mut dialog).items().len(), 1);
    assert_eq!(scene.udp().ask(&mut dialog).status(), 403);
    assert_eq!(proxy.subscribe(&mut dialog).items().len(), 1);
}

#[test]
fn a_subscription_behind_a_proxy_that_is_gone_makes_room() {
    let scene = Scene::new(&format!("{EAGER} --trusted-proxy 127.0.0.1 --sip-max-subscriptions 1"));
    let dialog = || Dialog::bare_list(&[PROFILE_PATH]).header("P-Asserted-Identity", UNIT_11);
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let mut proxy = scene.tcp();
    proxy.send(dialog().next_request().replace("UDP 127.0.0.1:9", &format!("TCP {closed}")));
    assert_eq!((proxy.receive().status(), proxy.notified().items().len()), (200, 1));
    drop(proxy);
    let is_admitted = |_| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        scene.udp().ask(&mut dialog()).status() == 200
    };
    assert!((0..200).any(is_admitted));
}
