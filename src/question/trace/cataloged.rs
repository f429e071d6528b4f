//! Takes the channels of many runs at once from their study index.

use std::collections::HashMap;

use super::request::Request;
use super::scans::LevelChannels;
use crate::archive::{ChannelSpectra, Entity, Kind};
use crate::base::error::Result;
use crate::index::IndexKind;
use crate::index::study::Content;
use crate::question::by_run::Reader;
use crate::study::{Block, BlockSearch, Run};

/// By the names of `runs`. A run is left out if its archive is to be read.
pub(super) async fn channels(reader: &Reader, request: &Request, runs: &[Run]) -> HashMap<String, LevelChannels> {
    let search = BlockSearch {
        content: Content::Channels,
        columns: &ChannelSpectra::COLUMNS,
        precursors: None,
        archive_bytes: &|run| run.archive.member_size(Entity::Spectrum, Kind::Metadata),
    };
    let mut channels = HashMap::new();
    for block in search.plan(&reader.io, runs).await.0 {
        let read = channels_in(reader, request, &block).await;
        if let Some(of_runs) = IndexKind::OfStudy.or_fall_back(&reader.io, read) {
            channels.extend(block.runs.into_iter().map(|run| run.name).zip(of_runs));
        }
    }
    channels
}

async fn channels_in(reader: &Reader, request: &Request, block: &Block) -> Result<Vec<LevelChannels>> {
    let mut of_runs: Vec<LevelChannels> = block.runs.iter().map(|_| LevelChannels::NONE).collect();
    for rows in block.read(&reader.io, 1024).await? {
        let rows = rows?;
        let channels = ChannelSpectra::of_rows(|name, ty| rows.column(name, ty))?;
        for (&run, (channel, has_monitored_ions)) in rows.runs.values().iter().zip(channels) {
            of_runs[run as usize].may_have_monitored_ions = has_monitored_ions;
            of_runs[run as usize].add(channel, request);
        }
    }
    Ok(of_runs)
}
