//! The limits of the console, XCAP and the command line, each just inside and just outside. docs/limits.md lists them.
//! The largest are tested against the release build, in `end2end/tests/limits.spec.ts`.

use common::usage::{RESOURCE_LISTS, UE_CONFIG};
use common::wire::task::{File, Task};
use common::xml::{MAX_BYTES, MAX_DEPTH};
use serde_json::json;

use crate::http::Response;
use crate::support::{
    ATTRIBUTE, FIRE, FORM, Installation, LISTS_PATH, Server, address_book, assert_contains, conflict, example,
};

fn import_of(name: &str, text: String) -> serde_json::Value {
    let files = vec![File { name: name.into(), bytes: text.into() }];
    json!({"task": Task::Import { organisation: FIRE.into(), template: None, files }})
}

/// Offers an address book in each of the ways in which a document can come in. Returns each way's name and outcome.
fn offer_in_every_way(server: &Server, text: &str) -> [(&'static str, Result<(), String>); 5] {
    let cookie = server.session(&format!("root-{}", text.len()), "--role admin");
    let answered = |answer: Response| if answer.status < 300 { Ok(()) } else { Err(answer.text().to_owned()) };
    let command = |arguments: &str| {
        let output = server.installation.run(arguments);
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        if output.status.success() { Ok(()) } else { Err(printed) }
    };
    let address =
        json!({"auid": RESOURCE_LISTS.auid, "xui": "sip:unit-12@fire.example.org", "name": text.len().to_string()});
    let save = json!({"kind": "resource-lists", "organisation": FIRE, "address": address, "etag": null, "body": text});
    let preview = server.call(&cookie, "preview-task", import_of("unit-13.xml", text.into())).send();
    let can_apply = preview.text().contains(r#""can_apply":true"#);
    server.installation.write("unit-14.xml", text);
    [
        ("XCAP", answered(server.admin().put(LISTS_PATH, RESOURCE_LISTS.media_type, text))),
        ("the console's save", answered(server.call(&cookie, "save-document", save).send())),
        ("the console's import", if can_apply { Ok(()) } else { Err(preview.text().to_owned()) }),
        ("import", command(&format!("import --org {FIRE} unit-14.xml"))),
        ("validate", command("validate unit-14.xml")),
    ]
}

#[track_caller]
fn assert_limit_holds_in_every_way(inside: &str, outside: &str, limit: &str) {
    let server = Server::start();
    for (way, outcome) in offer_in_every_way(&server, inside) {
        assert_eq!(outcome, Ok(()), "{way}");
    }
    for (way, outcome) in offer_in_every_way(&server, outside) {
        assert!(outcome.as_ref().is_err_and(|refusal| refusal.contains(limit)), "{way}: {outcome:?}");
    }
}

#[test]
fn a_document_may_be_4_mib() {
    // Each quote takes two bytes on its way from the browser.
    let sized = |bytes| address_book(bytes, 0).replace("  ", "\"\"");
    assert_limit_holds_in_every_way(&sized(MAX_BYTES), &sized(MAX_BYTES + 1), "limit of 4 MiB");
}

#[test]
fn a_document_may_be_64_levels_deep() {
    let nested = |levels: usize| {
        let lists = "<list>".repeat(levels - 1) + &"</list>".repeat(levels - 1);
        format!("<resource-lists xmlns='{}'>{lists}</resource-lists>", RESOURCE_LISTS.namespace.uri)
    };
    assert_limit_holds_in_every_way(&nested(MAX_DEPTH), &nested(MAX_DEPTH + 1), "limit of 64 levels");
}

#[test]
fn a_management_object_may_be_4_mib() {
    let installation = Installation::new();
    installation.write("radio.xml", example(&UE_CONFIG));
    let tree = installation.ok("mo export radio.xml");
    for (name, bytes) in [("inside.xml", MAX_BYTES), ("outside.xml", MAX_BYTES + 1)] {
        installation.write(name, tree.clone() + &" ".repeat(bytes - tree.len()));
    }
    installation.ok(&format!("mo import inside.xml --org {FIRE}"));
    assert!(installation.refusal(&format!("mo import outside.xml --org {FIRE}")).contains("limit of 4 MiB"));
}

#[test]
fn a_name_and_an_xui_may_be_512_bytes_over_xcap() {
    let (_server, admin) = Server::with_admin();
    let put = |xui_bytes: usize, name_bytes: usize| {
        let xui = format!("sip:{}@{FIRE}", "u".repeat(xui_bytes - "sip:@".len() - FIRE.len()));
        admin.put(
            &format!("org.3gpp.mcptt/users/{xui}/{}", "n".repeat(name_bytes)),
            UE_CONFIG.media_type,
            example(&UE_CONFIG),
        )
    };
    assert_eq!(put(512, 512).status, 201);
    for (refused, phrase) in [(put(513, 1), "invalid XUI"), (put(100, 513), "invalid document name")] {
        assert_eq!(conflict(&refused), phrase);
        assert_contains(refused.text(), "at most 512 bytes");
    }
}

#[test]
fn a_report_lists_at_most_50_errors() {
    let (_server, admin) = Server::with_admin();
    for (repeats, listed) in [(50, 50), (51, 50), (49, 49)] {
        let lists = "<list name='same'/>".repeat(repeats + 1);
        let book = format!("<resource-lists xmlns='{}'>{lists}</resource-lists>", RESOURCE_LISTS.namespace.uri);
        let report = admin.put(LISTS_PATH, RESOURCE_LISTS.media_type, book);
        assert_eq!(["<exists ", "<!-- "].map(|part| report.text().matches(part).count()), [listed; 2]);
    }
}

const ONE_HANDSET: &str = "handsets=352099001761481";

fn ask_for_a_package(server: &Server, cookie: &str, form: String) -> Response {
    let request = server.request("POST", &format!("/export/package.zip?organisation={FIRE}"));
    request.header("Cookie", cookie).body(FORM, form).send()
}

#[test]
fn a_pasted_list_may_be_64_kib() {
    let server = Installation::with_fire_service().serve("");
    let cookie = server.session("root", "--role admin");
    // An IMEI has 15 digits. Each line break counts as one byte, though it takes three in the form.
    let list = |bytes: usize| format!("{ONE_HANDSET}{}", "%0A".repeat(bytes - 15));
    assert!(ask_for_a_package(&server, &cookie, list(64 * 1024)).bytes.starts_with(b"PK"));
    let refused = ask_for_a_package(&server, &cookie, list(64 * 1024 + 1));
    assert_contains(refused.text(), "longer than the limit of 64 KiB");
}

#[test]
fn a_form_may_be_1_mib() {
    let server = Installation::with_fire_service().serve("");
    let cookie = server.session("root", "--role admin");
    let start = format!("{ONE_HANDSET}&padding=");
    let padded = |bytes: usize| format!("{start}{}", "a".repeat(bytes - start.len()));
    assert!(ask_for_a_package(&server, &cookie, padded(1 << 20)).bytes.starts_with(b"PK"));
    let refused = ask_for_a_package(&server, &cookie, padded((1 << 20) + 1));
    assert_eq!((refused.status, refused.text()), (413, "The form is larger than the limit of 1 MiB.\n"));
}

#[test]
fn a_user_may_store_32_mib_unless_the_operator_says_otherwise() {
    for (arguments, mebibytes) in [("", 32), ("--user-quota 4", 4)] {
        let server = Installation::with_fire_service().serve(arguments);
        let handset = server.handset();
        let put = |name: usize, bytes| {
            handset.put(&format!("{LISTS_PATH}-{name}"), RESOURCE_LISTS.media_type, address_book(bytes, 0))
        };
        // Each version counts 1 KiB besides its text.
        assert!((0..mebibytes / 4).all(|name| put(name, MAX_BYTES - 1024).status == 201));
        let refused = put(100, 200);
        assert_eq!(conflict(&refused), "storage quota exceeded");
        assert!(refused.text().contains(&format!("limit of {mebibytes} MiB")));
    }
}

#[test]
fn small_changes_to_a_large_address_book_do_not_grow_the_database_beyond_the_quota() {
    let server = Installation::on("quota.db").serve("--user-quota 2");
    server.installation.ok(&format!("org add {FIRE}"));
    let handset = server.handset();
    handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(250_000, 0));
    for number in 0..50 {
        let written = handset.put(&format!("{LISTS_PATH}/~~/*/list/@name"), ATTRIBUTE, format!("'{number:02}'"));
        assert_eq!(written.status, 200);
    }
    server.installation.ok("backup saved");
    assert!(server.installation.path("saved").metadata().unwrap().len() < 2560 * 1024);
}

#[test]
fn millions_of_empty_rows_and_cells_take_no_memory_to_speak_of() {
    let server = Server::start();
    let cookie = server.session("root", "--role admin");
    let before = server.peak_memory();
    let roster = format!("mcptt_id,name\n{}unit-1,Unit 1{}\n", ",\n".repeat(1_000_000), ",".repeat(4_000_000));
    assert!(
        server.call(&cookie, "preview-task", import_of("roster.csv", roster)).send().text().contains(r#""created":1,"#)
    );
    assert!(server.peak_memory() < before + 60, "{before} MiB have become {}", server.peak_memory());
}

#[test]
fn a_caller_has_32_mib_of_answers_on_their_way_and_the_next_waits_for_room() {
    let server = Server::start();
    let handset = server.handset();
    let admin = server.admin();
    handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(MAX_BYTES, 0));
    handset.get(LISTS_PATH);
    let before = server.peak_memory();
    let begun = |_| Some(handset.request("GET", LISTS_PATH).begin()).filter(|stream| stream.peek(&mut [0]).is_ok());
    let unread = Vec::from_iter((0..8).filter_map(begun));
    assert_eq!(unread.len(), 8);
    let waiting = Vec::from_iter((0..100).map(|_| handset.request("GET", LISTS_PATH).begin()));
    assert_eq!(admin.get(LISTS_PATH).status, 200);
    assert!(server.peak_memory() < before + 60, "{before} MiB have become {}", server.peak_memory());

    // A request that was really waiting finds its token revoked when its turn comes.
    server.revoke(&handset.token);
    drop(unread);
    // The kernel may have taken a few more answers whole.
    let refused =
        waiting.into_iter().map(|mut stream| Response::read(&mut stream).status).filter(|status| *status == 401);
    assert!(refused.count() > 80);
}
