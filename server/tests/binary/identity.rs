//! The ways in besides our own tokens: JWTs, a proxy's word, and no credential at all. And a user's own aliases.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use common::usage::{UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE};
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use crate::support::{
    ATTRIBUTE, ELEMENT, GROUP_PATH, Installation, PROFILE_PATH, Server, UE_CONFIG_PATH, conflict, eventually, example,
};

pub const OIDC: &str = "--oidc-issuer https://idms.example.org --oidc-audience mcptt --oidc-jwks";
const SCOPE: &str = "3gpp:mc:ptt_config_management_service";

pub struct Signer {
    id: &'static str,
    algorithm: Algorithm,
    key: EncodingKey,
}

impl Signer {
    pub fn new(installation: &Installation, id: &'static str, algorithm: Algorithm) -> Self {
        let key = if algorithm == Algorithm::ES256 {
            installation.openssl("genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out key.pem");
            EncodingKey::from_ec_der(&installation.openssl("pkcs8 -topk8 -nocrypt -in key.pem -outform DER"))
        } else {
            installation.openssl("genpkey -algorithm RSA -out key.pem");
            EncodingKey::from_rsa_der(&installation.openssl("rsa -traditional -in key.pem -outform DER"))
        };
        Self { id, algorithm, key }
    }

    pub fn jwk(&self) -> Value {
        let mut jwk = serde_json::to_value(Jwk::from_encoding_key(&self.key, self.algorithm).unwrap()).unwrap();
        jwk["kid"] = self.id.into();
        jwk
    }

    /// A good token, but for `changes`. A null removes a claim.
    pub fn token(&self, changes: Value) -> String {
        let expiry = jsonwebtoken::get_current_timestamp() + 3600;
        let mut claims = json!({"iss": "https://idms.example.org", "aud": "mcptt", "exp": expiry, "mcptt_id": "sip:unit-11@fire.example.org", "scope": format!("openid {SCOPE}")});
        let members = claims.as_object_mut().unwrap();
        members.extend(changes.as_object().unwrap().clone());
        members.retain(|_, value| !value.is_null());
        let mut header = Header::new(self.algorithm);
        header.kid = Some(self.id.into());
        jsonwebtoken::encode(&header, &claims, &self.key).unwrap()
    }
}

fn with_profile(installation: Installation, arguments: &str) -> Server {
    let server = installation.serve(arguments);
    server.client("--role admin").store(PROFILE_PATH, &USER_PROFILE);
    server
}

#[test]
fn a_jwt_is_checked_in_every_part_and_acts_as_its_user() {
    let installation = Installation::with_organisations();
    let rsa = Signer::new(&installation, "rsa", Algorithm::RS256);
    let ec = Signer::new(&installation, "ec", Algorithm::ES256);
    let forger = Signer::new(&installation, "ec", Algorithm::ES256);
    let shared = Signer { id: "shared", algorithm: Algorithm::HS256, key: EncodingKey::from_secret(&[7; 32]).unwrap() };
    let for_encryption = Signer::new(&installation, "enc", Algorithm::ES256);
    let mut encryption_key = for_encryption.jwk();
    let mut wrapping_key = encryption_key.clone();
    (encryption_key["use"], wrapping_key["key_ops"]) = ("enc".into(), json!(["wrapKey"]));
    installation.write(
        "keys.json",
        json!({"keys": [{"kty": "future"}, rsa.jwk(), ec.jwk(), shared.jwk(), encryption_key, wrapping_key]})
            .to_string(),
    );
    let server = with_profile(installation, &format!("{OIDC} keys.json"));
    let get = |token: &str| server.client_with(token).get(PROFILE_PATH);

    let now = jsonwebtoken::get_current_timestamp();
    for (changes, status) in [
        (json!({}), 200),
        (json!({"scope": ["openid", "3gpp:mcptt:config_management_server"], "aud": ["other", "mcptt"]}), 200),
        (json!({"mcptt_id": "SIP:unit-11@Fire.Example.org", "nbf": now}), 200),
        (json!({"exp": now - 30}), 401),
        (json!({"exp": null}), 401),
        (json!({"exp": "never"}), 401),
        (json!({"nbf": now + 3600}), 401),
        (json!({"iss": "https://other.example.org"}), 401),
        (json!({"iss": null}), 401),
        (json!({"iss": ["other", "https://idms.example.org"]}), 401),
        (json!({"aud": "other"}), 401),
        (json!({"aud": null}), 401),
        (json!({"mcptt_id": null}), 401),
        (json!({"mcptt_id": "sip:unit-12@fire.example.org", "role": "admin"}), 403),
        (json!({"mcptt_id": "sip:unit-11@police.example.org"}), 403),
        (json!({"mcptt_id": "sip:fire.example.org"}), 403),
    ] {
        assert_eq!(
            [get(&rsa.token(changes.clone())).status, get(&ec.token(changes.clone())).status],
            [status; 2],
            "{changes}"
        );
    }
    server.client("--role admin").store(GROUP_PATH, &common::usage::GROUP);
    for (scope, status) in
        [(SCOPE, 403), ("3gpp:mc:ptt_group_management_service", 200), ("3gpp:mcptt:group_management_server", 200)]
    {
        assert_eq!(server.client_with(&rsa.token(json!({"scope": scope}))).get(GROUP_PATH).status, status, "{scope}");
    }
    for scope in [json!(null), json!("3gpp:mc:ptt_group_management_service"), json!(format!("{SCOPE}x"))] {
        let refused = get(&rsa.token(json!({"scope": scope})));
        assert!(
            refused.status == 403 && refused.header("www-authenticate").contains("error=\"insufficient_scope\""),
            "{scope}"
        );
    }

    let good = rsa.token(json!({}));
    let unsigned = format!("eyJhbGciOiJub25lIn0.{}.", good.split('.').nth(1).unwrap());
    let other_algorithm = Signer { algorithm: Algorithm::PS256, ..rsa };
    let signed = [forger, shared, for_encryption, other_algorithm].map(|signer| signer.token(json!({})));
    for token in signed.iter().chain([&unsigned, &"a.b.c".to_owned()]) {
        assert!(get(token).header("www-authenticate").contains("error=\"invalid_token\""), "{token}");
    }
    assert_eq!(server.client_with(&good).delete(PROFILE_PATH).status, 403);
}

#[test]
fn keys_rotate_in_a_file_and_at_a_url_and_outlast_an_outage() {
    let published = Arc::new(Mutex::new(String::new()));
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/keys", listener.local_addr().unwrap());
    let served = published.clone();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().take(50).flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).for_each(drop);
            let body = served.lock().unwrap();
            write!(stream, "HTTP/1.1 200 OK\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len())
                .unwrap();
        }
    });
    for source in [url.as_str(), "keys.json"] {
        let installation = Installation::with_organisations();
        let [old, new] = ["old", "new"].map(|id| Signer::new(&installation, id, Algorithm::ES256));
        installation.write("keys.json", r#"{"keys": []}"#);
        let server = with_profile(installation, &format!("{OIDC} {source}"));
        let publish = |text: String| {
            server.installation.write("keys.json", &text);
            *published.lock().unwrap() = text;
        };
        let status = |signer: &Signer| server.client_with(&signer.token(json!({}))).get(PROFILE_PATH).status;

        assert_eq!(status(&old), 503, "{source}");
        publish(json!({"keys": [old.jwk()]}).to_string());
        assert_eq!([status(&old), status(&new)], [200, 401], "{source}");
        publish(json!({"keys": [new.jwk()]}).to_string());
        assert_eq!([status(&new), status(&old)], [200, 401], "{source}");
        publish("<html>Down for maintenance</html>".into());
        assert_eq!([status(&old), status(&new)], [401, 200], "{source}");
    }
}

#[test]
fn a_jwt_that_was_accepted_ends_with_its_key_or_its_time() {
    let installation = Installation::with_organisations();
    let [old, new] = ["old", "new"].map(|id| Signer::new(&installation, id, Algorithm::ES256));
    installation.write("keys.json", json!({"keys": [old.jwk(), new.jwk()]}).to_string());
    let server = with_profile(installation, &format!("{OIDC} keys.json"));
    let status = |token: &str| server.client_with(token).get(PROFILE_PATH).status;
    let lasting = old.token(json!({}));
    let brief = new.token(json!({"exp": jsonwebtoken::get_current_timestamp() + 2}));
    assert_eq!([&lasting, &lasting, &brief, &brief].map(|token| status(token)), [200; 4]);
    eventually("the token's end", || status(&brief) == 401);
    assert_eq!(status(&lasting), 200);
    server.installation.write("keys.json", json!({"keys": [new.jwk()]}).to_string());
    eventually("the key's end", || status(&lasting) == 401);
}

#[test]
fn an_asserted_identity_counts_only_from_a_trusted_proxy() {
    let own = "\"sip:unit-11@fire.example.org\"";
    for (arguments, expected) in [
        ("--trusted-proxy 192.0.2.7,127.0.0.0/8", [200, 200, 403, 403, 400]),
        ("--trusted-proxy 192.0.2.0/24", [401; 5]),
        ("", [401; 5]),
    ] {
        let server = with_profile(Installation::with_organisations(), arguments);
        let asserting = |identity: &str| {
            let request =
                server.request("GET", &format!("/xcap-root/{PROFILE_PATH}")).header("X-Forwarded-For", "192.0.2.7");
            request.header("X-3GPP-Asserted-Identity", identity)
        };
        let requests = [
            asserting(own),
            asserting("\"tel:+15555550100\", <sip:unit-11@fire.example.org>"),
            asserting("\"sip:unit-12@fire.example.org\""),
            asserting("nobody"),
            asserting(own).header("X-3GPP-Asserted-Identity", own),
        ];
        assert_eq!(requests.map(|request| request.send().status), expected, "{arguments}");
        assert_eq!(asserting(own).header("Authorization", "Bearer wrong").send().status, 401);
    }
}

#[test]
fn an_organisation_can_open_its_initial_configuration_and_default_profile() {
    let server = with_profile(Installation::with_organisations(), "");
    let admin = server.client("--role admin");
    let initial = UE_CONFIG_PATH.replace("ue-config", "ue-init-config");
    let default = PROFILE_PATH.replace("unit-11@", "");
    let personal = initial.replace("sip:", "sip:unit-11@");
    let disguised = format!("{initial}-not");
    admin.put(
        &initial,
        UE_INIT_CONFIG.media_type,
        example(&UE_INIT_CONFIG).replace("</common>", "<key>c2VjcmV0</key></common>"),
    );
    for path in [&default, &format!("{default}-2")] {
        admin.put(path, USER_PROFILE.media_type, example(&USER_PROFILE).replace("unit-11@", ""));
    }
    admin.store(&personal, &UE_INIT_CONFIG);
    admin.store(UE_CONFIG_PATH, &UE_CONFIG);
    admin.store(&disguised, &UE_CONFIG);
    let anonymous = |method: &str, path: &str| server.request(method, &format!("/xcap-root/{path}")).send().status;
    let open = [&initial, &default, &format!("{initial}/~~/*/@domain"), &format!("{initial}-absent")];
    assert_eq!(open.map(|path| anonymous("GET", path)), [401; 4]);

    let warning = server.installation.run("org set fire.example.org --anonymous-reads on").stderr;
    assert!(String::from_utf8(warning).unwrap().contains("ue-init-config/default seems to hold a key"));
    assert_eq!(open.map(|path| anonymous("GET", path)), [200, 200, 200, 404]);
    let directory = "org.openmobilealliance.xcap-directory/users/sip:fire.example.org/directory.xml";
    for closed in [
        PROFILE_PATH,
        UE_CONFIG_PATH,
        &personal,
        &disguised,
        &format!("{default}-2"),
        &initial.replace("fire", "rail"),
        directory,
    ] {
        assert_eq!(anonymous("GET", closed), 401, "{closed}");
    }
    assert_eq!(
        [anonymous("PUT", &initial), anonymous("DELETE", &initial), server.client_with("wrong").get(&initial).status],
        [401; 3]
    );
    server.installation.ok("org set fire.example.org --anonymous-reads off");
    assert_eq!(anonymous("GET", &initial), 401);
}

#[test]
fn a_user_with_the_grant_changes_their_own_aliases_and_nothing_else() {
    let server = with_profile(Installation::with_organisations(), "");
    let other = server.client("--role user --user sip:unit-12@fire.example.org");
    let user = server.client("--role user --user sip:unit-11@fire.example.org");
    let node = |selector: &str| format!("{PROFILE_PATH}/~~/user-profile/Common/{selector}");
    let alias = node("UserAlias/alias-entry[2]");
    let whole = |body: String| user.put(PROFILE_PATH, USER_PROFILE.media_type, body).status;
    let own_changes = || {
        [
            user.put(&alias, ELEMENT, "<alias-entry index='2'>Red</alias-entry>").status,
            user.put(&format!("{alias}/@xml:lang"), ATTRIBUTE, "'en'").status,
            user.delete(&alias).status,
            whole(example(&USER_PROFILE).replace("Unit11", "Blue")),
        ]
    };
    assert_eq!(own_changes(), [403; 4]);

    for switch in ["user set sip:unit-11@fire.example.org --own-aliases", "org set fire.example.org --own-aliases"] {
        server.installation.ok(&format!("{switch} on"));
        assert_eq!(own_changes(), [201, 201, 200, 200], "{switch}");
        assert_eq!(
            conflict(&user.put(&alias, ELEMENT, "<alias-entry index='1'>Red</alias-entry>")),
            "uniqueness-failure"
        );
        let beyond = [
            user.put(&node("MaxAffiliations"), ELEMENT, "<MaxAffiliations>99</MaxAffiliations>").status,
            user.put(&node("UserAlias/*[1]"), ELEMENT, "<other/>").status,
            user.put(&node("UserAlias/@index"), ATTRIBUTE, "'1'").status,
            user.delete(&node("UserAlias")).status,
            user.delete(PROFILE_PATH).status,
            user.put(&format!("{PROFILE_PATH}-2"), USER_PROFILE.media_type, example(&USER_PROFILE)).status,
            whole(
                example(&USER_PROFILE)
                    .replace("Unit11", "Green")
                    .replace("<allow-offnetwork>true", "<allow-offnetwork>false"),
            ),
            other.put(&alias, ELEMENT, "<alias-entry index='2'>Red</alias-entry>").status,
        ];
        assert_eq!(beyond, [403; 8], "{switch}");
        assert_eq!(user.get(PROFILE_PATH).text(), example(&USER_PROFILE).replace("Unit11", "Blue"));
        server.installation.ok(&format!("{switch} off"));
        assert_eq!(own_changes(), [403; 4]);
    }
}
