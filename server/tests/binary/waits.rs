//! The times that the manual states. Tests in a module of this name mostly sleep, so scripts/test runs many at once.

use std::io::Write;
use std::time::{Duration, Instant};

use common::usage::RESOURCE_LISTS;
use serde_json::json;

use crate::http::Response;
use crate::sip::{EAGER, Scene};
use crate::support::{Installation, LISTS_PATH, PROFILE_PATH, Server, address_book, assert_contains};

/// Runs `work` while holding the database's write lock, as a long import by another process does.
pub fn while_locked<T: Send>(installation: &Installation, work: impl FnOnce() -> T + Send) -> T {
    installation.with_backend(async |cms| {
        let operator = cms.operator();
        let mut batch = operator.batch().await.unwrap();
        let (done, mut is_done) = tokio::sync::oneshot::channel();
        std::thread::scope(|scope| {
            let work = scope.spawn(|| {
                let outcome = work();
                let _ = done.send(());
                outcome
            });
            // The batch keeps writing, because PostgreSQL ends a transaction that is idle.
            tokio::task::block_in_place(|| {
                while is_done.try_recv() == Err(tokio::sync::oneshot::error::TryRecvError::Empty) {
                    tokio::runtime::Handle::current()
                        .block_on(batch.register_user("fire.example.org", "tel:+1"))
                        .unwrap();
                    std::thread::sleep(Duration::from_millis(100));
                }
            });
            work.join().unwrap()
        })
    })
}

#[test]
fn a_write_waits_30_seconds_for_another_process_and_then_says_so_wherever_it_came_from() {
    let server = Server::start();
    let other_node = server.beside("");
    let cookie = server.session("root", "--role admin");
    let admin = server.admin();
    let save = other_node.call(&cookie, "add-organisation", json!({"domain": "a.org", "name": ""}));
    let writes: [&(dyn Fn() -> String + Sync); 3] = [
        &|| admin.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(200, 0)).text().to_owned(),
        &|| save.send().text().to_owned(),
        &|| server.installation.refusal("org add b.org"),
    ];
    let timed = |write: &dyn Fn() -> String| {
        let began = Instant::now();
        let refusal = write();
        (refusal, began.elapsed())
    };
    let outcomes = while_locked(&server.installation, || {
        std::thread::scope(|scope| {
            writes.map(|write| scope.spawn(move || timed(write))).map(|write| write.join().unwrap())
        })
    });
    for (refusal, waited) in outcomes {
        assert_contains(&refusal, "the limit of 30 seconds");
        assert!(waited.as_secs() >= 30, "{waited:?}");
    }
    assert_eq!(save.send().status, 200);
}

#[test]
fn writes_that_queue_behind_one_which_gives_up_fail_with_it() {
    let server = Server::start();
    let admin = server.admin();
    let put = |bytes| admin.put(LISTS_PATH, RESOURCE_LISTS.media_type, address_book(bytes, 0));
    let (ended, answers) = std::sync::mpsc::channel();
    let answers = std::sync::Mutex::new(answers);
    std::thread::scope(|scope| {
        while_locked(&server.installation, || {
            for bytes in [200, 200, 100_000, 100_000] {
                let ended = ended.clone();
                scope.spawn(move || ended.send(put(bytes)).unwrap());
            }
            answers.lock().unwrap().recv().unwrap();
        })
    });
    // The lock was freed at the first answer, so a write that had gone on waiting would have succeeded.
    let others = Vec::from_iter(answers.lock().unwrap().try_iter());
    assert_eq!(others.len(), 3);
    for answer in others {
        answer.assert_refused(503, "the limit of 30 seconds");
    }
}

#[test]
fn a_subscription_is_accepted_and_notified_while_the_database_is_busy() {
    let scene = Scene::new(EAGER);
    let mut dialog = scene.handset_dialog(&[PROFILE_PATH]);
    assert_eq!(while_locked(&scene.server.installation, || scene.udp().subscribe(&mut dialog)).items().len(), 1);
}

#[test]
fn a_body_must_keep_up_1000_bytes_a_second() {
    let server = Installation::with_organisations().serve("--client-timeout 3");
    let admin = server.admin();
    let book = address_book(12_000, 0);
    for (bytes_per_100_ms, status) in [(200, 201), (30, 408)] {
        let mut stream = admin.request("PUT", LISTS_PATH).body(RESOURCE_LISTS.media_type, &book).begin();
        let mut writer = stream.try_clone().unwrap();
        let pieces = Vec::from_iter(book.as_bytes().chunks(bytes_per_100_ms).map(<[u8]>::to_vec));
        std::thread::spawn(move || {
            pieces
                .iter()
                .try_for_each(|piece| writer.write_all(piece).map(|()| std::thread::sleep(Duration::from_millis(100))))
        });
        let answer = Response::read(&mut stream);
        assert_eq!((answer.status, answer.text().contains("1,000 bytes a second")), (status, status == 408));
    }
}

#[test]
fn a_client_has_30_seconds_for_a_head_unless_the_operator_says_otherwise() {
    let server = Server::start();
    let began = Instant::now();
    let mut silent = std::net::TcpStream::connect(&server.address).unwrap();
    silent.set_read_timeout(Some(Duration::from_secs(90))).unwrap();
    std::io::Read::read_to_end(&mut silent, &mut Vec::new()).unwrap();
    assert!(began.elapsed().as_secs() >= 30);
}

#[test]
fn a_request_under_way_gets_10_seconds_once_the_process_is_told_to_stop() {
    let mut server = Installation::with_organisations().serve("--client-timeout 600");
    let put = server.admin().request("PUT", LISTS_PATH).header("Expect", "100-continue");
    let mut stalled = put.body(RESOURCE_LISTS.media_type, "never sent").begin();
    assert_eq!(Response::read(&mut stalled).status, 100);
    let began = Instant::now();
    server.signal("TERM");
    assert!(server.wait().success());
    assert!(began.elapsed().as_secs() >= 10);
}

#[test]
fn on_postgres_a_node_that_hangs_in_a_write_holds_the_others_up_for_20_seconds() {
    if std::env::var_os("MCPTT_TEST_POSTGRES").is_none() {
        return;
    }
    let installation = Installation::with_organisations();
    installation.with_backend(async |cms| {
        let operator = cms.operator();
        let began = Instant::now();
        let _hanging = operator.batch().await.unwrap();
        installation.ok("org add a.org");
        assert!(began.elapsed().as_secs() >= 20);
    });
}
