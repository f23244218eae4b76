//! The limits of the console, XCAP and the command line, each just inside and just outside. docs/limits.md lists them.
//! The largest are tested against the release build, in `end2end/tests/limits.spec.ts`.

use common::usage::{RESOURCE_LISTS, UE_CONFIG};
use common::wire::task::{File, Task};
use common::xml::{MAX_BYTES, MAX_DEPTH};
use serde_json::json;

use crate::http::Response;
use crate::support::{FIRE, Installation, LISTS_PATH, Server, address_book, conflict, example};

fn import_of(name: &str, text: String) -> serde_json::Value {
    json!({"task": Task::Import { organisation: FIRE.into(), template: None, files: vec![File { name: name.into(), bytes: text.into() }] }})
}

/// What each door says to an address book: XCAP, the console's save and its import, `import` and `validate`.
/// `None` where it is accepted.
fn at_each_door(server: &Server, text: &str) -> [Option<String>; 5] {
    let cookie = server.session(&format!("root-{}", text.len()), "--role admin");
    let failure = |answer: crate::http::Response| (answer.status >= 300).then(|| answer.text().to_owned());
    let command = |arguments: &str| {
        let output = server.installation.run(arguments);
        (!output.status.success()).then(|| String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    };
    let address =
        json!({"auid": RESOURCE_LISTS.auid, "xui": "sip:unit-12@fire.example.org", "name": text.len().to_string()});
    let save = json!({"kind": "resource-lists", "organisation": FIRE, "address": address, "etag": null, "body": text});
    let preview = server.call(&cookie, "preview-task", import_of("unit-13.xml", text.into())).send();
    server.installation.write("unit-14.xml", text);
    [
        failure(server.client("--role admin").put(LISTS_PATH, RESOURCE_LISTS.media_type, text)),
        failure(server.call(&cookie, "save-document", save).send()),
        Some(preview.text().to_owned()).filter(|preview| !preview.contains(r#""can_apply":true"#)),
        command(&format!("import --org {FIRE} unit-14.xml")),
        command("validate unit-14.xml"),
    ]
}

#[track_caller]
fn assert_limit_at_each_door(inside: &str, outside: &str, limit: &str) {
    let server = Server::start();
    assert_eq!(at_each_door(&server, inside), [const { None }; 5]);
    for (door, refusal) in at_each_door(&server, outside).into_iter().enumerate() {
        assert!(refusal.as_ref().is_some_and(|refusal| refusal.contains(limit)), "door {door}: {refusal:?}");
    }
}

#[test]
fn a_document_has_4_mib() {
    // Each quote takes two bytes on its way from the browser.
    let sized = |bytes| address_book(bytes, 0).replace("  ", "\"\"");
    assert_limit_at_each_door(&sized(MAX_BYTES), &sized(MAX_BYTES + 1), "limit of 4 MiB");
}

#[test]
fn a_document_has_64_levels() {
    let nested = |levels: usize| {
        let lists = "<list>".repeat(levels - 1) + &"</list>".repeat(levels - 1);
        format!("<resource-lists xmlns='{}'>{lists}</resource-lists>", RESOURCE_LISTS.namespace.uri)
    };
    assert_limit_at_each_door(&nested(MAX_DEPTH), &nested(MAX_DEPTH + 1), "limit of 64 levels");
}

#[test]
fn a_management_object_has_4_mib() {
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
fn a_name_and_an_xui_have_512_bytes_over_xcap() {
    let server = Server::start();
    let admin = server.client("--role admin");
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
        assert!(conflict(&refused) == phrase && refused.text().contains("at most 512 bytes"), "{}", refused.text());
    }
}

#[test]
fn a_report_lists_50_errors() {
    let server = Server::start();
    let admin = server.client("--role admin");
    for (repeats, listed) in [(50, 50), (51, 50), (49, 49)] {
        let lists = "<list name='same'/>".repeat(repeats + 1);
        let book = format!("<resource-lists xmlns='{}'>{lists}</resource-lists>", RESOURCE_LISTS.namespace.uri);
        let report = admin.put(LISTS_PATH, RESOURCE_LISTS.media_type, book);
        assert_eq!(["<exists ", "<!-- "].map(|part| report.text().matches(part).count()), [listed; 2]);
    }
}

#[test]
fn a_pasted_list_has_64_kib_and_any_form_1_mib() {
    let server = Server::start();
    let cookie = server.session("root", "--role admin");
    let post = |form: String| {
        let request =
            server.request("POST", &format!("/export/package.zip?organisation={FIRE}")).header("Cookie", &cookie);
        request.body("application/x-www-form-urlencoded", form).send()
    };
    // Each line break takes three bytes in the form.
    let list = |bytes: usize| format!("handsets=352099001761481{}", "%0A".repeat(bytes - 15));
    assert!(post(list(64 * 1024)).bytes.starts_with(b"PK"));
    assert!(post(list(64 * 1024 + 1)).text().contains("longer than the limit of 64 KiB"));
    let padded = |bytes: usize| format!("{}&padding={}", list(15), "a".repeat(bytes - list(15).len() - 9));
    assert!(post(padded(1 << 20)).bytes.starts_with(b"PK"));
    assert_eq!(post(padded((1 << 20) + 1)).text(), "The form is larger than the limit of 1 MiB.\n");
}

#[test]
fn a_user_stores_32_mib_unless_the_operator_says_otherwise() {
    for (arguments, mebibytes) in [("", 32), ("--user-quota 4", 4)] {
        let server = Installation::with_organisations().serve(arguments);
        let handset = server.client("--role user --user sip:unit-11@fire.example.org");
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
    let handset = server.client("--role user --user sip:unit-11@fire.example.org");
    handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(250_000, 0));
    for number in 0..50 {
        let written =
            handset.put(&format!("{LISTS_PATH}/~~/*/list/@name"), crate::support::ATTRIBUTE, format!("'{number:02}'"));
        assert_eq!(written.status, 200);
    }
    server.installation.ok("backup saved");
    assert!(server.installation.0.path().join("saved").metadata().unwrap().len() < 5 << 19);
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
    let handset = server.client("--role user --user sip:unit-11@fire.example.org");
    let admin = server.client("--role admin");
    handset.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(MAX_BYTES, 0));
    handset.get(LISTS_PATH);
    let before = server.peak_memory();
    let begun = |_| Some(handset.request("GET", LISTS_PATH).begin()).filter(|stream| stream.peek(&mut [0]).is_ok());
    let unread = Vec::from_iter((0..8).filter_map(begun));
    assert_eq!(unread.len(), 8);
    let waiting = Vec::from_iter((0..100).map(|_| handset.request("GET", LISTS_PATH).begin()));
    assert_eq!(admin.get(LISTS_PATH).status, 200);
    assert!(server.peak_memory() < before + 60, "{before} MiB have become {}", server.peak_memory());

    server.installation.ok(&format!("token revoke {}", handset.token.split('_').nth(1).unwrap()));
    drop(unread);
    // The kernel may have taken a few more answers whole.
    let refused =
        waiting.into_iter().map(|mut stream| Response::read(&mut stream).status).filter(|status| *status == 401);
    assert!(refused.count() > 80);
}
