//! Works out which handsets a UE configuration or initial configuration is for, and which of several fits best.

mod instance_id;
mod named;

pub use instance_id::Handset;

use crate::address::{Address, Holder};
use crate::model::{Item, Path};
use crate::usage::{Fact, Topic};
use crate::value::is_digits;
use instance_id::{TAC_DIGITS, serial_of};

const SERIAL_DIGITS: u32 = 6;
const LAST_SERIAL: u32 = 999_999;

/// This is the key of a mask that leaves a digit of the TAC open.
pub const ANY_MODEL: &str = "any model";
const ANY_HANDSET: &str = "any handset";

impl Handset {
    /// Returns each [`Coverage::key`] that can cover this handset.
    pub fn keys(&self, user: Option<&str>) -> [String; 5] {
        let tac = self.digits().get(..TAC_DIGITS).unwrap_or_default();
        [self.urn(), tac.to_owned(), ANY_MODEL.into(), ANY_HANDSET.into(), user.unwrap_or_default().to_owned()]
    }
}

/// Says how closely a document names a handset. The closest sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Closeness {
    Exact,
    /// Holds the number of serial numbers in the range, and the number of the TAC's digits that its mask leaves open.
    Range(u32, u32),
    /// Holds the number of digits that the mask leaves open.
    Mask(u32),
    AnyHandset,
}

impl Closeness {
    const STEP: u32 = 10_000_000;

    /// Returns a number that sorts as the closeness does.
    pub fn rank(self) -> u32 {
        match self {
            Self::Exact => 0,
            Self::Range(width, open) => Self::STEP + width * 9 + open,
            Self::Mask(open) => 2 * Self::STEP + open,
            Self::AnyHandset => 3 * Self::STEP,
        }
    }

    pub fn from_rank(rank: u32) -> Self {
        match rank / Self::STEP {
            0 => Self::Exact,
            1 => Self::Range(rank % Self::STEP / 9, rank % Self::STEP % 9),
            2 => Self::Mask(rank % Self::STEP),
            _ => Self::AnyHandset,
        }
    }
}

/// Describes the handsets that one `mcptt-UE-id` stands for, in a form that an index can look up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    /// The key is the handset's URN or its model's TAC. Where any handset will do, it is the user whose handset it must
    /// be, or else a word for "any".
    pub key: String,
    /// The pattern has the 14 digits, with `_` for each that is open. It is `%` where the key alone decides.
    pub pattern: String,
    /// The serial numbers lie within these, both included.
    pub low: u32,
    pub high: u32,
    pub closeness: Closeness,
    pub path: Path,
}

impl Coverage {
    fn by_key(key: String, closeness: Closeness, path: Path) -> Self {
        Self { key, pattern: "%".into(), low: 0, high: LAST_SERIAL, closeness, path }
    }

    /// Reads an `mcptt-UE-id` of TS 24.484. A number with a sign or a fraction covers nothing.
    fn of_ts24484(id: &Item<'_>) -> Vec<Self> {
        let exact = |handset: Handset, item: &Item<'_>| Self::by_key(handset.urn(), Closeness::Exact, item.path());
        let number = |item: &Item<'_>| item.value().parse::<u32>().ok();
        let mut all: Vec<_> =
            id.all("Instance-ID-URN").iter().map(|urn| exact(Handset::from_id(&urn.value()), urn)).collect();
        for model in id.all("IMEI-range") {
            let Some(tac) = model.first("TAC").as_ref().and_then(number).map(|tac| format!("{tac:08}")) else {
                continue;
            };
            let span = |low, high, closeness, item: &Item<'_>| Self {
                key: tac.clone(),
                pattern: format!("{tac}______"),
                low,
                high,
                closeness,
                path: item.path(),
            };
            let serials = model.all("SNR");
            let ranges = model.all("SNR-range");
            if serials.is_empty() && ranges.is_empty() {
                all.push(span(0, LAST_SERIAL, Closeness::Mask(SERIAL_DIGITS), &model));
            }
            for serial in &serials {
                all.extend(number(serial).map(|number| exact(Handset::Imei(format!("{tac}{number:06}")), serial)));
            }
            all.extend(ranges.iter().filter_map(|range| {
                let low = number(&range.first("Low-SNR")?)?;
                let high = number(&range.first("High-SNR")?)?;
                Some(span(low, high, Closeness::Range(high.checked_sub(low)? + 1, 0), range))
            }));
        }
        all
    }

    /// Reads an `mcptt-UE-id` of V13.0.1.
    pub(crate) fn of_ts24384(id: &Item<'_>) -> Option<Self> {
        let value = |key: &str| id.first(key).map(|item| item.value());
        let handset = Handset::from_urn(&value("@instance-id")?)?;
        let marks = value("@IMEI-instance-id-mask").unwrap_or_default().replace('-', "");
        let range = value("@IMEI-instance-id-range");
        let is_open =
            |place: usize| marks.as_bytes().get(place) == Some(&b'*') || (range.is_some() && place >= TAC_DIGITS);
        let pattern: String = handset
            .digits()
            .chars()
            .enumerate()
            .map(|(place, digit)| if is_open(place) { '_' } else { digit })
            .collect();
        if !pattern.contains('_') {
            return Some(Self::by_key(handset.urn(), Closeness::Exact, id.path()));
        }
        let open = u32::try_from(pattern.matches('_').count()).ok()?;
        let key = pattern.get(..TAC_DIGITS).filter(|tac| is_digits(tac)).unwrap_or(ANY_MODEL).to_owned();
        if let Some((low, high)) = range.as_ref().and_then(|range| range.split_once('-')) {
            let low: u32 = low.parse().ok()?;
            let high: u32 = high.parse().ok()?;
            let closeness = Closeness::Range(high.checked_sub(low)? + 1, open.checked_sub(SERIAL_DIGITS)?);
            return Some(Self { key, pattern, low, high, closeness, path: id.path() });
        }
        let low = serial_of(&pattern.replace('_', "0"));
        let high = serial_of(&pattern.replace('_', "9"));
        Some(Self { key, pattern, low, high, closeness: Closeness::Mask(open), path: id.path() })
    }

    /// Returns whether the handset is covered. The caller has checked that the key is among its [`Handset::keys`].
    pub fn admits(&self, handset: &Handset) -> bool {
        let digits = handset.digits();
        let fits = |(mark, digit)| mark == '_' || mark == digit;
        (self.low..=self.high).contains(&handset.serial())
            && (self.pattern == "%"
                || (self.pattern.len() == digits.len() && self.pattern.chars().zip(digits.chars()).all(fits)))
    }

    /// Returns whether some handset is covered by both. The two must have the same closeness.
    pub fn overlaps(&self, other: &Self) -> bool {
        match self.closeness {
            Closeness::Exact | Closeness::AnyHandset => self.key == other.key,
            Closeness::Range(..) | Closeness::Mask(_) => {
                let fits = |(ours, theirs)| ours == theirs || ours == '_' || theirs == '_';
                self.low <= other.high
                    && other.low <= self.high
                    && self.pattern.chars().zip(other.pattern.chars()).all(fits)
            }
        }
    }
}

/// Lists the handsets and users that a document is for.
pub struct Audience {
    pub handsets: Vec<Coverage>,
    /// If this is empty, the document is for every user.
    pub users: Vec<Fact>,
}

impl Audience {
    /// A document that is stored under a user is for that user at most.
    pub fn of(address: &Address, root: &Item<'_>) -> Self {
        let mut users: Vec<_> = root.all("uri").iter().map(|user| Fact::naming(Topic::HandsetUser, user)).collect();
        if let Some(Holder::User(holder)) = address.holder() {
            if !users.is_empty() && users.iter().all(|user| user.value != holder.canonical) {
                return Self { handsets: Vec::new(), users: Vec::new() };
            }
            users = vec![Fact::new(Topic::HandsetUser, holder.canonical, Path::default())];
        }
        let any = |key: &str| Coverage::by_key(key.to_owned(), Closeness::AnyHandset, Path::default());
        let handsets = match root.all("mcptt-UE-id").as_slice() {
            [] if users.is_empty() => vec![any(ANY_HANDSET)],
            [] => users.iter().map(|user| any(&user.value)).collect(),
            ids => {
                ids.iter().flat_map(|id| Coverage::of_ts24384(id).into_iter().chain(Coverage::of_ts24484(id))).collect()
            }
        };
        Self { handsets, users }
    }
}
