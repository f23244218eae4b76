//! `--at` and `--until`, and the `schedule` command.

use super::Fleet;
use crate::support::{FIRE, assert_contains};

#[test]
fn entries_are_listed_run_and_cancelled() {
    let fleet = Fleet::with_teams();
    fleet.ok("team move south engine-9 --until 3d --reason Cover");
    assert_contains(&fleet.ok("group join command engine-1 --at 1h --until 2h"), "Entry 2 is scheduled for 20");
    fleet.ok("group leave north engine-2 --at 5h --emergency-group command");
    let entries = fleet.json("schedule list");
    assert_eq!(entries[0]["until"].as_i64().unwrap() - entries[0]["due_at"].as_i64().unwrap(), 7200);
    assert_eq!(entries[2]["reason"], "Cover");
    assert_contains(&fleet.ok("schedule list"), "Z\twaiting\toperator\tEngine 9 goes back to North.");
    assert_contains(&fleet.ok("user show engine-9"), "Z\tNorth\n");

    fleet.ok("schedule cancel 2");
    fleet.ok("schedule run 3");
    assert_eq!(fleet.list_of("engine-2", "emergency_groups"), ["command"]);
    assert_eq!(fleet.ok("schedule list").lines().count(), 1);
    assert_contains(&fleet.refusal("schedule cancel 2"), "no entry 2");
}

#[test]
fn an_incident_group_is_added_for_teams_and_extended() {
    let fleet = Fleet::with_teams();
    fleet.ok("group add flood --name Flood --team north --team south --member control --until 8h");
    assert_eq!(fleet.members_of("flood"), ["control", "engine-10", "engine-9"]);
    let end = || fleet.json("group show flood")["until"].as_i64().unwrap();
    let first_end = end();
    fleet.ok("group extend flood --until 1d");
    assert!(end() >= first_end + 16 * 3600);
}

#[test]
fn a_time_that_could_be_misread_is_wrong_usage() {
    let fleet = Fleet::with_teams();
    let output = fleet.installation.run(&format!("group join north control --until 06:00 --org {FIRE}"));
    assert_eq!(output.status.code(), Some(2));
    assert_contains(&String::from_utf8_lossy(&output.stderr), "give a time with its zone");
    assert_contains(&fleet.refusal("group join north control --at 2020-01-01T00:00:00Z"), "has passed");
    assert_contains(&fleet.refusal("group add flood --at 1h"), "needs an end");
}

mod waits {
    use cms::EventFilter;

    use super::super::{Fleet, group_path, radio};
    use crate::support::eventually;

    #[test]
    fn each_entry_runs_once_across_a_crash_and_two_servers() {
        let fleet = Fleet::with_teams();
        let crashed = fleet.serve();
        let token = radio(&crashed, "engine-9").token;
        fleet.ok("team move south engine-9 --at 1s --until 1h");
        eventually("the move", || crashed.client_with(&token).get(&group_path("south")).status == 200);
        drop(crashed);

        fleet.ok("group add flood --team south --at 1s --until 1s");
        fleet.ok("team move south engine-9 --at 1s --until 2s");
        fleet.ok("group join command engine-9 --at 2s");
        let servers = [fleet.serve(), fleet.serve()];
        eventually("an empty schedule", || fleet.ok("schedule list").is_empty());
        for server in &servers {
            let status = |group| server.client_with(&token).get(&group_path(group)).status;
            assert_eq!(["north", "south", "flood", "command"].map(status), [200, 403, 403, 200]);
        }
        let events = fleet.events(&EventFilter { topic: Some("schedule".into()), ..EventFilter::default() });
        let runs = events.iter().filter(|event| event.channel == "schedule");
        let mut runs =
            Vec::from_iter(runs.map(|event| format!("{} {}", event.subject.split(':').next().unwrap(), event.action)));
        runs.sort();
        // The second move has taken over the first one's way back.
        let expected = ["1 closed", "1 started", "2 closed", "2 started", "3 closed", "3 started", "4 closed"];
        assert_eq!(runs, expected.map(|run| format!("entry {run}")));
    }
}
