//! Several processes on one database, and what is left when one is killed.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::sync::Mutex;

use common::usage::{RESOURCE_LISTS, USER_PROFILE};

use crate::http::Response;
use crate::support::{
    Client, ELEMENT, Installation, LISTS_PATH, PASSWORD, PROFILE_PATH, Server, THROTTLED, UNKNOWN_TOKEN,
    WRONG_PASSWORD, counter, eventually, set_counter,
};

fn value_of(response: &Response) -> u32 {
    response.text().split("name=\"").nth(1).unwrap().split('"').next().unwrap().parse().unwrap()
}

fn two_nodes() -> ([Server; 2], [Client; 2]) {
    let (first, client) = Server::with_admin();
    let second = first.beside("");
    let other = second.client_with(&client.token);
    ([first, second], [client, other])
}

#[test]
fn nodes_start_together_on_an_empty_database() {
    let installation = Installation::new();
    let servers = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| installation.clone().serve("--sip-listen 127.0.0.1:0")))
            .map(|start| start.join().unwrap())
    });
    assert_eq!(servers.each_ref().map(|server| server.request("GET", "/healthz").send().status), [200; 4]);
}

#[test]
fn a_read_sees_the_write_that_the_other_node_has_just_acknowledged() {
    let (_servers, clients) = two_nodes();
    let node = format!("{LISTS_PATH}/~~/resource-lists/list");
    set_counter(&clients[0], 0);
    std::thread::scope(|scope| {
        // These readers keep refilling both caches, so that the writes race with them.
        for client in &clients {
            scope.spawn(|| assert!((0..300).map(|_| value_of(&client.get(LISTS_PATH))).is_sorted()));
        }
        for (value, (writer, reader)) in (1..=150).zip([(0, 1), (0, 1), (1, 0)].into_iter().cycle()) {
            assert_eq!(set_counter(&clients[writer], value).status, 200);
            assert_eq!([LISTS_PATH, &node].map(|path| value_of(&clients[reader].get(path))), [value; 2]);
        }
    });
}

#[test]
fn conditional_writes_through_two_nodes_lose_no_update() {
    let (_servers, clients) = two_nodes();
    set_counter(&clients[0], 0);
    let count_up = |client: &Client| {
        let read = client.get(LISTS_PATH);
        let write = client.request("PUT", LISTS_PATH).header("If-Match", read.header("etag"));
        write.body(RESOURCE_LISTS.media_type, counter(value_of(&read) + 1)).send().status
    };
    let statuses = std::thread::scope(|scope| {
        let writers = [0, 1, 0, 1, 0, 1].map(|node| &clients[node]);
        writers
            .map(|client| scope.spawn(move || [(); 30].map(|()| count_up(client))))
            .map(|writer| writer.join().unwrap())
    });
    let accepted = statuses.as_flattened().iter().filter(|status| **status == 200).count();
    assert_eq!(BTreeSet::from_iter(statuses.as_flattened()), BTreeSet::from([&200, &412]));
    assert_eq!(value_of(&clients[1].get(LISTS_PATH)) as usize, accepted);
}

#[test]
fn killing_a_node_during_writes_loses_none_that_it_acknowledged() {
    let ([first, _second], [client, other]) = two_nodes();
    let acknowledged = Mutex::new(Vec::new());
    set_counter(&client, 0);
    let add = |client: &Client, uri: String| {
        let put = client.request("PUT", &format!("{LISTS_PATH}/~~/resource-lists/list/entry%5B@uri=%22{uri}%22%5D"));
        let status = put.body(ELEMENT, format!("<entry uri=\"{uri}\"/>")).try_send()?.status;
        assert_eq!(status, 201);
        acknowledged.lock().unwrap().push(uri);
        Some(())
    };
    std::thread::scope(|scope| {
        let writers = [0, 1, 2, 3, 4, 5].map(|writer| {
            let client = &client;
            scope.spawn(move || (0..2000).try_for_each(|number| add(client, format!("sip:{writer}-{number}@a.org"))))
        });
        eventually("some writes", || acknowledged.lock().unwrap().len() >= 100);
        first.signal("KILL");
        assert_eq!(writers.map(|writer| writer.join().unwrap()), [None; 6]);
    });
    add(&other, "sip:afterwards@a.org".into()).unwrap();
    let kept = other.get(LISTS_PATH);
    let again = first.restart();
    assert!(acknowledged.lock().unwrap().iter().all(|uri| kept.text().contains(&format!("\"{uri}\""))));
    assert_eq!(again.client_with(&client.token).get(LISTS_PATH).bytes, kept.bytes);
}

#[test]
fn a_revoked_token_stops_working_on_every_node_at_once() {
    let ([first, _second], clients) = two_nodes();
    clients[0].store(PROFILE_PATH, &USER_PROFILE);
    // The second read of each node comes from its cache.
    for client in clients.iter().chain(&clients) {
        assert_eq!(client.get(PROFILE_PATH).status, 200);
    }
    first.revoke(&clients[0].token);
    for client in &clients {
        client.get(PROFILE_PATH).assert_refused(401, UNKNOWN_TOKEN);
    }
}

#[test]
fn a_session_begins_and_ends_on_every_node_at_once() {
    let ([first, second], _) = two_nodes();
    let cookie = first.session("chief", "--role admin");
    assert_eq!(second.page(&cookie, "/").status, 200);
    second.request("POST", "/sign-out").header("Cookie", &cookie).send();
    first.page(&cookie, "/").assert_leads_to_sign_in();
}

#[test]
fn wrong_passwords_are_counted_across_nodes() {
    let (servers, _) = two_nodes();
    servers[0].installation.ok("account add chief --role admin --password-stdin");
    for server in servers.iter().cycle().take(5) {
        server.sign_in("chief", "wrong").send().assert_refused(403, WRONG_PASSWORD);
    }
    servers[1].sign_in("chief", PASSWORD).send().assert_refused(429, THROTTLED);
}

#[test]
fn an_open_page_hears_of_a_write_through_the_other_node() {
    let (servers, clients) = two_nodes();
    let cookie = servers[0].session("chief", "--role admin");
    let first = set_counter(&clients[0], 0);
    let events = servers[0].request("GET", "/events?auid=resource-lists&xui=sip:unit-11@fire.example.org&name=index");
    let mut lines = BufReader::new(events.header("Cookie", &cookie).begin()).lines().map(Result::unwrap);
    let mut is_told = |written: Response| lines.any(|line| line.ends_with(written.header("etag").trim_matches('"')));
    assert!(is_told(first));
    assert!(is_told(set_counter(&clients[1], 1)));
}
