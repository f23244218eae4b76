//! Subscriptions move between nodes.

use super::{Agent, Dialog, EAGER, Message, NO_SUCH_SUBSCRIPTION, Scene, WITH_METRICS};
use crate::postgres::{Postgres, psql};
use crate::support::{FIRE, Installation, PROFILE_PATH, eventually};
use crate::waits::while_locked;

fn two_nodes() -> [Scene; 2] {
    two_nodes_in(Installation::with_organisations())
}

fn two_nodes_in(installation: Installation) -> [Scene; 2] {
    let arguments = format!("{EAGER} {WITH_METRICS}");
    let first = Scene::with(installation.serve(&arguments));
    let second = first.beside(&arguments);
    [first, second]
}

fn installation_on(postgres: &Postgres) -> Installation {
    let installation = Installation::on(&postgres.url);
    installation.ok(&format!("org add {FIRE}"));
    installation
}

/// A handset that has subscribed to its profile over UDP.
struct Handset {
    agent: Agent,
    dialog: Dialog,
    last_sequence: u32,
}

impl Handset {
    fn subscribed_at(node: &Scene) -> Self {
        let mut agent = node.udp();
        let mut dialog = node.profile_dialog();
        let last_sequence = agent.subscribe(&mut dialog).sequence();
        Self { agent, dialog, last_sequence }
    }

    /// Takes the next NOTIFY, which must come from this node and go on with the dialog's sequence numbers.
    #[track_caller]
    fn notified_by(&mut self, node: &Scene) -> Message {
        let notification = self.agent.notified();
        assert!(notification.sequence() > self.last_sequence, "{}", notification.head);
        assert!(notification.header("Contact").contains(&node.sip_address()), "{}", notification.head);
        self.last_sequence = notification.sequence();
        notification
    }

    #[track_caller]
    fn refresh_at(&mut self, node: &Scene) -> Message {
        self.agent.turn_to(&node.sip_address());
        assert_eq!(self.agent.ask(&mut self.dialog).status(), 200);
        self.notified_by(node)
    }

    #[track_caller]
    fn assert_told_of(&mut self, etag: &str) {
        assert!(self.agent.notified().items()[0].ends_with(etag));
    }
}

fn wait_for_move(from: &Scene, to: &Scene) {
    eventually("the subscription's move", || {
        from.subscription_count() == Some(0.0) && to.subscription_count() == Some(1.0)
    });
}

#[test]
fn a_refresh_may_reach_any_node_and_takes_the_subscription_along() {
    let [first, second] = two_nodes();
    let mut handset = Handset::subscribed_at(&first);
    // Nothing waits for this move, so the next one comes before the first node has heard of it.
    handset.refresh_at(&second);
    for (from, to) in [(&second, &first), (&first, &second)] {
        handset.refresh_at(to);
        wait_for_move(from, to);
        let etag = from.change_profile(to.sip_address());
        handset.assert_told_of(&etag);
    }
}

#[test]
fn a_refresh_with_another_call_id_takes_no_subscription_from_another_node() {
    let [first, second] = two_nodes();
    let mut handset = Handset::subscribed_at(&first);
    let mut guessed = Dialog { call_id: "another".into(), ..handset.dialog.clone() };
    second.udp().ask(&mut guessed).assert_refused(481, NO_SUCH_SUBSCRIPTION);
    first.change_profile(1);
    handset.notified_by(&first);
}

#[test]
fn the_subscriptions_of_a_node_that_is_gone_are_taken_over() {
    for signal in ["KILL", "TERM"] {
        let [gone, left] = two_nodes();
        let mut handset = Handset::subscribed_at(&gone);
        let mut dialog_over_tcp = gone.profile_dialog();
        gone.tcp().subscribe(&mut dialog_over_tcp);
        gone.server.signal(signal);
        handset.agent.turn_to(&left.sip_address());
        let etag = left.change_profile("missed");

        let notification = handset.notified_by(&left);
        assert!(notification.items()[0].ends_with(&etag));
        assert!(notification.body.contains(&left.server.address));
        assert_eq!(handset.refresh_at(&left).items().len(), 1);
        assert_eq!(left.tcp().subscribe(&mut dialog_over_tcp).items().len(), 1);
    }
}

#[test]
fn a_node_that_was_taken_for_dead_lets_go_and_joins_again() {
    let [paused, other] = two_nodes();
    let mut handset = Handset::subscribed_at(&paused);
    // A process that is paused in the middle of a write would keep SQLite's lock, and no node could take over.
    while_locked(&paused.server.installation, || paused.server.signal("STOP"));
    handset.agent.turn_to(&other.sip_address());
    handset.agent.notified();
    paused.server.signal("CONT");
    wait_for_move(&paused, &other);

    other.server.signal("TERM");
    handset.agent.turn_to(&paused.sip_address());
    handset.notified_by(&paused);
}

#[test]
fn subscribers_follow_a_database_that_has_lost_its_last_commits() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let scene = Scene::with(installation_on(&postgres).serve(EAGER));
    let mut handset = Handset::subscribed_at(&scene);
    let replicated = scene.etag(PROFILE_PATH);
    postgres.restart_after("cp -a data replica");
    for note in ["lost", "lost too"] {
        let etag = scene.change_profile(note);
        handset.assert_told_of(&etag);
    }

    postgres.restart_after("rm -r data && mv replica data");
    handset.assert_told_of(&replicated);
    assert_eq!(scene.etag(PROFILE_PATH), replicated);
    let etag = scene.change_profile("with the ID of a lost change");
    handset.assert_told_of(&etag);
}

/// A takeover then commits, but its answer waits for a standby that never comes. No other transaction waits.
fn hold_back_answers_to_takeovers(postgres: &Postgres) {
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
}

#[test]
fn a_takeover_holds_although_the_answer_to_its_commit_is_lost() {
    let Some(postgres) = Postgres::of_its_own() else { return };
    let [gone, left] = two_nodes_in(installation_on(&postgres));
    let mut handset = Handset::subscribed_at(&gone);
    hold_back_answers_to_takeovers(&postgres);

    handset.agent.turn_to(&left.sip_address());
    gone.server.signal("TERM");
    let cut_off = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    eventually("the takeover's commit", || psql(&postgres.url, cut_off) == "t");
    handset.notified_by(&left);
}
