//! A user may be allowed to change the aliases in their own profile.

use common::usage::USER_PROFILE;

use crate::http::Response;
use crate::support::{ATTRIBUTE, Client, ELEMENT, NOT_ALLOWED, PROFILE_PATH, Server, conflict, example};

/// The grant is given to one user or to a whole organisation. `on` or `off` must follow.
const SWITCHES: [&str; 2] =
    ["user set sip:unit-11@fire.example.org --own-aliases", "org set fire.example.org --own-aliases"];
const SECOND_ALIAS: &str = "UserAlias/alias-entry[2]";
const RED: &str = "<alias-entry index='2'>Red</alias-entry>";

/// The client is the profile's owner.
fn with_profile() -> (Server, Client) {
    let (server, admin) = Server::with_admin();
    admin.store(PROFILE_PATH, &USER_PROFILE);
    let user = server.handset();
    (server, user)
}

fn with_grant(switch: &str) -> (Server, Client) {
    let (server, user) = with_profile();
    server.installation.ok(&format!("{switch} on"));
    (server, user)
}

fn node(selector: &str) -> String {
    format!("{PROFILE_PATH}/~~/user-profile/Common/{selector}")
}

fn profile_with_alias(alias: &str) -> String {
    example(&USER_PROFILE).replace("Unit11", alias)
}

/// Adds an alias, gives it a language, removes it, and renames the first alias by writing the whole profile.
fn change_aliases(user: &Client) -> [Response; 4] {
    [
        user.put(&node(SECOND_ALIAS), ELEMENT, RED),
        user.put(&node(&format!("{SECOND_ALIAS}/@xml:lang")), ATTRIBUTE, "'en'"),
        user.delete(&node(SECOND_ALIAS)),
        user.put(PROFILE_PATH, USER_PROFILE.media_type, profile_with_alias("Blue")),
    ]
}

#[track_caller]
fn assert_none_allowed(answers: &[Response]) {
    for answer in answers {
        answer.assert_refused(403, NOT_ALLOWED);
    }
}

#[test]
fn a_user_changes_their_own_aliases_only_while_they_have_the_grant() {
    let (server, user) = with_profile();
    assert_none_allowed(&change_aliases(&user));
    for switch in SWITCHES {
        server.installation.ok(&format!("{switch} on"));
        assert_eq!(change_aliases(&user).map(|answer| answer.status), [201, 201, 200, 200], "{switch}");
        assert_eq!(user.get(PROFILE_PATH).text(), profile_with_alias("Blue"));
        server.installation.ok(&format!("{switch} off"));
        assert_none_allowed(&change_aliases(&user));
    }
}

#[test]
fn a_users_own_alias_is_validated() {
    for switch in SWITCHES {
        let (_server, user) = with_grant(switch);
        let refused = user.put(&node(SECOND_ALIAS), ELEMENT, "<alias-entry index='1'>Red</alias-entry>");
        assert_eq!(conflict(&refused), "uniqueness-failure", "{switch}");
    }
}

#[test]
fn the_grant_allows_nothing_beyond_the_users_own_aliases() {
    for switch in SWITCHES {
        println!("{switch}");
        let (server, user) = with_grant(switch);
        let colleague = server.client("--role user --user sip:unit-12@fire.example.org");
        let with_another_change =
            profile_with_alias("Green").replace("<allow-offnetwork>true", "<allow-offnetwork>false");
        assert_none_allowed(&[
            user.put(&node("MaxAffiliations"), ELEMENT, "<MaxAffiliations>99</MaxAffiliations>"),
            user.put(&node("UserAlias/*[1]"), ELEMENT, "<other/>"),
            user.put(&node("UserAlias/@index"), ATTRIBUTE, "'1'"),
            user.delete(&node("UserAlias")),
            user.delete(PROFILE_PATH),
            user.put(&format!("{PROFILE_PATH}-2"), USER_PROFILE.media_type, example(&USER_PROFILE)),
            user.put(PROFILE_PATH, USER_PROFILE.media_type, with_another_change),
            colleague.put(&node(SECOND_ALIAS), ELEMENT, RED),
        ]);
        assert_eq!(user.get(PROFILE_PATH).text(), example(&USER_PROFILE));
    }
}
