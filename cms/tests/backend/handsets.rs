//! Which configuration a handset gets, and its offline package.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use common::address::Address;
use common::handset::mo;
use common::role::Role;
use common::usage::{SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::xml::Document;
use sha2::{Digest, Sha256};

use crate::support::{
    Doc, FIRE, RAIL, World, assert_not_found, assert_refused, commit, import_of, outcome, refusal, run,
};

const OWN: &str = "sip:fire.example.org";
const UNIT_1: &str = "sip:unit-1@fire.example.org";
const IMEI: &str = "35209900-176148-0";

/// A UE configuration of the fire service. `id` is an IMEI or a URN, which a mask and a range may follow; `-` stands
/// for no mask. An empty `id` means every handset, and an empty `user` means every user.
pub fn config(name: &str, id: &str, user: &str) -> Doc {
    let mut config = Doc::new(&UE_CONFIG, FIRE, OWN);
    config.address.name = format!("ue-config/{name}");
    let keys = ["instance-id", "IMEI-instance-id-mask", "IMEI-instance-id-range"];
    for (key, value) in keys.iter().zip(id.split_whitespace()).filter(|(_, value)| *value != "-") {
        let prefix = if *key == "instance-id" && !value.starts_with("urn") { "urn:gsma:imei:" } else { "" };
        config = config.set(&format!("mcptt-UE-id/@{key}"), &format!("{prefix}{value}"));
    }
    if user.is_empty() { config } else { config.set("uri", user) }
}

/// The title of the configuration that the handset gets, or the name of the failure.
async fn winner(world: &World, xui: &str, id: &str) -> String {
    let urn = if id.starts_with("urn") { id.to_owned() } else { format!("urn:gsma:imei:{id}") };
    match world.operator.served(&Address::new(UE_CONFIG.auid, Some(xui), &format!("ue-config/{urn}"))).await {
        Ok(served) => served.info.title,
        failed => outcome(failed).into(),
    }
}

#[tokio::test]
async fn each_closer_fit_takes_over() {
    let world = World::new().await;
    Doc::new(&UE_CONFIG, RAIL, "sip:rail.example.org").put(&world.operator).await.unwrap();
    Doc::new(&UE_INIT_CONFIG, FIRE, OWN).put(&world.operator).await.unwrap();
    for never in [
        config("other-user", IMEI, "sip:unit-2@fire.example.org"),
        config("other-model", "35209901-176148-0 XXXXXXXX-******", ""),
        config("own-serial-outside-range", &format!("{IMEI} - 176149-176999"), ""),
        config("other-serial", "35209900-176149-0", ""),
    ] {
        never.put(&world.operator).await.unwrap();
    }
    assert_eq!(winner(&world, UNIT_1, IMEI).await, "not found");
    for (name, id, user) in [
        ("m", "", ""),
        ("l-first-by-name", "", ""),
        ("n-for-user", "", "sip:unit-1@FIRE.example.org"),
        ("o-maker", "35200000-000000-0 XXXX****-******", ""),
        ("p-model", "35209900-000000-0 XXXXXXXX-******", ""),
        ("q-batch", "35209900-176140-0 XXXXXXXX-XXXXX*", ""),
        ("r-all-serials", "35200000-000000-0 XXXX****-XXXXXX 000000-999999", ""),
        ("r-all-serials-of-model", "35209900-000000-0 - 000000-999999", ""),
        ("s-from-here", "35209900-000000-0 - 176148-176999", ""),
        ("t-to-here", "35209900-000000-0 - 176100-176148", ""),
        ("u-to-here-for-user", "35209900-000000-0 - 176100-176148", UNIT_1),
        ("v-exact", "35209900-176148-7;svn=01", ""),
        ("w-exact-for-user", IMEI, UNIT_1),
        (&format!("urn:gsma:imei:{IMEI}"), "urn:uuid:other", ""),
    ] {
        let mut config = config(name, id, user);
        config.address.xui = Some(if name.starts_with("urn") { UNIT_1 } else { OWN }.into());
        config.put(&world.operator).await.unwrap();
        assert_eq!(winner(&world, UNIT_1, IMEI).await, name);
    }
    assert_eq!(winner(&world, OWN, "35209900-176148-3;vers=0").await, "v-exact");
    assert_eq!(winner(&world, OWN, "99999999-000001-0").await, "l-first-by-name");
    assert_eq!(winner(&world, OWN, "urn:uuid:other").await, "l-first-by-name");
    assert_eq!(winner(&world, UNIT_1, "urn:UUID:OTHER").await, format!("urn:gsma:imei:{IMEI}"));
    assert_eq!(winner(&world, OWN, "no-imei").await, "not found");
    config("v-exact", "", "").delete(&world.operator).await.unwrap();
    assert_eq!(winner(&world, OWN, IMEI).await, "t-to-here");
}

#[tokio::test]
async fn a_user_may_ask_for_the_organisations_match_but_not_for_another_users() {
    let world = World::new().await;
    config("any", "", "").put(&world.operator).await.unwrap();
    let asked = |xui: &str| Address::new(UE_CONFIG.auid, Some(xui), &format!("ue-config/urn:gsma:imei:{IMEI}"));
    let handset = world.actor(Role::User).await;
    assert_eq!(outcome(handset.served(&asked(OWN)).await), "ok");
    assert_eq!(outcome(handset.served(&asked("sip:unit-2@fire.example.org")).await), "forbidden");
}

#[tokio::test]
async fn the_checks_find_configurations_that_fit_a_handset_equally_well() {
    let world = World::new().await;
    for (name, id, user) in [
        ("all", "", ""),
        ("all-of-1", "", UNIT_1),
        ("all-of-2", "", "sip:unit-2@fire.example.org"),
        ("exact", IMEI, ""),
        ("exact-of-1", IMEI, UNIT_1),
        ("low", &format!("{IMEI} - 000000-000099"), ""),
        ("next", &format!("{IMEI} - 000100-000199"), ""),
        ("narrower", &format!("{IMEI} - 000100-000110"), ""),
        ("other-model", "35209901-000000-0 - 000000-000099", ""),
        ("mask", &format!("{IMEI} XXXXXXXX-XXXXX*"), ""),
    ] {
        config(name, id, user).put(&world.operator).await.unwrap();
    }
    assert_eq!(world.failing("equally well").await, [""; 0]);
    // A check that compared every user of one configuration with every user of the other would be too slow for these.
    let crowd: String = (0..3000).map(|user| format!("<uri>tel:+1{user}</uri>")).collect();
    for name in ["crowd", "crowd-2"] {
        let plain = config(name, "", "");
        Doc { body: plain.body.replacen("<common>", &format!("{crowd}<common>"), 1), ..plain }
            .put(&world.operator)
            .await
            .unwrap();
    }
    for (name, id, user) in [
        ("all-2", "", ""),
        ("exact-2", "35209900-176148-5", UNIT_1),
        ("shifted", &format!("{IMEI} - 000199-000298"), ""),
        ("mask-2", &format!("{IMEI} *XXXXXXX-XXXXXX"), ""),
    ] {
        config(name, id, user).put(&world.operator).await.unwrap();
    }
    assert_eq!(
        world.failing("equally well").await,
        ["all-2 and all", "crowd-2 and crowd", "exact-2 and exact-of-1", "mask-2 and mask", "shifted and next"]
    );
}

fn shared(usage: &'static Usage) -> Doc {
    Doc::new(usage, FIRE, OWN)
}

fn default_profile() -> Doc {
    shared(&USER_PROFILE).set("OnNetwork/MCPTTGroupInfo/entry/uri-entry", "sip:all-units@fire.example.org")
}

/// Packs for two handsets. The first is `unit-1`'s and has a UE configuration, and the second has neither a user nor a
/// configuration. Returns the package's files by their names, and its warnings.
async fn two_handsets_packed(world: &World) -> (BTreeMap<String, String>, Vec<String>) {
    run(&world.operator, import_of("roster.csv", "mcptt_id,name,groups\nunit-1,Unit 1,all-units\n")).await;
    for document in [
        shared(&SERVICE_CONFIG),
        shared(&UE_INIT_CONFIG),
        default_profile(),
        config("exact", IMEI, ""),
        Doc::group("mine", &["unit-1"]),
        Doc::group("all-units", &["unit-2"]),
    ] {
        document.put(&world.operator).await.unwrap();
    }
    let package = world
        .operator
        .package(FIRE, "IMEI,User\r\n35 209900 176148 1\tunit-1\tspare\r\n\r\n490154203237518\r\n")
        .await
        .unwrap();
    let mut archive = zip::ZipArchive::new(Cursor::new(package.bytes)).unwrap();
    let mut files = BTreeMap::<String, String>::new();
    for index in 0..archive.len() {
        let mut file = archive.by_index(index).unwrap();
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        file.read_to_string(files.entry(name).or_default()).unwrap();
    }
    (files, package.warnings)
}

#[tokio::test]
async fn a_package_holds_what_each_handset_would_fetch_and_warns_of_what_is_missing() {
    let world = World::new().await;
    let (files, warnings) = two_handsets_packed(&world).await;
    let inside = |folder: &str| files.keys().filter_map(|name| name.strip_prefix(folder)).collect::<Vec<_>>().join(" ");
    assert_eq!(
        inside("0001-35209900176148/"),
        "groups/001-mine.xml service-config.xml ue-config.mo.xml ue-config.syncml.xml ue-config.xml \
         ue-init-config.xml user-profile.xml"
    );
    assert_eq!(
        inside("0002-49015420323751/"),
        "groups/001-all-units.xml service-config.xml ue-init-config.xml user-profile.xml"
    );
    assert_eq!(files["0001-35209900176148/ue-config.xml"], config("exact", IMEI, "").body);
    assert_eq!(files["0002-49015420323751/user-profile.xml"], default_profile().body);
    assert!(warnings[0].contains("lists sip:all-units") && warnings[1].contains("No UE configuration"));
}

#[tokio::test]
async fn a_packages_manifest_gives_each_files_checksum_and_etag() {
    let world = World::new().await;
    let (files, _) = two_handsets_packed(&world).await;
    let manifest: serde_json::Value = serde_json::from_str(&files["manifest.json"]).unwrap();
    let listed: Vec<_> = manifest["handsets"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|handset| handset["files"].as_array().unwrap())
        .collect();
    assert_eq!(listed.len(), files.len() - 2);
    for entry in &listed {
        assert_eq!(entry["sha256"], hex::encode(Sha256::digest(&files[entry["file"].as_str().unwrap()])));
    }
    assert_eq!(listed[6]["etag"], world.operator.served(&Doc::group("mine", &[]).address).await.unwrap().info.etag);
}

#[tokio::test]
async fn a_package_is_refused_for_a_bad_imei_or_a_user_who_can_get_no_documents() {
    let world = World::with_roster("mcptt_id\nunit-1\n").await;
    let package = async |lines: &str| world.operator.package(FIRE, lines).await;
    assert!(refusal(package("490154203237518\n4901542032").await).starts_with("Line 2: “4901542032” is no IMEI"));
    assert_refused(package("490154203237518, unit-1@rail.example.org").await, "must end in @fire.example.org");
    assert_not_found(
        package("urn:gsma:imei:49015420-323751-0;svn=01;unit-l,").await,
        "user sip:unit-l@fire.example.org",
    );
    commit!(world.operator, set_user_disabled(UNIT_1, true)).unwrap();
    assert_refused(package("490154203237518;unit-1").await, "is disabled");
}

#[tokio::test]
async fn a_servers_token_cannot_make_a_package() {
    let world = World::new().await;
    assert_eq!(outcome(world.actor(Role::Server).await.package(FIRE, IMEI).await), "forbidden");
}

#[tokio::test]
async fn a_management_object_imports_over_the_document_that_it_came_from() {
    let world = World::new().await;
    let exact = config("portable", IMEI, "");
    exact.put(&world.operator).await.unwrap();
    let tree = mo::Object::new(&Document::parse(exact.body).unwrap(), "portable").unwrap().tree();
    let preview = run(&world.operator, import_of("mo.xml", tree.replacen("<Value>2<", "<Value>4<", 1))).await;
    assert_eq!((preview.changed, preview.samples[0].changes.len()), (1, 1));
    assert!(world.operator.document(&exact.address).await.unwrap().body.contains("N10>4<"));
}
