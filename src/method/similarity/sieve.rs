//! Finds the spectra that may reach a score with a given one, from the postings of its strongest peaks.
//!
//! This is MaxScore (Turtle and Flood, 1995). The peaks that are not read can add only so much, so a spectrum must have
//! got the rest from those that are. No spectrum that reaches the score is ever lost.

use std::ops::Range;

use super::postings::Bins;

/// A bound of 1, in a tally.
const UNIT: f64 = 32768.0;
/// The first step leaves peaks that could give at most this much of the least score.
const FIRST_REST: f64 = 0.6;
/// Each later step leaves this much of what the one before left.
const LATER_REST: f64 = 0.65;
/// So few postings are read whole in less time than it takes to choose among them.
const FEW_POSTINGS: usize = 512;

/// The kinds of score.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Measure {
    Cosine,
    Entropy,
}

impl Measure {
    /// The most that peaks of so much `share` add to a score. Both are concave, so that is when they meet one peak of
    /// share 1.
    fn reach(self, share: f64) -> f64 {
        match self {
            _ if share <= 0.0 => 0.0,
            Self::Cosine => share.sqrt(),
            Self::Entropy => ((1.0 + share) * (1.0 + share).log2() - share * share.log2()) / 2.0,
        }
    }

    /// A share whose reach is just below `score`.
    fn share_for(self, score: f64) -> f64 {
        let halve = |(low, high): (f64, f64), _| {
            let middle = (low + high) / 2.0;
            if self.reach(middle) < score { (middle, high) } else { (low, middle) }
        };
        (0..24).fold((0.0, 1.0), halve).0
    }
}

/// What a spectrum must be able to reach. Either limit is above 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Demand {
    measure: Measure,
    /// Whether the postings' weights bound the square roots of their shares. If not, a tally adds up the shares of the
    /// given spectrum's peaks alone.
    has_weights: bool,
    score: f64,
    pairs: usize,
    /// The share that the score takes, and that which the first step leaves.
    least_share: f64,
    first_rest: f64,
}

impl Demand {
    pub(crate) fn new(measure: Measure, has_weights: bool, score: f64, pairs: usize) -> Self {
        let [least_share, first_rest] = [score, FIRST_REST * score].map(|score| measure.share_for(score));
        Self { measure, has_weights, score, pairs, least_share, first_rest }
    }

    /// What a tally must show while peaks of the share `unread` are not in it. Rounding favours the spectrum.
    fn least_sum(&self, unread: f64) -> u16 {
        let least = if self.has_weights { self.score - self.measure.reach(unread) } else { self.least_share - unread };
        (least * UNIT - 2.0) as u16
    }

    fn bound(&self, sum: u16, unread: f64) -> f32 {
        let sum = (f64::from(sum) + 2.0) / UNIT;
        (if self.has_weights { sum + self.measure.reach(unread) } else { self.measure.reach(sum + unread) }) as f32
    }
}

/// A peak of the given spectrum, and where its partners are listed.
#[derive(Debug, Clone)]
pub(crate) struct Term {
    pub(crate) share: f64,
    pub(crate) fragments: Bins,
    /// Empty but for the modified cosine.
    pub(crate) losses: Bins,
    /// How many postings it takes to read both.
    pub(crate) cost: usize,
}

/// A spectrum that must be scored.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) spectrum: u32,
    /// Its score is no higher.
    pub(crate) bound: f32,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    sum: u16,
    pairs: u16,
}

/// Room for what each listed spectrum has in common with the given one.
#[derive(Debug)]
pub(crate) struct Tally(Vec<Cell>);

impl Tally {
    pub(crate) fn new(spectra: usize) -> Self {
        Self(vec![Cell::default(); spectra])
    }
}

/// The search for one spectrum. Its user asks for a [step](Self::next_step), and [adds](Self::add) the postings of those
/// terms, until there is none.
pub(crate) struct Sieve<'a> {
    demand: Demand,
    /// The first `read` of them are in the tally.
    terms: Vec<Term>,
    read: usize,
    cells: &'a mut [Cell],
    /// Those that can still meet the demand, ascending.
    left: Vec<u32>,
}

impl<'a> Sieve<'a> {
    pub(crate) fn new(mut terms: Vec<Term>, demand: Demand, tally: &'a mut Tally) -> Self {
        terms.retain(|term| term.cost > 0);
        if terms.len() < demand.pairs || share_of(&terms) * (1.0 + 1e-9) < demand.least_share {
            terms.clear();
        } else {
            tally.0.fill(Cell::default());
        }
        Self { demand, terms, read: 0, cells: &mut tally.0, left: Vec::new() }
    }

    /// The terms to read next. There are none once that costs more than scoring the spectra that are left, which
    /// `cost_of_scoring` gives in postings.
    pub(crate) fn next_step(&mut self, cost_of_scoring: impl Fn(&[u32]) -> usize) -> Option<Range<usize>> {
        let step = if self.read == 0 { self.first_step() } else { self.later_step(cost_of_scoring) };
        self.read = step.end;
        (!step.is_empty()).then_some(step)
    }

    fn first_step(&mut self) -> Range<usize> {
        if cost_of(&self.terms) <= FEW_POSTINGS {
            return 0..self.terms.len();
        }
        let worth = |term: &Term| term.share / term.cost as f64;
        self.terms.sort_unstable_by(|a, b| worth(b).total_cmp(&worth(a)));
        0..self.end_leaving(self.demand.first_rest).max(1)
    }

    fn later_step(&mut self, cost_of_scoring: impl Fn(&[u32]) -> usize) -> Range<usize> {
        self.drop_hopeless();
        let end = self.end_leaving(self.unread_share() * LATER_REST * LATER_REST);
        let pays = !self.left.is_empty() && cost_of(&self.terms[self.read..end]) < cost_of_scoring(&self.left);
        self.read..if pays { end } else { self.read }
    }

    /// How many terms to read so that the others have less than `share`.
    fn end_leaving(&self, share: f64) -> usize {
        let mut rest = 0.0;
        let last = self.terms[self.read..].iter().rev().take_while(|term| {
            rest += term.share;
            rest < share
        });
        self.terms.len() - last.count()
    }

    fn unread_share(&self) -> f64 {
        share_of(&self.terms[self.read..])
    }

    fn drop_hopeless(&mut self) {
        /// Most stretches of this length have no such spectrum, which vector instructions tell at once.
        const STRETCH: usize = 64;
        let sum = self.demand.least_sum(self.unread_share());
        let pairs = self.demand.pairs.saturating_sub(self.terms.len() - self.read).clamp(1, u16::MAX.into()) as u16;
        let has_hope = |cell: &Cell| (cell.sum >= sum) & (cell.pairs >= pairs);
        if !self.left.is_empty() {
            return self.left.retain(|&spectrum| has_hope(&self.cells[spectrum as usize]));
        }
        for (cells, first) in self.cells.chunks(STRETCH).zip((0..).step_by(STRETCH)) {
            if cells.iter().fold(false, |any, cell| any | has_hope(cell)) {
                self.left.extend((first..).zip(cells).filter(|(_, cell)| has_hope(cell)).map(|(spectrum, _)| spectrum));
            }
        }
    }

    pub(crate) fn term(&self, term: usize) -> &Term {
        &self.terms[term]
    }

    /// Counts some postings of a term.
    pub(crate) fn add(&mut self, term: usize, spectra: &[u32], weights: &[f32]) {
        let share = self.terms[term].share;
        let (factor, constant) = if self.demand.has_weights { (share.sqrt(), 0.0) } else { (0.0, share) };
        let (factor, constant) = ((factor * UNIT) as f32, (constant * UNIT + 1.0) as f32);
        for (&spectrum, &weight) in spectra.iter().zip(weights) {
            if let Some(cell) = self.cells.get_mut(spectrum as usize) {
                cell.sum = cell.sum.saturating_add((factor * weight + constant) as u16);
                cell.pairs = cell.pairs.saturating_add(1);
            }
        }
    }

    /// After the last step. They ascend.
    pub(crate) fn candidates(&self) -> impl Iterator<Item = Candidate> {
        let unread = self.unread_share();
        let bound = move |spectrum: u32| self.demand.bound(self.cells[spectrum as usize].sum, unread);
        self.left.iter().map(move |&spectrum| Candidate { spectrum, bound: bound(spectrum) })
    }
}

fn share_of(terms: &[Term]) -> f64 {
    terms.iter().map(|term| term.share).sum()
}

fn cost_of(terms: &[Term]) -> usize {
    terms.iter().map(|term| term.cost).sum()
}
