//! How three clients of TS 24.484 start up, from the fetch without a token to the last NOTIFY.

use common::usage::{GROUP, Usage, ts24484};

use super::agent::{Agent, Dialog};
use super::{EAGER, Scene};
use crate::support::{Client, Installation, assert_valid_against, example};

const INITIAL: &str = "org.3gpp.mcptt.ue-init-config/users";
const CONFIGURATION: &str = "org.3gpp.mcptt.ue-config/users";
const PROFILES: &str = "org.3gpp.mcptt.user-profile/users";
const SERVICE: &str = "org.3gpp.mcptt.service-config";
const GROUPS: &str = "org.openmobilealliance.groups/global";
const ENGINE_1: &str = "sip:engine-1@fire.example.org";
const UNIT_11: &str = "sip:unit-11@fire.example.org";
/// What MCOP's default profile goes by.
const ANONYMOUS: &str = "urn:uuid:anon-mcptt-user/default.xml";

/// An organisation with masters for all handsets, a default profile, and one user who is in a group.
struct Fleet {
    scene: Scene,
    /// The path and text of each document that the user's handset is to hear of.
    documents: Vec<(String, &'static Usage, String)>,
}

impl Fleet {
    fn of(user: &str) -> Self {
        let installation = Installation::new();
        installation.ok("org add fire.example.org --release 24.484");
        installation.ok("org set fire.example.org --anonymous-reads on");
        installation.write("roster.csv", format!("mcptt_id\n{user}\n"));
        installation.write("default.xml", example(&ts24484::USER_PROFILE).replace(UNIT_11, ANONYMOUS));
        installation.ok("import --org fire.example.org roster.csv default.xml");
        let server = installation.serve(EAGER);
        let admin = server.client("--role admin");
        let handset = server.client(&format!("--role user --user {user}"));
        let for_all = |text: String| match text.split_once("<mcptt-UE-id>").zip(text.rsplit_once("</mcptt-UE-id>")) {
            Some(((start, _), (_, end))) => format!("{start}{end}"),
            None => text,
        };
        let documents: Vec<_> = [
            (format!("{INITIAL}/sip:fire.example.org/default"), &ts24484::UE_INIT_CONFIG),
            (format!("{CONFIGURATION}/sip:fire.example.org/default"), &ts24484::UE_CONFIG),
            (format!("{PROFILES}/{user}/mcptt-user-profile-0.xml"), &ts24484::USER_PROFILE),
            (format!("{SERVICE}/global/fire.example.org/service-config.xml"), &ts24484::SERVICE_CONFIG),
            (format!("{GROUPS}/byGroupID/{ENGINE_1}"), &GROUP),
        ]
        .map(|(path, usage)| {
            let text = for_all(example(usage)).replace(UNIT_11, user);
            (path, usage, text.replace("User-ID=\"sip:fire.example.org\"", &format!("User-ID=\"{ANONYMOUS}\"")))
        })
        .into();
        let fleet = Self { scene: Scene { server, admin, handset }, documents };
        (0..5).for_each(|number| fleet.write(number, "first"));
        fleet
    }

    fn write(&self, number: usize, note: &str) {
        let (path, usage, text) = &self.documents[number];
        // The profile's media type has a dot in one release and a hyphen in the other, and clients send either.
        let media_type = if note == "first" {
            usage.media_type.replace("mcptt-user", "mcptt.user")
        } else {
            usage.media_type.into()
        };
        let written = self.scene.admin.put(path, &media_type, format!("{text}<!-- {note} -->"));
        assert!(written.status < 300, "{path}: {}", written.text());
    }

    /// Checks the answer against its schema, and that it has each of `parts`.
    #[track_caller]
    fn fetch(&self, client: Option<&Client>, path: &str, parts: &[&str]) {
        let response = client.map_or_else(
            || self.scene.server.request("GET", &format!("/xcap-root/{path}")).send(),
            |client| client.get(path),
        );
        assert!(
            response.status == 200 && parts.iter().all(|part| response.text().contains(part)),
            "{path}: {} {}",
            response.status,
            response.text()
        );
        if let Some(usage) = ts24484::ALL.iter().find(|usage| usage.media_type == response.header("content-type")) {
            assert_valid_against(&format!("schemas/3gpp/{}.xsd", usage.family), response.text());
        }
    }

    /// Subscribes, has each of the numbered documents changed, fetches what is told, and unsubscribes.
    #[track_caller]
    fn follow(&self, mut agent: Agent, mut dialog: Dialog, numbers: &[usize]) {
        assert_eq!(agent.subscribe(&mut dialog).items().len(), numbers.len());
        for &number in numbers {
            self.write(number, "second");
            let [item] = &agent.notified().items()[..] else { panic!("one document has changed") };
            let response = self.scene.handset.get(item.split(' ').next().unwrap());
            assert!(
                response.text().contains("<!-- second -->")
                    && item.ends_with(response.header("etag").trim_matches('"')),
                "{item}"
            );
        }
        dialog.body.clear();
        assert!(
            agent.subscribe(&mut dialog.header("Expires", "0")).header("Subscription-State").starts_with("terminated")
        );
    }
}

#[test]
fn mcop() {
    let fleet = Fleet::of(UNIT_11);
    let handset = Some(&fleet.scene.handset);
    fleet.fetch(None, &format!("/{INITIAL}/mcptt_UE_id/mcptt_UE_id"), &["<Instance-ID-URN>mcptt_UE_id<", ANONYMOUS]);
    fleet.fetch(None, &format!("/{PROFILES}/{ANONYMOUS}/mcptt-user-profile.xml"), &["<MissionCriticalOrganization>"]);
    for path in [
        format!("{PROFILES}/{UNIT_11}/mcptt-user-profile.xml"),
        format!("{CONFIGURATION}/mcptt_UE_id/"),
        format!("{SERVICE}/global/service-config.xml"),
    ] {
        assert_eq!(fleet.scene.server.request("GET", &format!("/xcap-root/{path}")).send().status, 401, "{path}");
    }
    let paths = [
        format!("{CONFIGURATION}/mcptt_UE_id/"),
        format!("{PROFILES}/{UNIT_11}/mcptt-user-profile"),
        format!("{SERVICE}/global/service-config.xml"),
        format!("{GROUPS}/byGroup/{ENGINE_1}"),
    ];
    paths.iter().for_each(|path| fleet.fetch(handset, &format!("/{path}"), &["<!-- first -->"]));
    fleet.fetch(handset, &paths[0], &[&format!("XUI-URI=\"{UNIT_11}\""), "Instance-ID-URN=\"mcptt_UE_id\""]);
    let dialog = fleet.scene.handset_dialog(&paths.each_ref().map(String::as_str)).header("Expires", "4294967295");
    fleet.follow(fleet.scene.udp(), dialog, &[1, 2, 3, 4]);
}

#[test]
fn cims() {
    let user = "tel:+15555550111";
    let instance = "urn:uuid:00000000-0000-4000-8000-000000000011";
    let fleet = Fleet::of(user);
    let handset = Some(&fleet.scene.handset);
    fleet.fetch(None, &format!("{INITIAL}/sip:{instance}/{instance}"), &[&format!("XUI-URI=\"sip:{instance}\"")]);
    let paths = [format!("{PROFILES}/{user}/user-profile"), format!("{SERVICE}/users/{user}/service-config")];
    fleet.fetch(handset, &paths[0], &["<alias-entry index=\"1\" xml:lang=", "<ParticipantType>"]);
    fleet.fetch(handset, &paths[1], &["<service-configuration-params"]);
    fleet.fetch(handset, &format!("{GROUPS}/byGroupID/{ENGINE_1}"), &[user]);
    assert_eq!(fleet.scene.handset.get(&format!("{PROFILES}/{UNIT_11}/user-profile")).status, 403);
    fleet.follow(fleet.scene.udp(), fleet.scene.handset_dialog(&paths.each_ref().map(String::as_str)), &[2, 3]);
}

#[test]
fn open_mcx() {
    let fleet = Fleet::of(UNIT_11);
    let instance = "urn:gsma:imei:35209900-176148-0";
    let handset = Some(&fleet.scene.handset);
    let xui = "sip%3Aunit-11%40fire.example.org";
    let id = instance.replace(':', "%3A");
    let through_a_proxy = format!("http://cms.fire.example.org/xcap-root/{INITIAL}/sip%3A{id}/{id}");
    assert!(fleet.scene.server.request("GET", &through_a_proxy).send().text().contains(instance));
    fleet.fetch(handset, &format!("{CONFIGURATION}/{xui}/{id}"), &[instance]);
    fleet.fetch(handset, &format!("{PROFILES}/{xui}/mcptt-user-profile-0.xml"), &[UNIT_11]);
    fleet.fetch(handset, &format!("{SERVICE}/global/fire.example.org/service-config.xml"), &["fc-timers-counters"]);
    for selector in [
        "mcptt-user-profile%2FCommon%5B%40index%3D%221%22%5D%2FUserAlias",
        "mcptt-user-profile/Common[@index=\"1\"]/UserAlias",
    ] {
        fleet.fetch(handset, &format!("{PROFILES}/{xui}/mcptt-user-profile-0.xml/~~/{selector}"), &["Unit11"]);
    }
    let own_id = format!("{CONFIGURATION}/{xui}/{id}/~~/*/mcptt-UE-id");
    assert!(
        fleet
            .scene
            .tcp()
            .subscribe(&mut fleet.scene.handset_dialog(&[&own_id]))
            .body
            .contains(&format!(">{instance}<"))
    );

    let paths = [format!("{CONFIGURATION}/{xui}/"), format!("{PROFILES}/{xui}/"), format!("{SERVICE}/global/")];
    let contact = format!("<sip:handset@127.0.0.1:9>;+sip.instance=\"<{instance}>\"");
    let dialog = fleet.scene.handset_dialog(&paths.each_ref().map(String::as_str)).header("Contact", &contact);
    fleet.follow(fleet.scene.tcp(), dialog, &[1, 2, 3]);
}
