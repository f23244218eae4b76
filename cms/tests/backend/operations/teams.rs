//! A team gives its users groups and an emergency group, and takes back just what it gave.

use common::usage::USER_PROFILE;
use common::usage::references::Purpose;
use common::wire::fleet::{NewUser, Operation};
use common::wire::records::ListQuery;
use common::wire::teams::{NO_TEAM, TeamSettings};

use super::stations::{add_team, move_to, set_team};
use super::{Fleet, add_group, id, join, leave, remove_user, roster, set_defaults, undo};
use crate::support::{Dice, FIRE, assert_has, assert_not_found, assert_obstacle, assert_refused, commit};

#[tokio::test]
async fn a_move_swaps_what_the_teams_give_and_keeps_the_users_own() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(join("south", &["dee"])).await;
        assert_eq!(fleet.radio("dee").await, "help-1 south talk-1 ! help-1");
        fleet.make(move_to("two", &["dee"])).await;
        assert_eq!(fleet.radio("dee").await, "help-2 south talk-2 ! help-2");
        assert_eq!(fleet.named("dee", Purpose::Affiliation).await, ["help-2=help-2"]);
        assert_eq!(fleet.sources("dee").await, "help-2:team south:own talk-2:team ! help-2:team");
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn leaving_a_team_gives_the_earlier_emergency_group_back() {
    for fleet in Fleet::stations_in_both_releases().await {
        let before = fleet.read(&fleet.profile("bob")).await.1;
        assert_eq!(fleet.sources("bob").await, "north:own south:own ! north:default");
        fleet.make(move_to("One", &["bob"])).await;
        assert_eq!(fleet.radio("bob").await, "help-1 north south talk-1 ! help-1");
        assert_eq!(fleet.named("bob", Purpose::Affiliation).await, ["north=North", "help-1=help-1"]);
        fleet.make(move_to("Two", &["bob"])).await;
        fleet.make(move_to(NO_TEAM, &["bob"])).await;
        assert_eq!(fleet.read(&fleet.profile("bob")).await.1.text(), before.text());
        assert_eq!(fleet.radio("bob").await, "north south ! north");
    }
}

#[tokio::test]
async fn a_group_that_the_user_had_before_or_joined_for_good_stays() {
    let fleet = Fleet::stations().await;
    fleet.make(join("talk-2", &["dee"])).await;
    assert_has(
        &fleet.foresee(join("talk-1", &["dee"])).await.sentences.join(" "),
        &["Dee will stay in talk-1 for good"],
    );
    fleet.make(join("talk-1", &["dee"])).await;
    fleet.make(move_to("Two", &["dee"])).await;
    assert_eq!(fleet.sources("dee").await, "help-2:team talk-1:own talk-2:own ! help-2:team");
    fleet.make(move_to("One", &["dee"])).await;
    assert_eq!(fleet.radio("dee").await, "help-1 talk-1 talk-2 ! help-1");
}

#[tokio::test]
async fn a_change_to_a_team_reaches_its_users_and_no_others() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(set_team("One", &["south"], "north")).await;
        for user in ["dee", "eve"] {
            assert_eq!(fleet.radio(user).await, "north south ! north");
        }
        assert_eq!(fleet.radio("fay").await, "help-2 talk-2 ! help-2");
        assert_eq!(fleet.trouble().await, [""; 0]);
    }
}

#[tokio::test]
async fn a_user_who_left_a_teams_group_is_not_put_back_by_its_next_change() {
    let fleet = Fleet::stations().await;
    fleet.make(leave("talk-1", &["dee"])).await;
    fleet.make(set_team("One", &["talk-1", "south"], "help-1")).await;
    assert_eq!(fleet.radio("dee").await, "help-1 south ! help-1");
}

#[tokio::test]
async fn an_emergency_group_of_the_users_own_outranks_every_team_until_it_is_replaced() {
    for fleet in Fleet::stations_in_both_releases().await {
        let path = fleet.emergency("uri-entry");
        fleet.make(fleet.form(&fleet.profile("dee"), &[(&path, &id("help-2"))]).await).await;
        let consequences = fleet.foresee(set_team("One", &[], "north")).await;
        assert!(consequences.offers_team_emergency_group);
        assert_has(&consequences.sentences.join(" "), &["The emergency group of Dee is their own choice"]);
        // Passing through a team that has the same group does not make it the team's.
        fleet.make(move_to("Two", &["dee"])).await;
        fleet.make(move_to("One", &["dee"])).await;
        assert_has(&fleet.sources("dee").await, &["! help-2:own"]);
        fleet.make_with(move_to("One", &["dee"]), |choices| choices.replace_own_emergency_group = true).await;
        assert_eq!(fleet.radio("dee").await, "help-1 help-2 talk-1 ! help-1");
    }
}

#[tokio::test]
async fn a_user_stays_in_a_teams_group_that_is_their_own_emergency_group() {
    let fleet = Fleet::stations().await;
    fleet.make(fleet.form(&fleet.profile("dee"), &[(&fleet.emergency("uri-entry"), &id("talk-1"))]).await).await;
    fleet.make(move_to("Two", &["dee"])).await;
    assert_eq!(fleet.radio("dee").await, "help-2 talk-1 talk-2 ! help-2 talk-1");
}

#[tokio::test]
async fn a_template_and_a_team_never_take_away_what_the_other_gives() {
    for fleet in Fleet::stations_in_both_releases().await {
        let plain = fleet.read(&fleet.template()).await.1.text().to_owned();
        let group = ("OnNetwork/MCPTTGroupInfo/entry[1]/uri-entry", &*id("talk-1"));
        fleet.make(fleet.form(&fleet.template(), &[group]).await).await;
        fleet.make(move_to("Two", &["dee"])).await;
        assert_eq!(fleet.sources("dee").await, "help-2:team talk-1:template talk-2:team ! help-2:team");
        fleet.make(fleet.save(&fleet.template(), plain).await).await;
        assert_eq!(fleet.radio("dee").await, "help-2 talk-2 ! help-2");
        assert_eq!(fleet.radio("eve").await, "help-1 talk-1 ! help-1");
    }
}

#[tokio::test]
async fn a_new_user_gets_the_teams_groups_and_the_template_that_it_suggests() {
    for fleet in Fleet::stations_in_both_releases().await {
        let (usage, template) = fleet.read(&fleet.template()).await;
        let address = fleet.release.template_address(FIRE, "Crew");
        let body = template.text().to_owned();
        fleet.make(Operation::Save { kind: usage.kind.into(), address, etag: None, body, template: None }).await;
        let mut settings = TeamSettings::default();
        settings.template = Some("crew".into());
        fleet.make(Operation::SetTeam { team: "One".into(), settings }).await;
        let mut user = NewUser::new("gus");
        user.team = Some("One".into());
        user.groups = vec!["talk-1".into()];
        fleet.make(Operation::AddUser(user)).await;
        fleet.make(roster("mcptt_id,team\nhal,One")).await;
        assert_eq!(fleet.sources("gus").await, "help-1:team talk-1:own ! help-1:team");
        for (user, template) in [("gus", "Crew"), ("hal", "Crew"), ("dee", "Default")] {
            assert_eq!(fleet.world.operator.user_record(FIRE, user).await.unwrap().template.unwrap(), template);
        }
        let suggestion = "One suggests the template Crew. The template of Fay stays as it is.";
        assert_has(&fleet.foresee(move_to("One", &["fay"])).await.sentences.join(" "), &[suggestion]);
    }
}

#[tokio::test]
async fn removing_a_team_takes_back_what_it_gave_and_warns_of_stranded_emergency_calls() {
    let fleet = Fleet::stations().await;
    fleet.make(move_to("One", &["cy"])).await;
    let removal = || Operation::RemoveTeam { team: "One".into() };
    let consequences = fleet.foresee(removal()).await;
    assert!(consequences.asks_for_group && consequences.dangers().count() == 1);
    let removed = fleet.make_with(removal(), |choices| choices.replacement_group = Some("north".into())).await;
    assert_eq!((fleet.radio("dee").await, fleet.team_of("dee").await), ("north ! north".into(), String::new()));
    fleet.make(undo(removed)).await;
    assert_eq!((fleet.radio("dee").await, fleet.team_of("dee").await), ("help-1 talk-1 ! help-1".into(), "One".into()));
}

#[tokio::test]
async fn teams_follow_new_ids_and_the_removal_of_a_group() {
    let fleet = Fleet::stations().await;
    fleet.make(Operation::RenameGroup { group: "talk-1".into(), name: None, id: Some("chat".into()) }).await;
    fleet.make(Operation::RenameUser { user: "dee".into(), name: None, id: Some("di".into()) }).await;
    let removal = || Operation::RemoveGroup { group: "help-1".into() };
    assert_obstacle(&fleet.plan(removal()).await.unwrap().preview, "Choose a group to take its place");
    fleet.make_with(removal(), |choices| choices.replacement_group = Some("south".into())).await;
    assert_eq!(fleet.sources("di").await, "chat:team south:team ! south:team");
    fleet.make(move_to("Two", &["di"])).await;
    assert_eq!(fleet.radio("di").await, "help-2 talk-2 ! help-2");
    assert_eq!(fleet.world.operator.team(FIRE, "One").await.unwrap().user_count, Some(1));
}

#[tokio::test]
async fn a_removed_user_comes_back_to_their_team_as_it_is_now_and_a_namesake_does_not() {
    let fleet = Fleet::stations().await;
    let removed = fleet.make(remove_user("dee")).await;
    fleet.make(remove_user("eve")).await;
    fleet.make(set_team("One", &["talk-1", "south"], "help-1")).await;
    assert_eq!(fleet.members("south").await, ["bob=Bob", "cy=Cy"]);
    fleet.make(undo(removed)).await;
    fleet.make(roster("mcptt_id,groups\neve,north")).await;
    assert_eq!(fleet.radio("dee").await, "help-1 south talk-1 ! help-1");
    assert_eq!(fleet.team_of("eve").await, "");
}

#[tokio::test]
async fn undoing_a_change_of_a_team_also_reaches_those_who_came_since() {
    let fleet = Fleet::stations().await;
    let changed = fleet.make(set_team("One", &["talk-1", "south"], "help-1")).await;
    fleet.make(move_to("One", &["fay"])).await;
    fleet.make(undo(changed)).await;
    for user in ["dee", "fay"] {
        assert_eq!(fleet.radio(user).await, "help-1 talk-1 ! help-1");
    }
}

#[tokio::test]
async fn undoing_a_move_takes_back_what_the_team_has_given_since() {
    let fleet = Fleet::stations().await;
    let moved = fleet.make(move_to("Two", &["dee", "ann"])).await;
    fleet.make(set_team("Two", &["talk-2", "south"], "help-2")).await;
    fleet.make(undo(moved)).await;
    assert_eq!(fleet.radio("dee").await, "help-1 talk-1 ! help-1");
    assert_eq!(fleet.radio("ann").await, "north ! north");
}

#[tokio::test]
async fn an_undo_is_refused_after_a_later_move_and_for_a_team_that_has_gained_users() {
    let fleet = Fleet::stations().await;
    let added = fleet.make(add_team("Three", &[], "north")).await;
    let moved = fleet.make(move_to("Two", &["dee"])).await;
    fleet.make(move_to("Three", &["dee"])).await;
    assert_obstacle(&fleet.plan(undo(moved)).await.unwrap().preview, "Dee: They have moved since");
    assert_obstacle(&fleet.plan(undo(added)).await.unwrap().preview, "one that does not exist");
}

#[tokio::test]
async fn a_move_is_overtaken_by_a_change_of_its_team() {
    let fleet = Fleet::stations().await;
    fleet.make(add_team("Three", &[], "")).await;
    let plan = fleet.plan(move_to("Three", &["ann"])).await.unwrap();
    fleet.make(set_team("Three", &["south"], "")).await;
    assert_refused(fleet.world.operator.apply(plan, "", &|_, _| ()).await, "someone else has just changed a team");
}

#[tokio::test]
async fn lists_filter_by_team() {
    let fleet = Fleet::stations().await;
    let found = async |search: &str, team: Option<&str>| {
        let query = ListQuery { search: search.into(), ..ListQuery::default() };
        let query = if team.is_some() { query.with_team(team) } else { query };
        let rows = fleet.world.operator.documents(&USER_PROFILE, &query).await.unwrap().rows;
        Vec::from_iter(rows.into_iter().map(|info| info.title)).join(" ")
    };
    assert_eq!(found("", Some("ONE")).await, "Dee Eve");
    assert_eq!(found("eve team:one", None).await, "Eve");
    assert_eq!(found("", Some(NO_TEAM)).await, "Ann Bob Cy");
    assert_eq!(found("", Some("o'; --\0")).await, "");
}

#[tokio::test]
async fn bad_names_are_refused_with_their_cause() {
    let fleet = Fleet::stations().await;
    assert_refused(fleet.plan(add_team(" ONE ", &[], "")).await, "The team One exists already");
    for name in ["", "(None)", "a\"b"] {
        assert_refused(fleet.plan(add_team(name, &[], "")).await, "A team needs a name");
    }
    assert_refused(fleet.plan(add_team("a\0b", &[], "")).await, "must be one line");
    assert_not_found(fleet.plan(add_team("Three", &["nowhere"], "")).await, "group “nowhere”");
    assert_not_found(fleet.plan(move_to("Nine", &["dee"])).await, "team “Nine”");
    assert_not_found(fleet.plan(move_to("One", &["nobody"])).await, "user sip:nobody@");
}

/// The model is the rule itself: a user has their own groups, their team's, and those that are lent to them.
#[tokio::test]
async fn any_run_of_moves_changes_and_loans_leaves_each_user_what_the_model_says() {
    const GROUPS: [&str; 4] = ["g0", "g1", "g2", "g3"];
    const USERS: [&str; 3] = ["dee", "eve", "fay"];
    const TEAMS: [(&str, &str); 2] = [("One", "help-1"), ("Two", "help-2")];
    for (seed, fleet) in (1..).zip(Fleet::stations_in_both_releases().await) {
        let mut dice = Dice(seed);
        for group in GROUPS {
            fleet.make(add_group(group, group)).await;
        }
        let mut team_groups = [vec!["talk-1"], vec!["talk-2"]];
        let mut team_of = [0, 0, 1];
        // Each user has each group up to an hour: for ever if it is their own.
        let mut held_until = [[0; 4]; 3];
        let mut hour = 0;
        for step in 0..40 {
            let [user, team, group, span] = [3, 2, 4, 3].map(|bound| dice.below(bound));
            let joining = join(GROUPS[group], &[USERS[user]]);
            match dice.below(8) {
                0 | 1 => {
                    team_of[user] = team;
                    fleet.make(move_to(TEAMS[team].0, &[USERS[user]])).await;
                }
                2 | 3 => {
                    team_groups[team] = GROUPS.into_iter().filter(|_| dice.below(2) == 0).collect();
                    fleet.make(set_team(TEAMS[team].0, &team_groups[team], TEAMS[team].1)).await;
                }
                4 => {
                    held_until[user][group] = i64::MAX;
                    fleet.make(joining).await;
                }
                5 | 6 => {
                    held_until[user][group] = held_until[user][group].max(hour + 1 + span as i64);
                    fleet.make_timed(joining, 0, 1 + span as i64).await;
                }
                _ => {
                    hour += 1;
                    fleet.pass(1).await;
                }
            }
            for (user, name) in USERS.into_iter().enumerate() {
                let held = (0..4).filter(|group| held_until[user][*group] > hour).map(|group| GROUPS[group]);
                let help = TEAMS[team_of[user]].1;
                let mut expected = Vec::from_iter(held.chain(team_groups[team_of[user]].clone()).chain([help]));
                expected.sort();
                expected.dedup();
                assert_eq!(
                    fleet.radio(name).await,
                    format!("{} ! {help}", expected.join(" ")),
                    "seed {seed}, step {step}"
                );
            }
        }
    }
}

#[tokio::test]
async fn undoing_a_move_after_other_changes_gives_the_old_teams_settings_back_whole() {
    let rename = |name: Option<&str>, id: Option<&str>| Operation::RenameGroup {
        group: "help-2".into(),
        name: name.map(Into::into),
        id: id.map(Into::into),
    };
    for since in [set_team("Two", &["talk-2"], "north"), rename(Some("Rescue"), None), rename(None, Some("rescue"))] {
        for fleet in Fleet::stations_in_both_releases().await {
            let moved = fleet.make(move_to("Two", &["dee"])).await;
            fleet.make(since.clone()).await;
            fleet.make(undo(moved)).await;
            assert_eq!(fleet.radio("dee").await, "help-1 talk-1 ! help-1", "{since:?}");
            assert_eq!(fleet.sources("dee").await, "help-1:team talk-1:team ! help-1:team", "{since:?}");
        }
    }
}

#[tokio::test]
async fn a_user_who_was_put_in_a_team_before_they_had_a_profile_gets_its_settings_with_the_profile() {
    for fleet in Fleet::stations_in_both_releases().await {
        fleet.make(set_defaults(Some("north"), None)).await;
        for user in ["gus", "hal"] {
            commit!(fleet.world.operator, add_user(FIRE, &id(user))).unwrap();
        }
        fleet.make(move_to("One", &["gus", "hal"])).await;
        fleet.make(Operation::AddUser(NewUser::new("gus"))).await;
        fleet.make(roster("mcptt_id\nhal")).await;
        for user in ["gus", "hal"] {
            assert_eq!(fleet.radio(user).await, "help-1 talk-1 ! help-1");
            assert_eq!(fleet.sources(user).await, "help-1:team talk-1:team ! help-1:team");
        }
    }
}
