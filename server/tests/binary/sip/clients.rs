//! How three clients of TS 24.484 start up, from the fetch without a token to the last NOTIFY.

use common::usage::{GROUP, Usage, ts24484};

use super::{Agent, Dialog, EAGER, Scene, UNIT_11};
use crate::http::Response;
use crate::support::{Installation, assert_valid_against, example};

const INITIAL: &str = "org.3gpp.mcptt.ue-init-config/users";
const CONFIGURATION: &str = "org.3gpp.mcptt.ue-config/users";
const PROFILES: &str = "org.3gpp.mcptt.user-profile/users";
const SERVICE: &str = "org.3gpp.mcptt.service-config";
const GROUPS: &str = "org.openmobilealliance.groups/global";
const ENGINE_1: &str = "sip:engine-1@fire.example.org";
/// MCOP asks for the default profile under this user ID.
const ANONYMOUS: &str = "urn:uuid:anon-mcptt-user/default.xml";

#[derive(Clone, Copy)]
enum Kind {
    Initial,
    Configuration,
    Profile,
    Service,
    Group,
}

impl Kind {
    const ALL: [Self; 5] = [Self::Initial, Self::Configuration, Self::Profile, Self::Service, Self::Group];

    fn usage(self) -> &'static Usage {
        match self {
            Self::Initial => &ts24484::UE_INIT_CONFIG,
            Self::Configuration => &ts24484::UE_CONFIG,
            Self::Profile => &ts24484::USER_PROFILE,
            Self::Service => &ts24484::SERVICE_CONFIG,
            Self::Group => &GROUP,
        }
    }

    /// Where an administrator stores the document, which is not always where a client asks for it.
    fn stored_path(self, user: &str) -> String {
        match self {
            Self::Initial => format!("{INITIAL}/sip:fire.example.org/default"),
            Self::Configuration => format!("{CONFIGURATION}/sip:fire.example.org/default"),
            Self::Profile => format!("{PROFILES}/{user}/mcptt-user-profile-0.xml"),
            Self::Service => format!("{SERVICE}/global/fire.example.org/service-config.xml"),
            Self::Group => format!("{GROUPS}/byGroupID/{ENGINE_1}"),
        }
    }
}

/// A configuration that names no handsets is for all of them.
fn without_handset_ids(text: &str) -> String {
    match text.split_once("<mcptt-UE-id>").zip(text.rsplit_once("</mcptt-UE-id>")) {
        Some(((start, _), (_, end))) => format!("{start}{end}"),
        None => text.to_owned(),
    }
}

/// An organisation with configurations for all handsets, a default profile, and one user who is in a group.
struct Fleet {
    scene: Scene,
    user: &'static str,
}

impl Fleet {
    fn of(user: &'static str) -> Self {
        let installation = Installation::new();
        installation.ok("org add fire.example.org --release 24.484");
        installation.ok("org set fire.example.org --anonymous-reads on");
        installation.write("roster.csv", format!("mcptt_id\n{user}\n"));
        installation.write("default.xml", example(&ts24484::USER_PROFILE).replace(UNIT_11, ANONYMOUS));
        installation.ok("import --org fire.example.org roster.csv default.xml");
        let server = installation.serve(EAGER);
        let admin = server.client("--role admin");
        let handset = server.client(&format!("--role user --user {user}"));
        let fleet = Self { scene: Scene { server, admin, handset }, user };
        for kind in Kind::ALL {
            // The profile's media type has a dot in one release and a hyphen in the other, and clients send either.
            fleet.write(kind, &kind.usage().media_type.replace("mcptt-user", "mcptt.user"), "first");
        }
        fleet
    }

    fn write(&self, kind: Kind, media_type: &str, note: &str) {
        let path = kind.stored_path(self.user);
        let text = without_handset_ids(&example(kind.usage()))
            .replace(UNIT_11, self.user)
            .replace("User-ID=\"sip:fire.example.org\"", &format!("User-ID=\"{ANONYMOUS}\""));
        let written = self.scene.admin.put(&path, media_type, format!("{text}<!-- {note} -->"));
        assert!(written.status < 300, "{path}: {}", written.text());
    }

    fn get_without_token(&self, path: &str) -> Response {
        self.scene.server.request("GET", &format!("/xcap-root/{path}")).send()
    }

    #[track_caller]
    fn assert_anyone_gets(&self, path: &str, parts: &[&str]) {
        assert_valid_and_has(&self.get_without_token(path), path, parts);
    }

    #[track_caller]
    fn assert_handset_gets(&self, path: &str, parts: &[&str]) {
        assert_valid_and_has(&self.scene.handset.get(path), path, parts);
    }

    /// Subscribes, has each of the documents changed, fetches what is told, and unsubscribes.
    #[track_caller]
    fn assert_handset_follows(&self, mut agent: Agent, mut dialog: Dialog, kinds: &[Kind]) {
        assert_eq!(agent.subscribe(&mut dialog).items().len(), kinds.len());
        for &kind in kinds {
            self.write(kind, kind.usage().media_type, "second");
            let [item] = &agent.notified().items()[..] else { panic!("exactly one document has changed") };
            let response = self.scene.handset.get(item.split(' ').next().unwrap());
            assert!(response.text().contains("<!-- second -->"), "{item}");
            assert!(item.ends_with(response.header("etag").trim_matches('"')), "{item}");
        }
        let last = agent.subscribe(&mut dialog.header("Expires", "0"));
        assert!(last.header("Subscription-State").starts_with("terminated"));
    }
}

#[track_caller]
fn assert_valid_and_has(response: &Response, path: &str, parts: &[&str]) {
    assert_eq!(response.status, 200, "{path}: {}", response.text());
    for part in parts {
        assert!(response.text().contains(part), "{path} lacks {part}: {}", response.text());
    }
    if let Some(usage) = ts24484::ALL.iter().find(|usage| usage.media_type == response.header("content-type")) {
        assert_valid_against(&format!("schemas/3gpp/{}.xsd", usage.family), response.text());
    }
}

#[test]
fn the_mcop_client_starts_up_and_follows_changes() {
    let fleet = Fleet::of(UNIT_11);
    fleet.assert_anyone_gets(
        &format!("/{INITIAL}/mcptt_UE_id/mcptt_UE_id"),
        &["<Instance-ID-URN>mcptt_UE_id<", ANONYMOUS],
    );
    fleet.assert_anyone_gets(
        &format!("/{PROFILES}/{ANONYMOUS}/mcptt-user-profile.xml"),
        &["<MissionCriticalOrganization>"],
    );
    let configuration = format!("{CONFIGURATION}/mcptt_UE_id/");
    let service = format!("{SERVICE}/global/service-config.xml");
    for path in [&format!("{PROFILES}/{UNIT_11}/mcptt-user-profile.xml"), &configuration, &service] {
        let refused = fleet.get_without_token(path);
        assert_eq!(refused.status, 401, "{path}");
        assert_eq!(refused.header("www-authenticate"), "Bearer realm=\"xcap\"", "{path}");
    }

    let profile = format!("{PROFILES}/{UNIT_11}/mcptt-user-profile");
    let group = format!("{GROUPS}/byGroup/{ENGINE_1}");
    let paths = [&configuration, &profile, &service, &group];
    for path in paths {
        fleet.assert_handset_gets(&format!("/{path}"), &["<!-- first -->"]);
    }
    fleet.assert_handset_gets(&configuration, &[&format!("XUI-URI=\"{UNIT_11}\""), "Instance-ID-URN=\"mcptt_UE_id\""]);

    let dialog = fleet.scene.handset_dialog(&paths).header("Expires", "4294967295");
    let kinds = [Kind::Configuration, Kind::Profile, Kind::Service, Kind::Group];
    fleet.assert_handset_follows(fleet.scene.udp(), dialog, &kinds);
}

#[test]
fn the_cims_client_starts_up_and_follows_changes() {
    let user = "tel:+15555550111";
    let instance = "urn:uuid:00000000-0000-4000-8000-000000000011";
    let fleet = Fleet::of(user);
    let initial = format!("{INITIAL}/sip:{instance}/{instance}");
    fleet.assert_anyone_gets(&initial, &[&format!("XUI-URI=\"sip:{instance}\"")]);

    let profile = format!("{PROFILES}/{user}/user-profile");
    let service = format!("{SERVICE}/users/{user}/service-config");
    fleet.assert_handset_gets(&profile, &["<alias-entry index=\"1\" xml:lang=", "<ParticipantType>"]);
    fleet.assert_handset_gets(&service, &["<service-configuration-params"]);
    fleet.assert_handset_gets(&format!("{GROUPS}/byGroupID/{ENGINE_1}"), &[user]);
    let anothers_profile = fleet.scene.handset.get(&format!("{PROFILES}/{UNIT_11}/user-profile"));
    assert_eq!(anothers_profile.status, 403);
    assert!(anothers_profile.text().contains("Your role does not allow this"), "{}", anothers_profile.text());

    let dialog = fleet.scene.handset_dialog(&[profile, service]);
    fleet.assert_handset_follows(fleet.scene.udp(), dialog, &[Kind::Profile, Kind::Service]);
}

#[test]
fn the_open_mcx_client_starts_up_and_follows_changes() {
    let fleet = Fleet::of(UNIT_11);
    let instance = "urn:gsma:imei:35209900-176148-0";
    let escaped_instance = instance.replace(':', "%3A");
    let escaped_user = "sip%3Aunit-11%40fire.example.org";
    // A client that goes through an HTTP proxy puts the whole URL in the request line.
    let url = format!("http://cms.fire.example.org/xcap-root/{INITIAL}/sip%3A{escaped_instance}/{escaped_instance}");
    assert!(fleet.scene.server.request("GET", &url).send().text().contains(instance));

    let configuration = format!("{CONFIGURATION}/{escaped_user}/{escaped_instance}");
    let profile = format!("{PROFILES}/{escaped_user}/mcptt-user-profile-0.xml");
    let service = format!("{SERVICE}/global/fire.example.org/service-config.xml");
    fleet.assert_handset_gets(&configuration, &[instance]);
    fleet.assert_handset_gets(&profile, &[UNIT_11]);
    fleet.assert_handset_gets(&service, &["fc-timers-counters"]);
    for selector in [
        "mcptt-user-profile%2FCommon%5B%40index%3D%221%22%5D%2FUserAlias",
        "mcptt-user-profile/Common[@index=\"1\"]/UserAlias",
    ] {
        fleet.assert_handset_gets(&format!("{profile}/~~/{selector}"), &["Unit11"]);
    }

    let mut own_id = fleet.scene.handset_dialog(&[format!("{configuration}/~~/*/mcptt-UE-id")]);
    assert!(fleet.scene.tcp().subscribe(&mut own_id).body.contains(&format!(">{instance}<")));

    let folders = [
        format!("{CONFIGURATION}/{escaped_user}/"),
        format!("{PROFILES}/{escaped_user}/"),
        format!("{SERVICE}/global/"),
    ];
    let contact = format!("<sip:handset@127.0.0.1:9>;+sip.instance=\"<{instance}>\"");
    let dialog = fleet.scene.handset_dialog(&folders).header("Contact", &contact);
    fleet.assert_handset_follows(fleet.scene.tcp(), dialog, &[Kind::Configuration, Kind::Profile, Kind::Service]);
}
