use common::usage::USER_PROFILE;
use common::wire::records::{ListQuery, Sort};

use crate::support::{Doc, FIRE, PASSWORD, World, commit};

/// Has 32 profiles: "Unit 1" to "Unit 30", and then two whose names hold characters that mean something in SQL.
async fn with_32_profiles() -> World {
    let world = World::new().await;
    let names = (1..31).map(|number| format!("Unit {number}")).chain(["Отряд 100%".into(), "a_b'; --".into()]);
    for (number, name) in names.enumerate() {
        let profile = Doc::new(&USER_PROFILE, FIRE, &format!("sip:id{number}x@{FIRE}"));
        let body = profile.body.replace(&format!("<display-name>id{number}x"), &format!("<display-name>{name}"));
        Doc { body, ..profile }.put(&world.operator).await.unwrap();
    }
    world
}

async fn titles(access: &cms::Access, query: ListQuery) -> Vec<String> {
    access.documents(&USER_PROFILE, &query).await.unwrap().rows.into_iter().map(|row| row.title).collect()
}

#[tokio::test]
async fn a_list_comes_in_pages_of_25_in_the_order_asked_for() {
    let world = with_32_profiles().await;
    let page = async |page| titles(&world.operator, ListQuery { page, ..ListQuery::default() }).await;
    assert_eq!(page(0).await.len(), 25);
    let second_page = page(1).await;
    assert_eq!((second_page.len(), second_page[0].as_str()), (7, "Unit 25"));
    assert_eq!(page(u32::MAX).await, second_page);
    let newest_first = ListQuery { sort: Sort::Time, descending: true, ..ListQuery::default() };
    assert_eq!(titles(&world.operator, newest_first).await[0], "a_b'; --");
}

#[tokio::test]
async fn a_search_matches_every_word_literally_in_the_name_or_the_id() {
    let world = with_32_profiles().await;
    let search = async |words: &str| found_by(&world.operator, words).await;
    assert_eq!(search("30 UNIT id29").await, ["Unit 30"]);
    assert_eq!(search("sip:id3x@").await, ["Unit 4"]);
    for (words, found) in [("отряд", "Отряд 100%"), ("%", "Отряд 100%"), ("_", "a_b'; --"), ("';\0", "a_b'; --")]
    {
        assert_eq!(search(words).await, [found]);
    }
    assert_eq!(search("! \\").await, [""; 0]);
}

const ACCENTED: &str =
    "mcptt_id,name\nu1,Zed\nu2,Émile\nu3,José Núñez\nu4,Łukasz Straße\nu5,de la Cruz\nu6,Dean\nu7,ΟΔΥΣΣΕΥΣ\nu8,emma\n";

/// The titles of the profiles that the words find, in order.
pub async fn found_by(access: &cms::Access, words: &str) -> Vec<String> {
    titles(access, ListQuery { search: words.into(), ..ListQuery::default() }).await
}

#[tokio::test]
async fn search_ignores_accents_case_and_unicode_form() {
    let world = World::with_roster(ACCENTED).await;
    let profile = Doc::new(&USER_PROFILE, FIRE, &format!("sip:u9@{FIRE}"));
    let decomposed = "Zoe\u{308} Mu\u{308}ller";
    let body = profile.body.replace("<display-name>u9", &format!("<display-name>{decomposed}"));
    Doc { body, ..profile }.put(&world.operator).await.unwrap();
    for (words, title) in [
        ("jose nunez", "José Núñez"),
        ("JOSE\u{301}", "José Núñez"),
        ("Müller", decomposed),
        ("lukasz STRASSE", "Łukasz Straße"),
        ("Οδυσσεύς", "ΟΔΥΣΣΕΥΣ"),
        ("ｚéｄ", "Zed"),
    ] {
        assert_eq!(found_by(&world.operator, words).await, [title]);
    }
}

#[tokio::test]
async fn the_order_of_profiles_ignores_accents_case_and_the_databases_locale() {
    let world = World::with_roster(ACCENTED).await;
    let order = ["de la Cruz", "Dean", "Émile", "emma", "José Núñez", "Łukasz Straße", "Zed", "ΟΔΥΣΣΕΥΣ"];
    assert_eq!([found_by(&world.operator, "").await, found_by(&world.operator, "fire").await], [order; 2]);
}

#[tokio::test]
async fn the_order_of_organisations_ignores_accents_and_the_databases_locale() {
    let world = World::new().await;
    for (domain, name) in [("a.org", "Ab"), ("b.org", "A z"), ("c.org", "Ärzte")] {
        commit!(world.operator, add_organisation(domain, name)).unwrap();
    }
    let organisations = world.operator.organisations(&ListQuery::default()).await.unwrap().rows;
    assert_eq!(Vec::from_iter(organisations.iter().take(3).map(|row| &row.name)), ["A z", "Ab", "Ärzte"]);
}

#[tokio::test]
async fn accounts_are_searched_and_ordered_without_their_accents() {
    let world = World::new().await;
    let hash = cms::PasswordHash::new(PASSWORD).await.unwrap();
    for name in ["zoe", "émile", "emma"] {
        commit!(world.operator, add_account(name, common::role::Role::Admin, None, &hash)).unwrap();
    }
    let found = world.operator.accounts(&ListQuery { search: "EM".into(), ..ListQuery::default() }).await.unwrap();
    assert_eq!(Vec::from_iter(found.rows.iter().map(|row| &row.name)), ["émile", "emma"]);
}
