//! Subscriptions move between nodes.

use common::usage::USER_PROFILE;

use super::{Agent, Dialog, EAGER, Scene};
use crate::postgres::{Postgres, psql};
use crate::support::{FIRE, Installation, PROFILE_PATH, eventually};

fn node_arguments() -> String {
    format!("{EAGER} --metrics-listen 127.0.0.1:0")
}

fn two_nodes() -> [Scene; 2] {
    two_nodes_of(Scene::new(&node_arguments()))
}

fn two_nodes_of(first: Scene) -> [Scene; 2] {
    let server = first.server.beside(&node_arguments());
    let admin = server.client_with(&first.admin.token);
    let handset = server.client_with(&first.handset.token);
    [first, Scene { server, admin, handset }]
}

fn sip_address(scene: &Scene) -> String {
    scene.server.printed_after("SIP over UDP and TCP: ")
}

/// As a handset does whose requests a balancer now sends elsewhere.
fn turn_to(agent: &Agent, scene: &Scene) {
    let Agent::Udp(socket, _) = agent else { panic!("only over UDP") };
    socket.connect(sip_address(scene)).unwrap();
}

fn subscribed(scene: &Scene) -> (Agent, Dialog, u32) {
    let mut agent = scene.udp();
    let mut dialog = scene.handset_dialog(&[PROFILE_PATH]);
    let sequence = agent.subscribe(&mut dialog).sequence();
    (agent, dialog, sequence)
}

fn wait_for_counts(scenes: &[Scene], counts: &[u8]) {
    let serves =
        |(scene, count): (&Scene, &u8)| scene.server.metric("mcptt_sip_subscriptions") == Some((*count).into());
    eventually("the subscription's move", || scenes.iter().zip(counts).all(serves));
}

#[test]
fn a_refresh_may_reach_any_node_and_takes_the_subscription_along() {
    let scenes = two_nodes();
    let (mut agent, mut dialog, mut sequence) = subscribed(&scenes[0]);
    let mut guessed = Dialog { call_id: "another".into(), ..dialog.clone() };
    assert_eq!(scenes[1].udp().ask(&mut guessed).status(), 481);

    // The second move comes before the first node has heard of the first.
    for (node, is_settled) in [(1, false), (0, true), (1, true)] {
        turn_to(&agent, &scenes[node]);
        let full = agent.subscribe(&mut dialog);
        assert!(full.sequence() > sequence && full.header("Contact").contains(&sip_address(&scenes[node])));
        sequence = full.sequence();
        if is_settled {
            wait_for_counts(&scenes, &[u8::from(node == 0), u8::from(node == 1)]);
            let etag = scenes[1 - node].change(PROFILE_PATH, &USER_PROFILE, node);
            assert!(agent.notified().items()[0].ends_with(&etag));
        }
    }
}

#[test]
fn the_subscriptions_of_a_node_that_is_gone_are_taken_over() {
    for signal in ["KILL", "TERM"] {
        let [gone, left] = two_nodes();
        let (mut agent, mut dialog, sequence) = subscribed(&gone);
        let mut connected = gone.handset_dialog(&[PROFILE_PATH]);
        gone.tcp().subscribe(&mut connected);
        gone.server.signal(signal);
        turn_to(&agent, &left);
        let etag = left.change(PROFILE_PATH, &USER_PROFILE, "missed");

        let told = agent.notified();
        assert!(told.sequence() > sequence && told.items()[0].ends_with(&etag));
        assert!(told.header("Contact").contains(&sip_address(&left)) && told.body.contains(&left.server.address));
        assert_eq!(
            [agent.subscribe(&mut dialog), left.tcp().subscribe(&mut connected)].map(|full| full.items().len()),
            [1; 2]
        );
    }
}

#[test]
fn a_node_that_was_taken_for_dead_lets_go_and_joins_again() {
    let scenes = two_nodes();
    let (mut agent, ..) = subscribed(&scenes[0]);
    scenes[0].server.signal("STOP");
    turn_to(&agent, &scenes[1]);
    agent.notified();
    scenes[0].server.signal("CONT");
    wait_for_counts(&scenes, &[0, 1]);

    scenes[1].server.signal("TERM");
    turn_to(&agent, &scenes[0]);
    assert!(agent.notified().header("Contact").contains(&sip_address(&scenes[0])));
}

#[test]
fn subscribers_follow_a_database_that_has_lost_its_last_commits() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let installation = Installation::on(&postgres.url);
    installation.ok(&format!("org add {FIRE}"));
    let scene = Scene::with(installation.serve(EAGER));
    let (mut agent, ..) = subscribed(&scene);
    let replicated = scene.etag(PROFILE_PATH);
    postgres.restart_after("cp -a data replica");
    for note in ["lost", "lost too"] {
        let etag = scene.change(PROFILE_PATH, &USER_PROFILE, note);
        assert!(agent.notified().items()[0].ends_with(&etag));
    }

    postgres.restart_after("rm -r data && mv replica data");
    assert!(agent.notified().items()[0].ends_with(&replicated));
    assert_eq!(scene.etag(PROFILE_PATH), replicated);
    let etag = scene.change(PROFILE_PATH, &USER_PROFILE, "with the ID of a lost change");
    assert!(agent.notified().items()[0].ends_with(&etag));
}

#[test]
fn a_takeover_holds_although_the_answer_to_its_commit_is_lost() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let installation = Installation::on(&postgres.url);
    installation.ok(&format!("org add {FIRE}"));
    let [gone, left] = two_nodes_of(Scene::with(installation.serve(&node_arguments())));
    let (mut agent, _, sequence) = subscribed(&gone);
    // Only a takeover waits for the standby, which never comes. By then it is committed here.
    for sql in [
        "CREATE FUNCTION wait_for_standby() RETURNS trigger LANGUAGE plpgsql
         AS 'BEGIN SET LOCAL synchronous_commit = on; RETURN NULL; END'",
        "CREATE TRIGGER takeover AFTER DELETE ON nodes FOR EACH ROW EXECUTE FUNCTION wait_for_standby()",
        "ALTER SYSTEM SET synchronous_commit = local",
        "ALTER SYSTEM SET synchronous_standby_names = absent",
        "SELECT pg_reload_conf()",
    ] {
        psql(&postgres.url, sql);
    }
    eventually("the new settings", || psql(&postgres.url, "SHOW synchronous_standby_names") == "absent");

    turn_to(&agent, &left);
    gone.server.signal("TERM");
    let cut_off = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    eventually("the takeover's commit", || psql(&postgres.url, cut_off) == "t");
    let told = agent.notified();
    assert!(told.sequence() > sequence && told.header("Contact").contains(&sip_address(&left)));
}
