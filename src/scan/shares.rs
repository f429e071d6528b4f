//! Deals the runs of a scan out to its partitions.

/// One partition's part of one run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PartitionShare {
    /// The run's position in the scan.
    pub(crate) run: usize,
    pub(crate) part: usize,
    pub(crate) parts: usize,
}

impl PartitionShare {
    pub(crate) fn whole(run: usize) -> Self {
        Self { run, part: 0, parts: 1 }
    }
}

/// Splits large runs among all partitions, and deals the others out whole, the emptiest first.
pub(super) fn deal(sizes: &[u64], partitions: usize, least_share: u64) -> Vec<Vec<PartitionShare>> {
    let total = sizes.iter().copied().fold(0, u64::saturating_add);
    let large = (total / (8 * partitions as u64)).max(least_share.saturating_mul(2));
    let mut dealt = vec![(0_u64, Vec::new()); partitions];
    for (run, &size) in sizes.iter().enumerate() {
        if size >= large {
            // A query may need only one part, so the first goes to another partition for each run.
            for (at, (_, shares)) in dealt.iter_mut().enumerate() {
                shares.push(PartitionShare { run, part: (at + run) % partitions, parts: partitions });
            }
        } else if let Some((load, shares)) = dealt.iter_mut().min_by_key(|(load, _)| *load) {
            *load += size + 1;
            shares.push(PartitionShare::whole(run));
        }
    }
    dealt.into_iter().map(|(_, shares)| shares).collect()
}
