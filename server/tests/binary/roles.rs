//! Every role against every XCAP operation and every server function, in its own organisation and in another.

use std::collections::BTreeSet;

use common::address::Address;
use common::role::Role::{self, Admin, OrgAdmin, Server as McpttServer, Supervisor, User, Viewer};
use common::usage::{GROUP, RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::wire::records::{ListQuery, Organisation};
use serde_json::{Value, json};

use crate::support::{ATTRIBUTE, Client, ELEMENT, FIRE, RAIL, Server, example};

const ADMINS: &[Role] = &[Admin, OrgAdmin];
const SUPERVISORS: &[Role] = &[Admin, OrgAdmin, Supervisor];
const PEOPLE: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer];
const BUT_SERVER: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer, User];
const BUT_USER: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer, McpttServer];

/// A kind, the start of its XUI, and who reads and who writes it in their own organisation. The user is unit-11.
const DOCUMENTS: [(&Usage, &str, &[Role], &[Role]); 10] = [
    (&USER_PROFILE, "", &Role::ALL, SUPERVISORS),
    (&RESOURCE_LISTS, "", PEOPLE, ADMINS),
    (&USER_PROFILE, "unit-11@", &Role::ALL, SUPERVISORS),
    (&USER_PROFILE, "unit-12@", BUT_USER, SUPERVISORS),
    (&SERVICE_CONFIG, "", &Role::ALL, ADMINS),
    (&UE_CONFIG, "", BUT_SERVER, ADMINS),
    (&UE_CONFIG, "unit-12@", PEOPLE, ADMINS),
    (&UE_INIT_CONFIG, "", BUT_SERVER, ADMINS),
    (&RESOURCE_LISTS, "unit-11@", BUT_SERVER, &[Admin, OrgAdmin, User]),
    (&RESOURCE_LISTS, "unit-12@", PEOPLE, ADMINS),
];

/// One role of the fire service, or nobody, acting on one organisation.
struct Walk<'w> {
    server: &'w Server,
    admin: &'w Client,
    root_session: &'w str,
    role: Option<Role>,
    domain: &'static str,
    /// Both credentials go with every request, so that neither can stand in for the other unnoticed.
    token: Option<String>,
    session: String,
}

#[test]
fn every_role_may_do_what_the_design_says_and_no_more() {
    let server = Server::start();
    let root_session = server.session("root", "--role admin");
    let admin = server.client("--role admin");
    for role in Role::ALL.map(Some).into_iter().chain([None]) {
        let arguments = role.map(|role| match role {
            Admin => "--role admin".to_owned(),
            User => "--role user --user sip:unit-11@fire.example.org".to_owned(),
            _ => format!("--role {role} --org {FIRE}"),
        });
        let token = arguments.as_ref().map(|arguments| server.client(arguments).token);
        let session = role
            .filter(|role| role.signs_in())
            .zip(arguments)
            .map(|(role, arguments)| server.session(role.name(), &arguments));
        for domain in [FIRE, RAIL] {
            let token = token.clone();
            let session = session.clone().unwrap_or_default();
            let walk =
                Walk { server: &server, admin: &admin, root_session: &root_session, role, domain, token, session };
            walk.xcap();
            let offered: BTreeSet<_> =
                leptos::server_fn::axum::server_fn_paths().map(|(path, _)| path.to_owned()).collect();
            assert_eq!(walk.server_functions(), offered, "a server function is missing from this test");
        }
    }
}

impl Walk<'_> {
    /// The status that refuses this role, unless it is one of `allowed`.
    fn refusal(&self, allowed: &[Role]) -> Option<u16> {
        let Some(role) = self.role else { return Some(401) };
        (!(allowed.contains(&role) && (role == Admin || self.domain == FIRE))).then_some(403)
    }

    fn send(&self, method: &str, target: &str, media_type: &str, body: &str) -> u16 {
        let request = self.server.request(method, target).header("Cookie", &self.session).body(media_type, body);
        self.token
            .iter()
            .fold(request, |request, token| request.header("Authorization", &format!("Bearer {token}")))
            .send()
            .status
    }

    /// Stores a document as the administrator, and returns its address, body and ETag.
    fn prepare(&self, usage: &Usage, user: &str) -> (Address, String, String) {
        let address = Address::new(usage.auid, Some(&format!("sip:{user}{}", self.domain)), &usage.naming.name("1"));
        let body = example(usage)
            .replace("XUI-URI=\"sip:unit-11@", &format!("XUI-URI=\"sip:{user}"))
            .replace(FIRE, self.domain);
        let etag =
            self.admin.put(&address.to_string(), usage.media_type, &body).header("etag").trim_matches('"').to_owned();
        (address, body, etag)
    }

    fn xcap(&self) {
        for (usage, user, readers, writers) in DOCUMENTS {
            let (address, body, etag) = self.prepare(usage, user);
            let inner = "/~~/*/*[1]";
            let attribute = format!("{inner}/v:note/@by?xmlns(v=urn:v)");
            let note = format!("{inner}/v:note?xmlns(v=urn:v)");
            for (method, node, media_type, body, allowed, status) in [
                ("GET", "", "", "", readers, 200),
                ("HEAD", "", "", "", readers, 200),
                ("GET", inner, "", "", readers, 200),
                ("GET", "/~~/*/namespace::*", "", "", readers, 200),
                ("PUT", &note, ELEMENT, "<note xmlns='urn:v'/>", writers, 201),
                ("PUT", &attribute, ATTRIBUTE, "'a'", writers, 201),
                ("GET", &attribute, "", "", readers, if self.refusal(writers).is_none() { 200 } else { 404 }),
                ("DELETE", &attribute, "", "", writers, 200),
                ("DELETE", &note, "", "", writers, 200),
                ("DELETE", "", "", "", writers, 200),
                ("PUT", "", usage.media_type, &format!("{body}\n"), writers, 201),
                ("PUT", "", usage.media_type, &format!("{body}\n\n"), writers, 200),
            ] {
                let answer = self.send(method, &format!("/xcap-root/{address}{node}"), media_type, body);
                assert_eq!(
                    answer,
                    self.refusal(allowed).unwrap_or(status),
                    "{:?}: {method} {address}{node}",
                    self.role
                );
            }
            let is_unchanged = self.admin.get(&address.to_string()).header("etag").contains(&etag);
            assert_eq!(is_unchanged, self.refusal(writers).is_some());
        }
        for (user, readers) in [("unit-11@", Role::ALL.as_slice()), ("unit-12@", BUT_USER)] {
            let directory = format!(
                "/xcap-root/org.openmobilealliance.xcap-directory/users/sip:{user}{}/directory.xml",
                self.domain
            );
            assert_eq!(
                self.send("GET", &directory, "", ""),
                self.refusal(readers).unwrap_or(200),
                "{:?}: {directory}",
                self.role
            );
        }
        assert_eq!(
            self.send("GET", "/xcap-root/xcap-caps/global/index", "", ""),
            if self.role.is_some() { 200 } else { 401 }
        );
    }

    /// Returns the paths that it called.
    fn server_functions(&self) -> BTreeSet<String> {
        let domain = self.domain;
        let mut called = BTreeSet::new();
        let mut call = |name: &str, allowed: &[Role], arguments: Value| {
            let path = format!("/api/{name}");
            let expected = if self.session.is_empty() { 401 } else { self.refusal(allowed).unwrap_or(200) };
            assert_eq!(
                self.send("POST", &path, "application/json", &arguments.to_string()),
                expected,
                "{:?}: {name} {arguments}",
                self.role
            );
            called.insert(path);
        };
        let query = ListQuery { organisation: Some(domain.into()), ..ListQuery::default() };
        for (usage, user, _, writers) in DOCUMENTS {
            call("list-documents", PEOPLE, json!({"kind": usage.kind, "query": query}));
            let (address, body, etag) = self.prepare(usage, user);
            for name in ["read-document", "read-abridged-group", "list-references"] {
                call(name, PEOPLE, json!({"address": address}));
            }
            call("delete-document", writers, json!({"address": address, "etag": etag}));
            call(
                "save-document",
                writers,
                json!({"kind": usage.kind, "organisation": domain, "address": address, "etag": null, "body": body}),
            );
            let (_, _, etag) = self.prepare(usage, user);
            call(
                "save-document",
                writers,
                json!({"kind": usage.kind, "organisation": FIRE, "address": address, "etag": etag, "body": body + " "}),
            );
        }
        let group = format!("sip:engine-1@{domain}");
        self.admin.put(&Address::of_group(&group).to_string(), GROUP.media_type, example(&GROUP).replace(FIRE, domain));
        call("list-members", PEOPLE, json!({"group": group, "query": query}));
        let changes = json!([{"group": group, "user": "unit-12", "details": {}}]);
        call("preview-task", ADMINS, json!({"task": {"SetMembers": {"changes": changes}}}));
        call("set-alias-grant", SUPERVISORS, json!({"mcptt_id": format!("sip:unit-13@{domain}"), "granted": true}));

        let (address, ..) = self.prepare(&USER_PROFILE, "unit-14@");
        let operation = json!({"Set": {"path": "ProfileName", "value": "Changed"}});
        let roster = json!([{"name": "a.csv", "bytes": "bWNwdHRfaWQKYQ=="}]);
        for task in [
            json!({"Edit": {"kind": "user-profile", "selection": {"These": [address]}, "operation": operation}}),
            json!({"UseTemplate": {"selection": {"Matching": query}, "template": "Default", "reset": false}}),
            json!({"Import": {"organisation": domain, "template": null, "files": roster}}),
            json!({"DeleteUser": {"mcptt_id": address.xui}}),
        ] {
            let as_root = self.server.request("POST", "/api/preview-task").header("Cookie", self.root_session);
            let preview: Value = serde_json::from_slice(
                &as_root.body("application/json", json!({"task": task}).to_string()).send().bytes,
            )
            .unwrap();
            call("preview-task", SUPERVISORS, json!({"task": task}));
            call("apply-task", SUPERVISORS, json!({"task": task, "fingerprint": preview["fingerprint"], "reason": ""}));
        }

        let roster = json!([{"name": "b.csv", "bytes": "QmFkZ2UKYg=="}]);
        let reading = json!({"encoding": null, "map": [["Badge", "mcptt_id"]], "strict": false});
        let import = json!({"organisation": domain, "template": null, "files": roster, "put_in_order": false, "reading": reading});
        let as_root = self.server.request("POST", "/api/preview-import-task").header("Cookie", self.root_session);
        let previewed = as_root.body("application/json", json!({"import": import}).to_string()).send();
        let fingerprint = &serde_json::from_slice::<Value>(&previewed.bytes).unwrap()[0]["fingerprint"];
        call("preview-import-task", SUPERVISORS, json!({"import": import}));
        call("apply-import-task", SUPERVISORS, json!({"import": import, "fingerprint": fingerprint, "reason": ""}));

        call("list-organisations", PEOPLE, json!({"query": query}));
        call(
            "update-organisation",
            ADMINS,
            json!({"organisation": Organisation { domain: domain.into(), ..Organisation::default() }}),
        );
        call("add-organisation", &[Admin], json!({"domain": "police.example.org", "name": ""}));
        call("delete-organisation", &[Admin], json!({"domain": "police.example.org"}));
        call(
            "add-organisation-for",
            &[Admin],
            json!({"release": "24.484", "domain": "police.example.org", "name": ""}),
        );
        call("delete-organisation", &[Admin], json!({"domain": "police.example.org"}));

        let name = format!("{:?}-{domain}", self.role.map(Role::name)).replace(['(', ')', '"'], "");
        let account =
            |name: &str| json!({"name": name, "role": "viewer", "organisation": domain, "password": "long enough"});
        let as_root = self.server.request("POST", "/api/add-account").header("Cookie", self.root_session);
        assert_eq!(as_root.body("application/json", account(&name).to_string()).send().status, 200);
        call("list-accounts", ADMINS, json!({"query": query}));
        call("add-account", ADMINS, account(&format!("new-{name}")));
        call(
            "add-account",
            &[Admin],
            json!({"name": format!("root-{name}"), "role": "admin", "organisation": null, "password": "long enough"}),
        );
        call("reset-password", ADMINS, json!({"name": name, "password": "long enough"}));
        call("set-account-disabled", ADMINS, json!({"name": name, "disabled": true}));
        call("delete-account", ADMINS, json!({"name": name}));

        let token = self.server.client(&format!("--role viewer --org {domain}")).token;
        call("list-tokens", ADMINS, json!({"query": query}));
        call("issue-token", ADMINS, json!({"grant": {"label": "", "role": "server", "organisation": domain}}));
        call("issue-token", &[Admin], json!({"grant": {"label": "", "role": "admin"}}));
        call("revoke-token", ADMINS, json!({"id": token.split('_').nth(1)}));
        called
    }
}
