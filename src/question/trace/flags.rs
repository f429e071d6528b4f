//! What a reviewer should look at in a row of `quantify`.

use serde::{Deserialize, Serialize};

use crate::base::quantities::HumanCount;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Flag {
    NotFound,
    NotAcquired,
    CutOff,
    Shared,
    Ambiguous,
    OffTime,
    Manual,
}

/// In the order in which they are written.
const WORDS: [(Flag, &str); 7] = [
    (Flag::NotFound, "not_found"),
    (Flag::NotAcquired, "not_acquired"),
    (Flag::CutOff, "cut_off"),
    (Flag::Shared, "shared"),
    (Flag::Ambiguous, "ambiguous"),
    (Flag::OffTime, "off_time"),
    (Flag::Manual, "manual"),
];

/// A set of them, with a bit for each.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Flags(pub(super) u8);

impl Flags {
    pub(super) fn raise_if(&mut self, flag: Flag, is_so: bool) {
        self.0 |= u8::from(is_so) << flag as u8;
    }

    pub(super) fn has(self, flag: Flag) -> bool {
        self.0 >> flag as u8 & 1 == 1
    }

    /// Whether the row has a peak.
    pub(super) fn has_peak(self) -> bool {
        !self.has(Flag::NotFound) && !self.has(Flag::NotAcquired)
    }

    /// Words with commas between them. `None` if there is none.
    pub(super) fn text(self) -> Option<String> {
        let words = || WORDS.iter().filter(|(flag, _)| self.has(*flag)).map(|(_, word)| *word);
        (self.0 != 0).then(|| Vec::from_iter(words()).join(","))
    }

    pub(super) fn of_text(text: &str) -> Self {
        let mut flags = Self::default();
        WORDS.iter().for_each(|&(flag, word)| flags.raise_if(flag, text.split(',').any(|own| own == word)));
        flags
    }
}

/// How many rows have each flag.
#[derive(Debug, Default)]
pub(super) struct FlagCounts {
    rows: u64,
    flagged: u64,
    of_flag: [u64; WORDS.len()],
}

impl FlagCounts {
    pub(super) fn add(&mut self, flags: Flags) {
        self.rows += 1;
        self.flagged += u64::from(flags.0 != 0);
        WORDS.iter().for_each(|&(flag, _)| self.of_flag[flag as usize] += u64::from(flags.has(flag)));
    }

    /// Such as `179 peaks, 5 flagged: 2 not_found, 4 cut_off`.
    pub(super) fn line(&self) -> String {
        let peaks = format!("{} peak{}", HumanCount(self.rows), if self.rows == 1 { "" } else { "s" });
        if self.flagged == 0 {
            return format!("{peaks}, none flagged");
        }
        let counts = WORDS.iter().zip(self.of_flag).filter(|(_, count)| *count > 0);
        let counts: Vec<String> = counts.map(|((_, word), count)| format!("{} {word}", HumanCount(count))).collect();
        format!("{peaks}, {} flagged: {}", HumanCount(self.flagged), counts.join(", "))
    }
}
