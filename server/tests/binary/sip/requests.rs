//! Which requests are accepted, and what the others are answered.

use std::cell::RefCell;

use common::usage::USER_PROFILE;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::{Agent, Dialog, EAGER, Message, NO_SUCH_SUBSCRIPTION, Scene, UNIT_11};
use crate::support::PROFILE_PATH;

fn good_request(scene: &Scene) -> String {
    scene.profile_dialog().next_request()
}

fn with_header(scene: &Scene, name: &str, value: &str) -> String {
    scene.profile_dialog().header(name, value).next_request()
}

fn with_further_part(scene: &Scene, head: &str, content: &str) -> String {
    let mut dialog = scene.profile_dialog();
    dialog.body = dialog.body.replace("--part--", &format!("--part\r\n{head}\r\n\r\n{content}\r\n--part--"));
    dialog.next_request()
}

fn direct_dialog(scene: &Scene, uri: &str) -> Dialog {
    Dialog::direct(uri).header("Authorization", &format!("Bearer {}", scene.handset.token))
}

fn as_options(request: String) -> String {
    request.replace("SUBSCRIBE", "OPTIONS")
}

/// A string cannot hold a byte that is not UTF-8, so a tilde stands for one.
fn with_binary_for_tildes(request: &str) -> Vec<u8> {
    Vec::from_iter(request.bytes().map(|byte| if byte == b'~' { 0xff } else { byte }))
}

fn answer_to(agent: &mut Agent, request: &str) -> Message {
    agent.send(with_binary_for_tildes(request));
    agent.receive()
}

#[test]
fn a_wrong_request_is_refused_with_its_reason() {
    let scene = Scene::new(EAGER);
    let good = || good_request(&scene);
    let direct = |uri: &str| direct_dialog(&scene, uri).next_request();
    let encoded_head = "Content-Type: application/resource-lists+xml\r\nContent-Transfer-Encoding: base64";
    for mut agent in [scene.udp(), scene.tcp()] {
        let mut unknown_dialog = Dialog { to: "<sip:a@b>;tag=unknown".into(), ..scene.profile_dialog() };
        let mut binary_body = scene.profile_dialog().header("Content-Type", "application/octet-stream");
        binary_body.body = "?~".into();
        for (request, status, reason) in [
            (with_header(&scene, "Content-Type", "multipart/mixed;boundary=other"), 400, "no closing boundary"),
            (with_header(&scene, "Expires", "-1"), 400, "Expires must be a number"),
            (with_header(&scene, "Contact", ""), 400, "needs a Contact"),
            (good().replace("</list>", "</lisp>"), 400, "</list> is needed here"),
            (good().replace("1 SUBSCRIBE", "1 INVITE"), 400, "CSeq must be a number and the request's method"),
            (good().replace("tag=ours", "tag=a\nb"), 400, "without control characters"),
            (direct(UNIT_11), 400, "give the request URI an auid parameter"),
            (direct(&format!("{UNIT_11};auid=unknown")), 404, "No application usage has this AUID"),
            (with_header(&scene, "Accept", "application/pidf+xml"), 406, "Accept must have"),
            (with_header(&scene, "Accept", "application/xcap-diff+xml;q=0"), 406, "Accept must have"),
            (scene.handset_dialog(&["a"; 501]).next_request(), 413, "limit of 500 entries"),
            (with_further_part(&scene, encoded_head, "PA=="), 415, "A part must not be encoded"),
            (binary_body.next_request(), 415, "The body must be a resource list"),
            (good().replacen("sip:", "mailto:", 1), 416, "SIP or TEL"),
            (unknown_dialog.next_request(), 481, NO_SUCH_SUBSCRIPTION),
            (good().replace("SUBSCRIBE", "DANCE"), 501, "The method is not known"),
            (good().replacen("SIP/2.0", "SIP/3.0", 1), 505, "The version must be SIP/2.0"),
        ] {
            answer_to(&mut agent, &request).assert_refused(status, reason);
        }
    }
}

/// A refusal with a header that tells the client what to send instead.
struct Guidance {
    requests: Vec<String>,
    status: u16,
    reason: &'static str,
    header: &'static str,
    value: &'static str,
}

fn guidance_cases(scene: &Scene) -> Vec<Guidance> {
    let required_head = "Content-Type: application/foo\r\nContent-Disposition: render;handling=required";
    vec![
        Guidance {
            requests: vec![Dialog::bare_list(&[PROFILE_PATH]).next_request()],
            status: 401,
            reason: "Send an access token",
            header: "WWW-Authenticate",
            value: "Bearer",
        },
        Guidance {
            requests: vec![good_request(scene).replace("SUBSCRIBE", "INVITE")],
            status: 405,
            reason: "only takes subscriptions",
            header: "Allow",
            value: "SUBSCRIBE",
        },
        Guidance {
            // "e" is the compact name of Content-Encoding.
            requests: vec![
                with_header(scene, "Content-Encoding", "gzip"),
                with_header(scene, "e", "identity, deflate"),
                as_options(with_header(scene, "e", "gzip")),
            ],
            status: 415,
            reason: "The body must not be compressed",
            header: "Accept-Encoding",
            value: "identity",
        },
        Guidance {
            requests: vec![with_header(scene, "Content-Type", "text/plain")],
            status: 415,
            reason: "The body must be a resource list",
            header: "Accept",
            value: "application/resource-lists+xml",
        },
        Guidance {
            requests: vec![with_further_part(scene, required_head, "PA==")],
            status: 415,
            reason: "A required part is of another type",
            header: "Accept",
            value: "application/resource-lists+xml",
        },
        Guidance {
            requests: vec![with_header(scene, "Require", "eventlist")],
            status: 420,
            reason: "No extension is supported",
            header: "Unsupported",
            value: "eventlist",
        },
        Guidance {
            requests: vec![as_options(with_header(scene, "Require", "a, b"))],
            status: 420,
            reason: "No extension is supported",
            header: "Unsupported",
            value: "a, b",
        },
        Guidance {
            requests: vec![with_header(scene, "Event", "presence"), with_header(scene, "Event", "")],
            status: 489,
            reason: "The event package must be xcap-diff",
            header: "Allow-Events",
            value: "xcap-diff",
        },
    ]
}

#[test]
fn a_refusal_has_the_header_that_says_what_to_send_instead() {
    let scene = Scene::new(EAGER);
    for mut agent in [scene.udp(), scene.tcp()] {
        for case in guidance_cases(&scene) {
            for request in &case.requests {
                let answer = answer_to(&mut agent, request);
                answer.assert_refused(case.status, case.reason);
                assert!(answer.header(case.header).contains(case.value), "{request}\n{}", answer.head);
            }
        }
    }
}

#[test]
fn the_answer_to_options_says_what_is_supported() {
    let scene = Scene::new(EAGER);
    for mut agent in [scene.udp(), scene.tcp()] {
        let answer = answer_to(&mut agent, &as_options(good_request(&scene)));
        assert_eq!(answer.status(), 200);
        assert_eq!(answer.header("Allow-Events"), "xcap-diff");
        assert!(answer.header("Accept").contains("application/resource-lists+xml"));
    }
}

#[test]
fn what_the_standard_allows_is_accepted() {
    let scene = Scene::new(EAGER);
    for mut agent in [scene.udp(), scene.tcp()] {
        let mut folded_header =
            scene.profile_dialog().header("Event", "xcap-diff\r\n\t;id=1").header("Content-Encoding", "identity");
        let mut extensions_not_required_of_us =
            scene.profile_dialog().header("Supported", "eventlist").header("Proxy-Require", "sec-agree");
        let mut optional_body = direct_dialog(&scene, &format!("{UNIT_11};auid={}", USER_PROFILE.auid))
            .header("Content-Type", "text/plain")
            .header("Content-Disposition", "render;handling=optional");
        optional_body.body = "A note.".into();
        let binary_part = with_further_part(&scene, "Content-Type: application/mikey", "~");
        let compact_names = good_request(&scene)
            .replace("\nVia:", "\nv:")
            .replace("\nEvent:", "\no:")
            .replace("\nCall-ID:", "\ni:")
            .replace("\nContent-Length:", "\nl:");
        for request in [
            folded_header.next_request(),
            extensions_not_required_of_us.next_request(),
            optional_body.next_request(),
            binary_part,
            compact_names,
        ] {
            assert_eq!(agent.subscribe_with(with_binary_for_tildes(&request)).items().len(), 1, "{request}");
        }
    }
}

#[test]
fn a_request_may_come_over_a_connection_in_small_pieces() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.tcp();
    for piece in format!("\r\n{}", good_request(&scene)).as_bytes().chunks(7) {
        agent.send(piece);
    }
    assert_eq!(agent.receive().status(), 200);
    assert_eq!(agent.notified().items().len(), 1);
}

#[test]
fn no_message_takes_the_listener_down() {
    let scene = Scene::new(EAGER);
    let replacement = prop::sample::select(vec![
        &b"\xff"[..],
        b"\0",
        b"\r\n",
        b"\r\n\r\n",
        b";",
        b"<",
        b"\"",
        b":",
        b" ",
        b"",
        "é".as_bytes(),
        b"99999999999999999999",
    ]);
    let damage = prop::collection::vec((any::<prop::sample::Index>(), 0..12_usize, replacement), 1..4);
    let config = Config { cases: 300, rng_seed: RngSeed::Fixed(5875), failure_persistence: None, ..Config::default() };
    // A new probe in each round could be given the port of an earlier sender, and with it that one's answer.
    let probe = RefCell::new(scene.udp());
    let outcome = TestRunner::new(config).run(&damage, |damage| {
        let mut request = Dialog::with_token("unknown", &[PROFILE_PATH]).next_request().into_bytes();
        for (place, length, replacement) in damage {
            let start = place.index(request.len());
            request.splice(start..request.len().min(start + length), replacement.iter().copied());
        }
        scene.udp().send(&request);
        scene.tcp().send(&request);
        // The probe has no token, so that the many rounds leave no subscriptions behind.
        probe.borrow_mut().ask(&mut Dialog::bare_list(&[PROFILE_PATH])).assert_refused(401, "Send an access token");
        Ok(())
    });
    outcome.unwrap();
    assert_eq!(scene.tcp().subscribe(&mut scene.profile_dialog()).items().len(), 1);
}
