//! Sets of the numbers from 0 on, which can be joined.

/// At first each number is a set of its own.
pub(crate) struct Partition {
    /// For each, a lower one of its set, or itself if it is the first.
    lower: Vec<usize>,
}

impl Partition {
    pub(crate) fn new(count: usize) -> Self {
        Self { lower: (0..count).collect() }
    }

    /// The lowest of its set.
    pub(crate) fn first_of(&mut self, mut number: usize) -> usize {
        while self.lower[number] != number {
            self.lower[number] = self.lower[self.lower[number]];
            number = self.lower[number];
        }
        number
    }

    pub(crate) fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.first_of(a), self.first_of(b));
        self.lower[a.max(b)] = a.min(b);
    }
}
