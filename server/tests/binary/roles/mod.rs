//! Every role against every XCAP operation and every server function, in its own organisation and in another.

mod operations;
mod teams;

use std::collections::BTreeSet;

use base64::prelude::{BASE64_STANDARD, Engine};
use common::address::Address;
use common::role::Role::{self, Admin, OrgAdmin, Server as McpttServer, Supervisor, User, Viewer};
use common::usage::{GROUP, RESOURCE_LISTS, SERVICE_CONFIG, UE_CONFIG, UE_INIT_CONFIG, USER_PROFILE, Usage};
use common::wire::fleet::Operation;
use common::wire::records::{ListQuery, Organisation};
use serde_json::{Value, json};

use crate::http::{Request, Response};
use crate::support::{ATTRIBUTE, Client, ELEMENT, FIRE, NO_TOKEN, NOT_ALLOWED, RAIL, Server, example, token_id};

const ADMINS: &[Role] = &[Admin, OrgAdmin];
const SUPERVISORS: &[Role] = &[Admin, OrgAdmin, Supervisor];
const PEOPLE: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer];
const ALL_BUT_SERVER: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer, User];
const ALL_BUT_USER: &[Role] = &[Admin, OrgAdmin, Supervisor, Viewer, McpttServer];

/// Who reads and who writes a document in their own organisation. The role `User` is always unit-11.
struct Rights {
    usage: &'static Usage,
    /// The part of the XUI before the domain. It is empty for a document of the whole organisation.
    owner: &'static str,
    readers: &'static [Role],
    writers: &'static [Role],
}

const DOCUMENTS: [Rights; 10] = [
    Rights { usage: &USER_PROFILE, owner: "", readers: &Role::ALL, writers: SUPERVISORS },
    Rights { usage: &RESOURCE_LISTS, owner: "", readers: PEOPLE, writers: ADMINS },
    Rights { usage: &USER_PROFILE, owner: "unit-11@", readers: &Role::ALL, writers: SUPERVISORS },
    Rights { usage: &USER_PROFILE, owner: "unit-12@", readers: ALL_BUT_USER, writers: SUPERVISORS },
    Rights { usage: &SERVICE_CONFIG, owner: "", readers: &Role::ALL, writers: ADMINS },
    Rights { usage: &UE_CONFIG, owner: "", readers: ALL_BUT_SERVER, writers: ADMINS },
    Rights { usage: &UE_CONFIG, owner: "unit-12@", readers: PEOPLE, writers: ADMINS },
    Rights { usage: &UE_INIT_CONFIG, owner: "", readers: ALL_BUT_SERVER, writers: ADMINS },
    Rights { usage: &RESOURCE_LISTS, owner: "unit-11@", readers: ALL_BUT_SERVER, writers: &[Admin, OrgAdmin, User] },
    Rights { usage: &RESOURCE_LISTS, owner: "unit-12@", readers: PEOPLE, writers: ADMINS },
];

#[test]
fn every_role_may_do_over_xcap_what_the_design_says_and_no_more() {
    for_every_actor(|actor| {
        DOCUMENTS.iter().for_each(|rights| actor.check_xcap_document(rights));
        actor.check_generated_documents();
    });
}

#[test]
fn every_role_may_call_the_server_functions_that_the_design_says_and_no_more() {
    let offered: BTreeSet<_> = leptos::server_fn::axum::server_fn_paths().map(|(path, _)| path.to_owned()).collect();
    for_every_actor(|actor| {
        DOCUMENTS.iter().for_each(|rights| actor.check_document_functions(rights));
        actor.check_member_functions();
        actor.check_team_functions();
        actor.check_task_functions();
        actor.check_import_functions();
        actor.check_request(SUPERVISORS, Operation::DisableUsers { users: vec!["unit-12".into()] });
        actor.check_organisation_functions();
        actor.check_account_functions();
        actor.check_token_functions();
        assert_eq!(actor.called, offered, "a server function is missing from this test");
    });
}

/// One role of the fire service, or nobody, acting on one organisation.
struct Actor<'a> {
    server: &'a Server,
    admin: &'a Client,
    admin_session: &'a str,
    role: Option<Role>,
    domain: &'static str,
    token: Option<&'a str>,
    session: Option<&'a str>,
    /// The paths of the server functions that have been checked.
    called: BTreeSet<String>,
}

/// A document that the administrator has stored.
struct Stored {
    address: Address,
    body: String,
    etag: String,
}

fn for_every_actor(check: impl Fn(&mut Actor)) {
    let server = Server::start();
    let admin_session = server.session("root", "--role admin");
    let admin = server.admin();
    for role in Role::ALL.map(Some).into_iter().chain([None]) {
        let token = role.map(|role| server.client(&grant_of(role)).token);
        let session = role.filter(|role| role.signs_in()).map(|role| server.session(role.name(), &grant_of(role)));
        for domain in [FIRE, RAIL] {
            check(&mut Actor {
                server: &server,
                admin: &admin,
                admin_session: &admin_session,
                role,
                domain,
                token: token.as_deref(),
                session: session.as_deref(),
                called: BTreeSet::new(),
            });
        }
    }
}

fn grant_of(role: Role) -> String {
    match role {
        Admin => "--role admin".to_owned(),
        User => "--role user --user sip:unit-11@fire.example.org".to_owned(),
        _ => format!("--role {role} --org {FIRE}"),
    }
}

impl Actor<'_> {
    /// Only an administrator's rights reach beyond the fire service.
    fn is_among(&self, allowed: &[Role]) -> bool {
        self.role.is_some_and(|role| allowed.contains(&role) && (role == Admin || self.domain == FIRE))
    }

    /// Both credentials go with every request, so that neither can stand in for the other unnoticed.
    fn send(&self, request: Request) -> Response {
        let request = request.header("Cookie", self.session.unwrap_or_default());
        match self.token {
            Some(token) => request.header("Authorization", &format!("Bearer {token}")).send(),
            None => request.send(),
        }
    }

    fn store(&self, usage: &Usage, owner: &str) -> Stored {
        let address = Address::new(usage.auid, Some(&format!("sip:{owner}{}", self.domain)), &usage.naming.name("1"));
        let body = example(usage)
            .replace("XUI-URI=\"sip:unit-11@", &format!("XUI-URI=\"sip:{owner}"))
            .replace(FIRE, self.domain);
        let answer = self.admin.put(&address.to_string(), usage.media_type, &body);
        Stored { address, body, etag: answer.header("etag").trim_matches('"').to_owned() }
    }

    /// Expects `status` if the actor is among the `allowed`, and else the refusal that fits the actor.
    #[track_caller]
    fn check_xcap(&self, request: Request, allowed: &[Role], status: u16) {
        let (status, reason) = match self.role {
            None => (401, NO_TOKEN),
            Some(_) if self.is_among(allowed) => (status, ""),
            Some(_) => (403, NOT_ALLOWED),
        };
        let head = request.head();
        let answer = self.send(request);
        assert_eq!(answer.status, status, "{:?}: {head}", self.role);
        assert!(head.starts_with("HEAD") || answer.text().contains(reason), "{:?}: {head}{}", self.role, answer.text());
    }

    fn check_xcap_document(&self, &Rights { usage, owner, readers, writers }: &Rights) {
        let Stored { address, body, etag } = self.store(usage, owner);
        let request = |method: &str, node: &str| self.server.anonymous(method, &format!("{address}{node}"));
        let element = "/~~/*/*[1]";
        let note = format!("{element}/v:note?xmlns(v=urn:v)");
        let attribute = format!("{element}/v:note/@by?xmlns(v=urn:v)");
        self.check_xcap(request("GET", ""), readers, 200);
        self.check_xcap(request("HEAD", ""), readers, 200);
        self.check_xcap(request("GET", element), readers, 200);
        self.check_xcap(request("GET", "/~~/*/namespace::*"), readers, 200);
        self.check_xcap(request("PUT", &note).body(ELEMENT, "<note xmlns='urn:v'/>"), writers, 201);
        self.check_xcap(request("PUT", &attribute).body(ATTRIBUTE, "'a'"), writers, 201);
        self.check_xcap(request("GET", &attribute), readers, if self.is_among(writers) { 200 } else { 404 });
        self.check_xcap(request("DELETE", &attribute), writers, 200);
        self.check_xcap(request("DELETE", &note), writers, 200);
        self.check_xcap(request("DELETE", ""), writers, 200);
        self.check_xcap(request("PUT", "").body(usage.media_type, format!("{body}\n")), writers, 201);
        self.check_xcap(request("PUT", "").body(usage.media_type, format!("{body}\n\n")), writers, 200);
        let has_changed = !self.admin.get(&address.to_string()).header("etag").contains(&etag);
        assert_eq!(has_changed, self.is_among(writers), "{:?}: {address}", self.role);
    }

    fn check_generated_documents(&self) {
        for (user, readers) in [("unit-11", Role::ALL.as_slice()), ("unit-12", ALL_BUT_USER)] {
            let path = format!("org.openmobilealliance.xcap-directory/users/sip:{user}@{}/directory.xml", self.domain);
            self.check_xcap(self.server.anonymous("GET", &path), readers, 200);
        }
        let capabilities = self.send(self.server.anonymous("GET", "xcap-caps/global/index"));
        match self.role {
            Some(_) => assert_eq!(capabilities.status, 200),
            None => capabilities.assert_refused(401, NO_TOKEN),
        }
    }

    /// Expects success if the actor is among the `allowed`, and else the refusal that fits the actor.
    #[track_caller]
    fn check_call(&mut self, name: &str, allowed: &[Role], arguments: Value) {
        let (status, reason) = match self.session {
            None => (401, "SignedOut"),
            Some(_) if self.is_among(allowed) => (200, ""),
            Some(_) => (403, "Forbidden"),
        };
        let path = format!("/api/{name}");
        let answer = self.send(self.server.request("POST", &path).body("application/json", arguments.to_string()));
        assert_eq!(answer.status, status, "{:?}: {name} {arguments}", self.role);
        assert!(answer.text().contains(reason), "{:?}: {name} {arguments}: {}", self.role, answer.text());
        self.called.insert(path);
    }

    #[track_caller]
    fn call_as_admin(&self, name: &str, arguments: Value) -> Value {
        let answer = self.server.call(self.admin_session, name, arguments).send();
        assert_eq!(answer.status, 200, "{}", answer.text());
        serde_json::from_slice(&answer.bytes).unwrap()
    }

    fn query(&self) -> ListQuery {
        ListQuery { organisation: Some(self.domain.into()), ..ListQuery::default() }
    }

    fn check_document_functions(&mut self, &Rights { usage, owner, writers, .. }: &Rights) {
        self.check_call("list-documents", PEOPLE, json!({"kind": usage.kind, "query": self.query()}));
        let Stored { address, body, etag } = self.store(usage, owner);
        for name in ["read-document", "read-abridged-group", "list-references"] {
            self.check_call(name, PEOPLE, json!({"address": address}));
        }
        self.check_call("delete-document", writers, json!({"address": address, "etag": etag}));
        let new =
            json!({"kind": usage.kind, "organisation": self.domain, "address": address, "etag": null, "body": body});
        self.check_call("save-document", writers, new);
        // Naming one's own organisation must not open another's document.
        let etag = self.store(usage, owner).etag;
        let changed =
            json!({"kind": usage.kind, "organisation": FIRE, "address": address, "etag": etag, "body": body + " "});
        self.check_call("save-document", writers, changed);
    }

    fn check_member_functions(&mut self) {
        let domain = self.domain;
        let group = format!("sip:engine-1@{domain}");
        self.admin.put(&Address::of_group(&group).to_string(), GROUP.media_type, example(&GROUP).replace(FIRE, domain));
        self.check_call("list-members", PEOPLE, json!({"group": group, "query": self.query()}));
        let changes = json!([{"group": group, "user": "unit-12", "details": {}}]);
        self.check_call("preview-task", SUPERVISORS, json!({"task": {"SetMembers": {"changes": changes}}}));
        let grant = json!({"mcptt_id": format!("sip:unit-13@{domain}"), "granted": true});
        self.check_call("set-alias-grant", SUPERVISORS, grant);
    }

    fn check_team_functions(&mut self) {
        let domain = self.domain;
        let name = format!("Team of {}", self.role.map_or("nobody", Role::name));
        let request = json!({"organisation": domain, "operation": {"AddTeam": {"name": name}}});
        let fingerprint =
            self.call_as_admin("preview-request", json!({"request": request}))["preview"]["fingerprint"].take();
        let arguments = json!({"request": request, "fingerprint": fingerprint});
        self.server.call(self.admin_session, "apply-request", arguments).send();
        let address = self.store(&USER_PROFILE, "unit-15@").address;
        self.check_call("list-teams", PEOPLE, json!({"organisation": domain}));
        self.check_call("list-documents-with-remarks", PEOPLE, json!({"kind": "user-profile", "query": self.query()}));
        self.check_call("ask-to-move", SUPERVISORS, json!({"selection": {"These": [address]}}));

        let account = |prefix: &str| {
            let account = format!("{prefix}-{}-{domain}", self.role.map_or("nobody", Role::name));
            let password = "long enough";
            json!({"name": account, "role": "viewer", "organisation": domain, "password": password, "teams": [name]})
        };
        let existing = account("limited");
        let new = account("new-limited");
        self.call_as_admin("add-account-with-teams", existing.clone());
        self.check_call("add-account-with-teams", ADMINS, new);
        self.check_call("set-account-teams", ADMINS, json!({"name": existing["name"], "teams": []}));
        self.check_call("list-accounts-with-teams", ADMINS, json!({"query": self.query()}));
        let grant = json!({"label": "", "role": "viewer", "organisation": domain});
        self.check_call("issue-token-for", ADMINS, json!({"grant": grant, "teams": [name], "handset": null}));
        self.check_call("list-tokens-with-teams", ADMINS, json!({"query": self.query()}));
    }

    fn check_task_functions(&mut self) {
        let address = self.store(&USER_PROFILE, "unit-14@").address;
        let operation = json!({"Set": {"path": "ProfileName", "value": "Changed"}});
        let roster = json!([{"name": "a.csv", "bytes": BASE64_STANDARD.encode("mcptt_id\na")}]);
        for task in [
            json!({"Edit": {"kind": "user-profile", "selection": {"These": [address]}, "operation": operation}}),
            json!({"UseTemplate": {"selection": {"Matching": self.query()}, "template": "Default", "reset": false}}),
            json!({"Import": {"organisation": self.domain, "template": null, "files": roster}}),
            json!({"DeleteUser": {"mcptt_id": address.xui}}),
        ] {
            let preview = self.call_as_admin("preview-task", json!({"task": task}));
            self.check_call("preview-task", SUPERVISORS, json!({"task": task}));
            let arguments = json!({"task": task, "fingerprint": preview["fingerprint"], "reason": ""});
            self.check_call("apply-task", SUPERVISORS, arguments);
        }
    }

    fn check_import_functions(&mut self) {
        let import = json!({
            "organisation": self.domain,
            "template": null,
            "files": [{"name": "b.csv", "bytes": BASE64_STANDARD.encode("Badge\nb")}],
            "put_in_order": false,
            "reading": {"encoding": null, "map": [["Badge", "mcptt_id"]], "strict": false},
        });
        let preview = self.call_as_admin("preview-import-task", json!({"import": import}));
        self.check_call("preview-import-task", SUPERVISORS, json!({"import": import}));
        let arguments = json!({"import": import, "fingerprint": preview[0]["fingerprint"], "reason": ""});
        self.check_call("apply-import-task", SUPERVISORS, arguments);
    }

    fn check_organisation_functions(&mut self) {
        let organisation = Organisation { domain: self.domain.into(), ..Organisation::default() };
        let police = "police.example.org";
        self.check_call("list-organisations", PEOPLE, json!({"query": self.query()}));
        self.check_call("update-organisation", ADMINS, json!({"organisation": organisation}));
        self.check_call("add-organisation", &[Admin], json!({"domain": police, "name": ""}));
        self.check_call("delete-organisation", &[Admin], json!({"domain": police}));
        self.check_call("add-organisation-for", &[Admin], json!({"release": "24.484", "domain": police, "name": ""}));
        self.check_call("delete-organisation", &[Admin], json!({"domain": police}));
    }

    fn check_account_functions(&mut self) {
        let domain = self.domain;
        let name = format!("{}-{domain}", self.role.map_or("nobody", Role::name));
        let password = "long enough";
        let viewer = |name: &str| json!({"name": name, "role": "viewer", "organisation": domain, "password": password});
        let admin =
            json!({"name": format!("root-{name}"), "role": "admin", "organisation": null, "password": password});
        self.call_as_admin("add-account", viewer(&name));
        self.check_call("list-accounts", ADMINS, json!({"query": self.query()}));
        self.check_call("add-account", ADMINS, viewer(&format!("new-{name}")));
        self.check_call("add-account", &[Admin], admin);
        self.check_call("reset-password", ADMINS, json!({"name": name, "password": password}));
        self.check_call("set-account-disabled", ADMINS, json!({"name": name, "disabled": true}));
        self.check_call("delete-account", ADMINS, json!({"name": name}));
    }

    fn check_token_functions(&mut self) {
        let domain = self.domain;
        let token = self.server.client(&format!("--role viewer --org {domain}")).token;
        let server_grant = json!({"label": "", "role": "server", "organisation": domain});
        self.check_call("list-tokens", ADMINS, json!({"query": self.query()}));
        self.check_call("issue-token", ADMINS, json!({"grant": server_grant}));
        self.check_call("issue-token", &[Admin], json!({"grant": {"label": "", "role": "admin"}}));
        self.check_call("revoke-token", ADMINS, json!({"id": token_id(&token)}));
    }
}
