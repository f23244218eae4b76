//! Access tokens from an identity management server, which are JWTs, as credentials for XCAP.

use common::usage::{GROUP, USER_PROFILE};
use jsonwebtoken::{Algorithm, get_current_timestamp};
use serde_json::{Value, json};

use crate::http::Response;
use crate::identity::{KeyServer, NOT_SIGNED, OIDC, SCOPE, Signer, key_set};
use crate::support::{GROUP_PATH, Installation, NOT_ALLOWED, PROFILE_PATH, Server, assert_contains, eventually};

const EXPIRED: &str = "The token has expired.";
const GROUP_SCOPE: &str = "3gpp:mc:ptt_group_management_service";

/// Starts a server that reads its keys from `source`, and stores the profile of `unit-11`.
fn serve_with_keys_from(installation: Installation, source: &str) -> Server {
    let server = installation.serve(&format!("{OIDC} {source}"));
    server.admin().store(PROFILE_PATH, &USER_PROFILE);
    server
}

fn serve_with_keys(installation: Installation, keys: Value) -> Server {
    installation.write("keys.json", json!({"keys": keys}).to_string());
    serve_with_keys_from(installation, "keys.json")
}

fn with_one_signer() -> (Server, Signer) {
    let installation = Installation::with_fire_service();
    let signer = Signer::new(&installation, "ec", Algorithm::ES256);
    (serve_with_keys(installation, json!([signer.jwk()])), signer)
}

/// The key set also lists a key of an unknown type, which must not spoil the others.
fn with_rsa_and_ec_signers() -> (Server, [Signer; 2]) {
    let installation = Installation::with_fire_service();
    let rsa = Signer::new(&installation, "rsa", Algorithm::RS256);
    let ec = Signer::new(&installation, "ec", Algorithm::ES256);
    (serve_with_keys(installation, json!([{"kty": "future"}, rsa.jwk(), ec.jwk()])), [rsa, ec])
}

fn get_profile(server: &Server, token: &str) -> Response {
    server.client_with(token).get(PROFILE_PATH)
}

#[test]
fn a_good_token_is_accepted_in_each_of_its_forms() {
    let (server, signers) = with_rsa_and_ec_signers();
    for changes in [
        json!({}),
        json!({"scope": ["openid", "3gpp:mcptt:config_management_server"], "aud": ["other", "mcptt"]}),
        json!({"mcptt_id": "SIP:unit-11@Fire.Example.org", "nbf": get_current_timestamp()}),
    ] {
        for signer in &signers {
            assert_eq!(get_profile(&server, &signer.token(changes.clone())).status, 200, "{changes}");
        }
    }
}

#[test]
fn a_token_with_a_wrong_or_missing_claim_is_refused_with_the_reason() {
    let (server, signers) = with_rsa_and_ec_signers();
    let now = get_current_timestamp();
    let incomplete = "The token needs iss, aud and a numeric exp.";
    for (changes, reason) in [
        (json!({"exp": now - 30}), EXPIRED),
        (json!({"exp": null}), incomplete),
        (json!({"exp": "never"}), incomplete),
        (json!({"nbf": now + 3600}), "not valid yet"),
        (json!({"iss": "https://other.example.org"}), "from another issuer"),
        (json!({"iss": null}), incomplete),
        (json!({"iss": ["other", "https://idms.example.org"]}), "from another issuer"),
        (json!({"aud": "other"}), "for another audience"),
        (json!({"aud": null}), incomplete),
        (json!({"mcptt_id": null}), "has no mcptt_id"),
    ] {
        println!("{changes}");
        for signer in &signers {
            get_profile(&server, &signer.token(changes.clone())).assert_refused(401, reason);
        }
    }
}

#[test]
fn a_token_has_the_rights_of_its_user_and_no_more() {
    let (server, signers) = with_rsa_and_ec_signers();
    for signer in &signers {
        for changes in [
            json!({"mcptt_id": "sip:unit-12@fire.example.org", "role": "admin"}),
            json!({"mcptt_id": "sip:unit-11@police.example.org"}),
            json!({"mcptt_id": "sip:fire.example.org"}),
        ] {
            println!("{changes}");
            get_profile(&server, &signer.token(changes)).assert_refused(403, NOT_ALLOWED);
        }
        server.client_with(&signer.token(json!({}))).delete(PROFILE_PATH).assert_refused(403, NOT_ALLOWED);
    }
}

#[test]
fn a_group_needs_the_scope_of_group_management() {
    let (server, signer) = with_one_signer();
    server.admin().store(GROUP_PATH, &GROUP);
    let get_group = |scope: &str| server.client_with(&signer.token(json!({"scope": scope}))).get(GROUP_PATH);
    get_group(SCOPE).assert_refused(403, &format!("scope must have {GROUP_SCOPE}"));
    for scope in [GROUP_SCOPE, "3gpp:mcptt:group_management_server"] {
        assert_eq!(get_group(scope).status, 200, "{scope}");
    }
}

#[test]
fn a_profile_needs_the_scope_of_configuration_management() {
    let (server, signer) = with_one_signer();
    for scope in [json!(null), json!(GROUP_SCOPE), json!(format!("{SCOPE}x"))] {
        println!("{scope}");
        let refused = get_profile(&server, &signer.token(json!({"scope": scope})));
        refused.assert_refused(403, &format!("scope must have {SCOPE}"));
        assert_contains(refused.header("www-authenticate"), "error=\"insufficient_scope\"");
    }
}

#[test]
fn a_token_is_refused_unless_a_published_signing_key_has_signed_it_with_its_own_algorithm() {
    let installation = Installation::with_fire_service();
    let rsa = Signer::new(&installation, "rsa", Algorithm::RS256);
    let ec = Signer::new(&installation, "ec", Algorithm::ES256);
    let forger = Signer::new(&installation, "ec", Algorithm::ES256);
    let shared = Signer::with_shared_secret("shared");
    let for_encryption = Signer::new(&installation, "enc", Algorithm::ES256);
    let mut encryption_key = for_encryption.jwk();
    encryption_key["use"] = "enc".into();
    let mut wrapping_key = for_encryption.jwk();
    wrapping_key["key_ops"] = json!(["wrapKey"]);
    let server =
        serve_with_keys(installation, json!([rsa.jwk(), ec.jwk(), shared.jwk(), encryption_key, wrapping_key]));
    let good = rsa.token(json!({}));
    assert_eq!(get_profile(&server, &good).status, 200);

    // The first part of this token is {"alg":"none"}.
    let unsigned = format!("eyJhbGciOiJub25lIn0.{}.", good.split('.').nth(1).unwrap());
    let wrong_algorithm = "no JWT with an algorithm that is accepted";
    for (token, reason) in [
        (forger.token(json!({})), NOT_SIGNED),
        (for_encryption.token(json!({})), NOT_SIGNED),
        (rsa.using(Algorithm::PS256).token(json!({})), NOT_SIGNED),
        (shared.token(json!({})), wrong_algorithm),
        (unsigned, wrong_algorithm),
        ("a.b.c".to_owned(), wrong_algorithm),
    ] {
        println!("{token}");
        let refused = get_profile(&server, &token);
        refused.assert_refused(401, reason);
        assert_contains(refused.header("www-authenticate"), "error=\"invalid_token\"");
    }
}

/// Starts with no keys, publishes one, replaces it, and then publishes an error page in place of the keys.
fn assert_keys_rotate_and_outlast_an_outage(server: &Server, publish: impl Fn(String)) {
    let old = Signer::new(&server.installation, "old", Algorithm::ES256);
    let new = Signer::new(&server.installation, "new", Algorithm::ES256);
    let signed_by = |signer: &Signer| get_profile(server, &signer.token(json!({})));
    signed_by(&old).assert_refused(503, "its log has the cause");

    publish(key_set(&old));
    assert_eq!(signed_by(&old).status, 200);
    signed_by(&new).assert_refused(401, NOT_SIGNED);

    publish(key_set(&new));
    assert_eq!(signed_by(&new).status, 200);
    signed_by(&old).assert_refused(401, NOT_SIGNED);

    publish("<html>Down for maintenance</html>".into());
    signed_by(&old).assert_refused(401, NOT_SIGNED);
    assert_eq!(signed_by(&new).status, 200);
}

#[test]
fn keys_in_a_file_rotate_and_outlast_an_outage() {
    let server = serve_with_keys(Installation::with_fire_service(), json!([]));
    assert_keys_rotate_and_outlast_an_outage(&server, |text| server.installation.write("keys.json", text));
}

#[test]
fn keys_at_a_url_rotate_and_outlast_an_outage() {
    let keys = KeyServer::start(String::new());
    let server = serve_with_keys_from(Installation::with_fire_service(), &keys.url);
    assert_keys_rotate_and_outlast_an_outage(&server, |text| keys.publish(text));
}

/// Uses the token twice, so that the server has it in its cache.
#[track_caller]
fn assert_accepted_twice(server: &Server, token: &str) {
    for _ in 0..2 {
        assert_eq!(get_profile(server, token).status, 200);
    }
}

#[test]
fn a_token_that_was_accepted_ends_with_its_time() {
    let (server, signer) = with_one_signer();
    let lasting = signer.token(json!({}));
    let brief = signer.token(json!({"exp": get_current_timestamp() + 2}));
    assert_accepted_twice(&server, &lasting);
    assert_accepted_twice(&server, &brief);
    eventually("the token's end", || get_profile(&server, &brief).status == 401);
    get_profile(&server, &brief).assert_refused(401, EXPIRED);
    assert_eq!(get_profile(&server, &lasting).status, 200);
}

#[test]
fn a_token_that_was_accepted_ends_with_its_key() {
    let installation = Installation::with_fire_service();
    let old = Signer::new(&installation, "old", Algorithm::ES256);
    let new = Signer::new(&installation, "new", Algorithm::ES256);
    let server = serve_with_keys(installation, json!([old.jwk(), new.jwk()]));
    let token = old.token(json!({}));
    assert_accepted_twice(&server, &token);
    server.installation.write("keys.json", key_set(&new));
    eventually("the key's end", || get_profile(&server, &token).status == 401);
    get_profile(&server, &token).assert_refused(401, NOT_SIGNED);
}
