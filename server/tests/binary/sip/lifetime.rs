//! How a subscription begins, is refreshed and ends.

use super::{Dialog, EAGER, NO_SUCH_SUBSCRIPTION, Scene};
use crate::support::{PROFILE_PATH, UE_CONFIG_PATH};

#[test]
fn a_subscription_is_begun_moved_given_a_new_list_and_ended() {
    let scene = Scene::new(EAGER);
    let mut dialog = scene.profile_dialog().header("Expires", "4294967295").header("Event", "xcap-diff;id=7");
    let mut agent = scene.udp();
    assert_eq!(agent.ask(&mut dialog).header("Expires"), "7200");
    let first = agent.notified();
    assert!(first.header("Subscription-State").starts_with("active;expires=7"));
    assert_eq!(first.header("Event"), "xcap-diff;id=7");
    assert_eq!(first.header("From"), dialog.to);
    assert_eq!(first.header("To"), "<sip:anonymous@anonymous.invalid>;tag=ours");

    // This NOTIFY is never answered, which must not hold up those that go to the new connection.
    scene.change_profile(1);
    agent.receive();
    let mut moved = scene.tcp();
    assert_eq!(moved.subscribe(&mut dialog).items(), [scene.first_item(PROFILE_PATH)]);

    dialog.body = scene.handset_dialog(&[UE_CONFIG_PATH]).body;
    assert_eq!(moved.subscribe(&mut dialog).items(), [scene.first_item(UE_CONFIG_PATH)]);

    let mut dialog = dialog.header("Expires", "0");
    let last = moved.subscribe(&mut dialog);
    assert_eq!(last.header("Subscription-State"), "terminated;reason=timeout");
    assert_eq!(last.items().len(), 1);
    assert_eq!(last.sequence(), 5);
    moved.ask(&mut dialog).assert_refused(481, NO_SUCH_SUBSCRIPTION);
}

#[test]
fn a_refresh_that_does_not_fit_its_dialog_is_refused_and_the_subscription_goes_on() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.profile_dialog();
    agent.subscribe(&mut dialog);
    for (mut misfit, status, reason) in [
        (Dialog { sequence: 0, ..dialog.clone() }, 500, "CSeq is not higher"),
        (Dialog { call_id: "other".into(), ..dialog.clone() }, 481, NO_SUCH_SUBSCRIPTION),
        (dialog.clone().header("Event", "xcap-diff;id=2"), 403, "cannot be shared with another subscription"),
    ] {
        agent.ask(&mut misfit).assert_refused(status, reason);
    }
    assert_eq!(agent.subscribe(&mut dialog).items().len(), 1);
}

#[test]
fn a_subscription_lasts_an_hour_unless_it_asks_for_up_to_two() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.tcp();
    for (asked, granted) in [("", "3600"), ("7200", "7200"), ("7201", "7200"), ("600", "600")] {
        assert_eq!(agent.ask(&mut scene.profile_dialog().header("Expires", asked)).header("Expires"), granted);
        agent.notified();
    }
}

#[test]
fn a_subscription_that_is_not_refreshed_runs_out() {
    let scene = Scene::new(EAGER);
    let mut agent = scene.udp();
    let mut dialog = scene.profile_dialog().header("Expires", "1");
    let first = agent.subscribe(&mut dialog);
    // On a busy machine it may run out before the first NOTIFY, which is then the last too.
    let last = if first.header("Subscription-State").starts_with("active") { agent.notified() } else { first };
    assert_eq!(last.header("Subscription-State"), "terminated;reason=timeout");
    agent.ask(&mut dialog).assert_refused(481, NO_SUCH_SUBSCRIPTION);
}
