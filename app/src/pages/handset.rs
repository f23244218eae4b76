//! Answers "What does this handset get?" with the documents that it fetches, and the reasons.

use cms::{Access, Candidates, Match, Provision};
use common::handset::matching::{Closeness, Handset};
use common::usage::Usage;
use common::wire::records::DocumentInfo;

use crate::calls::{Failure, Parameters, Reply};
use crate::links;
use crate::report::controls::chosen_organisation;
use crate::report::{Action, Block, Cell, Filter, Paste, Report};
use crate::widgets::counted;

const PACKAGE: &str = "/export/package.zip";
/// The page lists at most this many documents of a kind that fit the handset but lose.
const MOST_RIVALS: usize = 10;

pub async fn page(access: &Access, parameters: &Parameters) -> Reply<Report> {
    let (domain, choice) = chosen_organisation(access, parameters).await?;
    let typed = parameters.get("id").trim();
    let user = parameters.get("user").trim();
    let inputs = [Filter::text("id", "IMEI or instance ID", typed), Filter::text("user", "User (optional)", user)];
    let mut blocks = vec![Block::Question(choice.into_iter().chain(inputs).collect(), "Show".into())];
    let mut actions = Vec::new();
    if typed.is_empty() {
        blocks.push(Block::Empty(Cell::text("Type the IMEI as it is on the label, such as 35 209900 176148 1.")));
    } else {
        match look_up(access, &domain, typed, user).await {
            Ok((provision, doubt)) => {
                let line = format!("{},{}", provision.handset.urn(), provision.user.as_deref().unwrap_or_default());
                let href = links::with_query(PACKAGE, &[("organisation", &domain), ("handsets", &line)]);
                if !provision.user_is_disabled {
                    actions.push(Action::Link(Cell::link("Download offline package", href)));
                }
                blocks.extend(answer(&provision, doubt));
            }
            Err(Failure::Refused(reason) | Failure::NotFound(reason)) => blocks.push(Block::Alarm(Cell::text(reason))),
            Err(other) => return Err(other),
        }
    }
    blocks.push(package_form(&domain));
    let lead = "The documents that a handset fetches, and why it gets those and no others.".into();
    Ok(Report { title: "What does this handset get?".into(), lead, section: "/handsets".into(), actions, blocks })
}

fn package_form(domain: &str) -> Block {
    let help = "One on each line: the IMEI, and after a comma or tab, its user. \
                Or paste from a spreadsheet, with headings such as IMEI and User. Up to 64 KiB. \
                The package’s manifest.json has a note on anything that is left out.";
    Block::Card(vec![
        Block::Heading(Cell::text("Offline package for several handsets").with(domain)),
        Block::Paste(Paste {
            action: links::with_query(PACKAGE, &[("organisation", domain)]),
            name: "handsets".into(),
            label: Cell::text("Handsets").with(help),
            button: "Download package".into(),
        }),
    ])
}

/// Returns what the handset gets, and a warning if what was typed looks wrong.
async fn look_up(access: &Access, domain: &str, typed: &str, user: &str) -> Reply<(Provision, Option<String>)> {
    let (handset, doubt) = Handset::from_typed(typed).map_err(Failure::Refused)?;
    Ok((access.provision(domain, handset, user).await?, doubt))
}

fn answer(provision: &Provision, doubt: Option<String>) -> Vec<Block> {
    let Provision { handset, user, user_is_disabled, initial, configuration, service, profiles, groups, .. } =
        provision;
    let mut blocks =
        vec![Block::Heading(Cell::text(handset.urn()).with(user.as_deref().unwrap_or("before anyone signs in")))];
    if *user_is_disabled {
        blocks.push(Block::Alarm(Cell::text("This user is disabled, so the handset gets none of the following.")));
    }
    let warnings =
        doubt.into_iter().chain(provision.gaps()).chain([initial, configuration].into_iter().filter_map(tie_warning));
    blocks.extend(warnings.map(|warning| Block::Warning(Cell::text(warning), Vec::new())));

    let mut rows = Vec::new();
    for candidates in [initial, configuration] {
        let why = match (&candidates.stored, candidates.matches.first()) {
            (None, Some(best)) => reason(best),
            _ => "It is stored at this handset's own address.".into(),
        };
        rows.extend(
            candidates.winner().map(|winner| row(winner, Cell::text(why).with(candidates.address.to_string()))),
        );
    }
    rows.extend(service.iter().map(|info| row(info, Cell::text("It is the organisation's."))));
    let whose = |info: &DocumentInfo| {
        if info.address.is_of_a_user() { "It is the user's." } else { "It is the organisation's default profile." }
    };
    rows.extend(profiles.iter().map(|info| row(info, Cell::text(whose(info)))));
    let why = if user.is_some() {
        "The user is a member."
    } else {
        "The default profile lists it. It comes with the offline package only."
    };
    rows.extend(groups.iter().map(|info| row(info, Cell::text(why))));
    if !rows.is_empty() {
        blocks.push(Block::Table(vec!["It gets".into(), "Why".into()], rows));
    }

    let rivals: Vec<_> = [initial, configuration].into_iter().flat_map(rivals).collect();
    if !rivals.is_empty() {
        blocks.push(Block::Heading(Cell::text("Also fit, but lose")));
        blocks.push(Block::Table(vec!["Document".into(), "Why".into()], rivals));
    }
    blocks
}

fn row(info: &DocumentInfo, why: Cell) -> Vec<Cell> {
    let link = Usage::by_kind(&info.kind)
        .map(|usage| Cell::link(&info.title, links::document(usage, &info.address)).with(usage.label));
    vec![link.unwrap_or_default(), why]
}

fn reason(fit: &Match) -> String {
    let closeness = match fit.closeness {
        Closeness::Exact => "It names this very handset".into(),
        Closeness::Range(width, _) => {
            format!("The handset is in its range of {}", counted(width as usize, "serial number"))
        }
        Closeness::Mask(open) => {
            format!("The handset fits its mask, which leaves {} open", counted(open as usize, "digit"))
        }
        Closeness::AnyHandset => "It is for all handsets".into(),
    };
    format!("{closeness}{}.", if fit.names_user { ", and it names the user" } else { "" })
}

fn tie_warning(candidates: &Candidates) -> Option<String> {
    let [best, second, ..] = candidates.matches.as_slice() else { return None };
    (candidates.stored.is_none() && best.rank() == second.rank()).then(|| {
        format!(
            "The {} “{}” and “{}” fit equally well, and only their names decide.",
            candidates.usage.plural, best.document.title, second.document.title
        )
    })
}

fn rivals(candidates: &Candidates) -> Vec<Vec<Cell>> {
    let winner = candidates.winner().map(|winner| winner.revision);
    let best = candidates.matches.first();
    let loser = |fit: &Match| {
        let verdict = match best {
            Some(best) if candidates.stored.is_none() && best.rank() == fit.rank() => "The other comes first by name.",
            Some(best) if candidates.stored.is_none() && best.closeness == fit.closeness => "The other names the user.",
            _ => "The other names the handset more closely.",
        };
        row(&fit.document, Cell::text(reason(fit)).with(verdict))
    };
    candidates.matches.iter().filter(|fit| Some(fit.document.revision) != winner).take(MOST_RIVALS).map(loser).collect()
}
