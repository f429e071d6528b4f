//! What a scan reads from study indexes, as it is sent to executors. The client chooses the buckets, and each
//! executor gets some of them, so that none needs the catalog.

use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::json::{from_json, to_json, unreadable};
use super::runs::{Row, sendable};
use crate::base::error::Result;
use crate::index::study::{Part, PartFile};
use crate::scan::{Bucket, BucketRead, StudyReads};
use crate::store::{Io, Location};
use crate::study::Run;

/// One [`BucketRead`].
#[derive(Serialize, Deserialize)]
pub(super) struct SentRead {
    segment: usize,
    part: Part,
    location: [String; 3],
    buckets: Vec<Bucket>,
    pub(super) bytes: u64,
    /// For the first read of a scan, by whose partition the runs are counted: [`StudyReads::all_buckets`].
    all_buckets: Option<usize>,
}

impl SentRead {
    pub(super) fn all_of(reads: &StudyReads) -> Result<Vec<Self>> {
        let sent = |(at, read): (usize, &BucketRead)| {
            Ok(Self {
                segment: read.segment,
                part: read.part.part.clone(),
                location: sendable(&read.part.location)?,
                buckets: read.buckets.clone(),
                bytes: read.bytes,
                all_buckets: (at == 0).then_some(reads.all_buckets),
            })
        };
        reads.list.iter().enumerate().map(sent).collect()
    }
}

/// For each segment, the runs whose points its buckets give, with their ids. Every task carries them, so they are
/// compressed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct CoveredRuns(String);

impl CoveredRuns {
    pub(super) fn new(reads: &StudyReads, runs: &[Run]) -> Result<Self> {
        let row = |&(id, place): &(u32, usize)| Ok((id, Row::of(&runs[place])?));
        let segments = reads.segments.iter().map(|segment| segment.iter().map(row).collect::<Result<Vec<_>>>());
        let json = to_json(&segments.collect::<Result<Vec<_>>>()?)?;
        Ok(Self(BASE64_STANDARD.encode(zstd::encode_all(json.as_bytes(), 1)?)))
    }

    /// The plan of `sent`. Its runs are appended to `runs`.
    pub(super) fn reads(&self, io: &Io, sent: Vec<SentRead>, runs: &mut Vec<Run>) -> Result<StudyReads> {
        if sent.is_empty() {
            return Ok(StudyReads::default());
        }
        let json = zstd::decode_all(&BASE64_STANDARD.decode(&self.0).map_err(unreadable)?[..]).map_err(unreadable)?;
        let segments: Vec<Vec<(u32, Row)>> = from_json(str::from_utf8(&json).map_err(unreadable)?)?;
        let all_buckets = sent.iter().find_map(|read| read.all_buckets);
        let mut reads = StudyReads {
            all_buckets: all_buckets.unwrap_or(0),
            is_counted_elsewhere: all_buckets.is_none(),
            ..StudyReads::default()
        };
        for segment in segments {
            let mut places = Vec::new();
            for (id, row) in segment {
                places.push((id, runs.len()));
                runs.push(row.unopened(io)?);
            }
            reads.segments.push(Arc::from(places));
        }
        for SentRead { segment, part, location, buckets, bytes, .. } in sent {
            let part = PartFile { part, location: Location::from_parts(location)?, listed: None };
            reads.list.push(BucketRead { segment, part, buckets, bytes });
        }
        Ok(reads)
    }
}
