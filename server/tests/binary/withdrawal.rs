//! Every way of taking access away, against everything that is held open or remembered. Access is always taken away
//! through the first node or a command, and everything is held on both nodes.

use std::io::{BufRead, BufReader, Read};
use std::net::TcpStream;

use common::usage::{RESOURCE_LISTS, UE_CONFIG};
use common::wire::records::ListQuery;
use common::wire::task::Task;
use jsonwebtoken::Algorithm;
use serde_json::json;

use crate::http::{Request, Response};
use crate::identity::{NOT_SIGNED, OIDC, Signer, key_set};
use crate::sip::EAGER;
use crate::sip::agent::{Agent, Dialog};
use crate::support::{
    FIRE, FORM, Installation, NOT_ALLOWED, PASSWORD, Server, UE_CONFIG_PATH, UNKNOWN_TOKEN, address_book, cookie,
    eventually, example,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Credential {
    Session,
    Token,
    AccessToken,
    AssertedIdentity,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Disable,
    Delete,
    DisableThenDelete,
    Revoke,
    ResetPassword,
    ChangePassword,
    SignOut,
    WithdrawKey,
    Expire,
}

const WAYS_FOR_EACH_CREDENTIAL: [(Credential, &[Way]); 4] = {
    use Way::{
        ChangePassword, Delete, Disable, DisableThenDelete, Expire, ResetPassword, Revoke, SignOut, WithdrawKey,
    };
    [
        (Credential::Session, &[Disable, Delete, ResetPassword, ChangePassword, SignOut, Expire]),
        (Credential::Token, &[Disable, Delete, Revoke]),
        (Credential::AccessToken, &[Disable, Delete, DisableThenDelete, Expire, WithdrawKey]),
        (Credential::AssertedIdentity, &[Disable, Delete, DisableThenDelete]),
    ]
};

/// This leaves a slow machine enough time to open everything before the token expires.
const LIFETIME_OF_A_BRIEF_TOKEN: u64 = 8;

struct Cluster {
    nodes: [Server; 2],
    signer: Signer,
    admin_session: String,
}

/// Whoever is to lose their access.
struct Holder {
    credential: Credential,
    name: String,
    mcptt_id: String,
    /// The cookie or the token.
    secret: String,
}

/// The answer that a request must get once access has been taken away.
#[derive(Clone, Copy)]
struct Refusal {
    status: u16,
    reason: &'static str,
}

impl Refusal {
    fn expected(credential: Credential, way: Way) -> Self {
        match (credential, way) {
            (Credential::Session, _) => Self { status: 401, reason: "SignedOut" },
            (Credential::Token, Way::Delete | Way::Revoke) => Self { status: 401, reason: UNKNOWN_TOKEN },
            (_, Way::Expire) => Self { status: 401, reason: "The token has expired." },
            (_, Way::WithdrawKey) => Self { status: 401, reason: NOT_SIGNED },
            _ => Self { status: 403, reason: NOT_ALLOWED },
        }
    }
}

/// Something that worked when it was opened. Calling it asserts that it no longer does.
type Held<'h> = Box<dyn FnOnce() + 'h>;

impl Cluster {
    fn start() -> Self {
        let installation = Installation::with_organisations();
        let signer = Signer::new(&installation, "key", Algorithm::ES256);
        installation.write("keys.json", key_set(&signer));
        let arguments = format!("{EAGER} {OIDC} keys.json --trusted-proxy 127.0.0.1");
        let nodes = [(); 2].map(|()| installation.clone().serve_logged(&arguments));
        nodes[0].admin().store(UE_CONFIG_PATH, &UE_CONFIG);
        Self { admin_session: nodes[0].session("chief", "--role admin"), nodes, signer }
    }

    fn holder(&self, credential: Credential, way: Way) -> Holder {
        let name = format!("{credential:?}-{way:?}").to_lowercase();
        let mcptt_id = format!("sip:{name}@{FIRE}");
        let first = &self.nodes[0];
        first.installation.ok(&format!("user add {mcptt_id} --org {FIRE}"));
        let lifetime = if way == Way::Expire { LIFETIME_OF_A_BRIEF_TOKEN } else { 3600 };
        let secret = match credential {
            Credential::Session => first.session(&name, &format!("--role org-admin --org {FIRE}")),
            Credential::Token => first.client(&format!("--role user --user {mcptt_id}")).token,
            Credential::AccessToken => self
                .signer
                .token(json!({"mcptt_id": mcptt_id, "exp": jsonwebtoken::get_current_timestamp() + lifetime})),
            Credential::AssertedIdentity => String::new(),
        };
        Holder { credential, name, mcptt_id, secret }
    }

    fn take_away(&self, holder: &Holder, way: Way) {
        let Holder { credential, name, mcptt_id, secret } = holder;
        let first = &self.nodes[0];
        let run = |command: String| drop(first.installation.ok(&command));
        let succeeds = |request: Request| assert!(request.send().status < 400);
        match (credential, way) {
            (Credential::Session, Way::Disable) => run(format!("account disable {name}")),
            (Credential::Session, Way::Delete) => {
                succeeds(first.call(&self.admin_session, "delete-account", json!({"name": name})))
            }
            (Credential::Session, Way::Expire) => first.installation.with_backend(async |cms| {
                let id = secret.split_once('=').unwrap().1;
                let (data, _) = cms.load_session(id).await.unwrap().unwrap();
                cms.update_session(id, &data, cms.now()).await.unwrap();
            }),
            (_, Way::ResetPassword) => run(format!("account reset-password {name} --password-stdin")),
            (_, Way::ChangePassword) => {
                let elsewhere = cookie(&first.sign_in(name, PASSWORD).send());
                let form = format!("current={PASSWORD}&password=another+one&repeated=another+one");
                succeeds(first.request("POST", "/password").header("Cookie", &elsewhere).body(FORM, form));
            }
            (_, Way::SignOut) => succeeds(first.request("POST", "/sign-out").header("Cookie", secret)),
            (_, Way::Revoke) => first.revoke(secret),
            (_, Way::Disable) => {
                first.apply(&self.admin_session, Task::SetUserDisabled { mcptt_id: mcptt_id.clone(), disabled: true })
            }
            (_, Way::Delete) => first.apply(&self.admin_session, Task::DeleteUser { mcptt_id: mcptt_id.clone() }),
            (_, Way::DisableThenDelete) => {
                [Way::Disable, Way::Delete].into_iter().for_each(|way| self.take_away(holder, way))
            }
            (_, Way::WithdrawKey | Way::Expire) => {
                if way == Way::WithdrawKey {
                    let successor = Signer::new(&first.installation, "key", Algorithm::ES256);
                    first.installation.write("keys.json", key_set(&successor));
                }
                // Only these two ways may take a while. All the others must count at once.
                for node in &self.nodes {
                    eventually("the token's end", || holder.xcap(node, "GET", UE_CONFIG_PATH).send().status == 401);
                }
            }
        }
    }
}

impl Holder {
    fn xcap(&self, node: &Server, method: &str, path: &str) -> Request {
        let request = node.anonymous(method, path);
        match self.credential {
            Credential::AssertedIdentity => request.header("X-3GPP-Asserted-Identity", &self.mcptt_id),
            _ => request.header("Authorization", &format!("Bearer {}", self.secret)),
        }
    }

    fn hold<'h>(&'h self, node: &'h Server, refusal: Refusal) -> Vec<Held<'h>> {
        if self.credential == Credential::Session {
            let call = node.call(&self.secret, "list-tokens", json!({"query": ListQuery::default()}));
            return vec![self.page(node), repeated(call.clone(), refusal), half_sent(call, refusal), self.events(node)];
        }
        let write = self.xcap(node, "PUT", &format!("resource-lists/users/{}/index", self.mcptt_id));
        vec![
            repeated(self.xcap(node, "GET", UE_CONFIG_PATH), refusal),
            repeated(self.xcap(node, "GET", &format!("{UE_CONFIG_PATH}/~~/*/@domain")), refusal),
            half_sent(write.body(RESOURCE_LISTS.media_type, address_book(200, 0)), refusal),
            self.subscription(node),
        ]
    }

    fn page<'h>(&'h self, node: &'h Server) -> Held<'h> {
        let open = || node.page(&self.secret, "/tokens");
        assert_eq!([open().status, open().status], [200; 2]);
        Box::new(move || open().assert_leads_to_sign_in())
    }

    fn events(&self, node: &Server) -> Held<'_> {
        let target = "/events?auid=org.3gpp.mcptt&xui=sip:fire.example.org&name=ue-config/default";
        let mut stream = BufReader::new(node.request("GET", target).header("Cookie", &self.secret).begin());
        // A stream begins with two events: the document's version and its status.
        let lines = stream.by_ref().lines().map(Result::unwrap);
        let opening = Vec::from_iter(lines.filter(|line| line.starts_with("data:")).take(2));
        assert_eq!(opening.len(), 2);
        Box::new(move || {
            let mut rest = String::new();
            stream.read_to_string(&mut rest).unwrap();
            // Any write while the session still lasts, even a sign-in, makes the stream repeat the version.
            let is_news = |line: &str| line.starts_with("data:") && line != opening[0];
            assert!(!rest.lines().any(is_news), "{rest}");
        })
    }

    fn subscription(&self, node: &Server) -> Held<'_> {
        let mut agent = Agent::udp(&node.printed_after("SIP over UDP and TCP: "));
        let mut dialog = match self.credential {
            Credential::AssertedIdentity => {
                Dialog::bare_list(&[UE_CONFIG_PATH]).header("P-Asserted-Identity", &self.mcptt_id)
            }
            _ => Dialog::with_token(&self.secret, &[UE_CONFIG_PATH]),
        };
        assert_eq!(agent.subscribe(&mut dialog).items().len(), 1);
        Box::new(move || {
            let last = agent.notified();
            assert!(
                last.header("Subscription-State").starts_with("terminated") && last.body.is_empty(),
                "{}",
                last.head
            );
            assert_eq!(agent.ask(&mut dialog).status(), 481);
        })
    }
}

/// Sends the request twice, so that every cache has seen it.
fn repeated<'h>(request: Request, refusal: Refusal) -> Held<'h> {
    assert_eq!([request.send().status, request.send().status], [200; 2]);
    Box::new(move || request.send().assert_refused(refusal.status, refusal.reason))
}

/// Sends only the head, so that the server accepts the credential and then waits for the body.
fn half_sent<'h>(request: Request, refusal: Refusal) -> Held<'h> {
    let request = request.header("Expect", "100-continue");
    let mut stream: TcpStream = request.begin();
    assert_eq!(Response::read(&mut stream).status, 100);
    Box::new(move || request.finish(stream).assert_refused(refusal.status, refusal.reason))
}

#[test]
fn access_ends_everywhere_whichever_way_it_is_taken_away() {
    let cluster = Cluster::start();
    let admin = cluster.nodes[0].admin();
    for (credential, way) in WAYS_FOR_EACH_CREDENTIAL
        .into_iter()
        .flat_map(|(credential, ways)| ways.iter().map(move |way| (credential, *way)))
    {
        println!("{credential:?}, {way:?}");
        let holder = cluster.holder(credential, way);
        let refusal = Refusal::expected(credential, way);
        let held = Vec::from_iter(cluster.nodes.iter().flat_map(|node| holder.hold(node, refusal)));
        cluster.take_away(&holder, way);
        // Whatever is still open would be told of this change.
        let news = format!("{}<!-- {} -->", example(&UE_CONFIG), holder.name);
        assert_eq!(admin.put(UE_CONFIG_PATH, UE_CONFIG.media_type, news).status, 200);
        held.into_iter().for_each(|assert_ended| assert_ended());
    }
}
